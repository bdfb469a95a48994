"""BIDS events files: writing ours, and reading ours and those of others."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bcigui.eeg.events import CLASS_LABELS, GAP, Details, Event
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.errors import BciguiError
from bcigui.paradigms.codes import MEANINGS
from bcigui.storage.bids.paths import json_bytes
from bcigui.storage.text import (
    decimal_mark,
    escape,
    not_a_number,
    open_table,
    parse_number,
    read_text,
    tsv,
    unescape,
)

_NONE = "n/a"
_FIXED = ("onset", "duration", "sample", "value", "trial_type")
_DESCRIPTIONS = {
    "sample": "The sample on which the event lies, counted from 0.",
    "value": "The marker's text, with backslash escapes for tabs and line breaks.",
    "trial_type": "The class of a trial, and the marker's text for any other event.",
}
_DETAIL_DESCRIPTIONS = {
    "task": "What the subject was asked to do; for S 90, the class that the learner was told.",
    "lost_seconds": "BAD_gap: how many seconds of samples are missing or invalid.",
    "cause": "BAD_void and S 53: disturbed if the signal could not be decoded, which counts as a "
    "miss; interrupted for a pause, an abort or a silent amplifier.",
    "text": "S 18: the experimenter's note.",
    "sides": "S 60: the index of each option's class, in the order of the stage.",
    "n_outputs": "S 61: the decoder's outputs in the answer; 0 if it counts for nothing.",
    "answer": "S 61: their mean for each class.",
    "option": "S 51, S 55 and S 62: the target hit or touched, or the letter or command chosen.",
    "word": "S 62: the word that this space or punctuation mark has ended.",
    "by": "S 64: who put it to sleep; nobody, if nobody was answering.",
    "learner": "S 90: the learner that changed the model.",
    "adapted_at": "S 90: the sample from which the changed model was used.",
    "adapted_from": "S 90: the sample at which the span that it learned from begins.",
    "adapted_to": "S 90: the sample at which that span ends.",
    "at_sample": "S 91: the sample from which the decoder's settings hold.",
    "align": "S 91: 1 if the decoder aligns the signal to that of its training, and else 0.",
    "switched_off": "S 91: the channels that the decoder leaves out, as a JSON list.",
    "channel": "S 92 and S 93: the electrode that failed or recovered.",
    "fault": "S 92: what is wrong with the electrode.",
}
# A detail may not take a column to which BIDS gives another meaning.
_RESERVED = re.compile(rf"(detail_)*({'|'.join(_FIXED)}|HED|stim_file|channel|)")
_CLASSES = {label: name for name, label in CLASS_LABELS.items()}


def events_table(events: Sequence[Event], sfreq: float, name_classes: bool) -> bytes:
    """Return the events file. `name_classes` says that the labels are those of our paradigms."""
    keys = _detail_keys(events)
    rows = [[*_FIXED, *map(_column, keys)]]
    for event in events:
        label = escape(event.label) or _NONE
        rows.append(
            [
                repr(round(event.sample / sfreq, 9)),
                repr(event.duration),
                str(event.sample),
                label,
                _CLASSES.get(label, label) if name_classes else label,
                *(_cell(event.details.get(key)) for key in keys),
            ]
        )
    return tsv(rows)


def events_description(events: Sequence[Event], name_classes: bool = True) -> bytes:
    """Return the JSON file that describes the columns and the codes of `events_table`."""
    texts = _DESCRIPTIONS | {
        _column(key): _DETAIL_DESCRIPTIONS.get(key, "A detail that came with the marker.")
        for key in _detail_keys(events)
        if key != "response_time"  # BIDS defines it
    }
    columns: dict[str, dict[str, object]] = {c: {"Description": text} for c, text in texts.items()}
    if labels := sorted({event.label for event in events if event.label}):
        columns["value"]["Levels"] = {escape(x): _meaning(x, name_classes) for x in labels}
    return json_bytes(columns)


def _meaning(label: str, name_classes: bool) -> str:
    if label.startswith("source/") or not (name_classes or label == GAP):
        return "A marker that came from the amplifier or from another program."
    return MEANINGS.get(label) or f"A trial of the class {_CLASSES.get(label, label)}."


def read_own_events(path: Path) -> list[Event]:
    """Return the events of a file that `events_table` wrote."""
    header, *rows = (line.split("\t") for line in read_text(path).split("\n") if line)
    events = []
    for row in rows:
        cells = {key: cell for key, cell in zip(header, row, strict=True) if cell != _NONE}
        details = {_key(key): _own_value(c) for key, c in cells.items() if key not in _FIXED}
        label = unescape(cells.get("value", ""))
        events.append(Event(int(cells["sample"]), label, float(cells["duration"]), details))
    return events


def read_events(path: Path, sfreq: float) -> tuple[list[Event], dict[str, list[Event]]]:
    """Return the events of any BIDS events file, and those that each column alone would give.

    The former are labelled by `trial_type` or else by `value`.
    """
    table = open_table(path, lambda cells: "onset" in map(str.casefold, cells))
    if not table:
        raise BciguiError(f'"{path.name}" has no column "onset". Correct it, or move it away.')
    keys = [key.casefold() for key in table.header]
    rows = {
        line: {key: cell for key, cell in zip(keys, cells, strict=False) if cell not in ("", _NONE)}
        for line, cells in table.rows
    }
    decimal = decimal_mark(row.get(key, "") for row in rows.values() for key in _FIXED[:2])
    events, columns = [], defaultdict(list)
    for (line, row), label in zip(rows.items(), _labels(list(rows.values())), strict=True):
        onset, duration = (_seconds(path, line, row, key, decimal) for key in _FIXED[:2])
        details: Details = {key: _value(cell) for key, cell in row.items() if key not in _FIXED}
        if not math.isfinite(onset):
            continue
        event = Event(round(onset * sfreq), label, max(0.0, duration), details)
        events += [event] if label else []
        for title, key in zip(table.header, keys, strict=True):
            if key in row and key not in _FIXED[:3]:
                columns[title].append(replace(event, label=plain_label(row[key])))
    return events, columns


def _labels(rows: list[dict[str, str]]) -> list[str]:
    """A trial type that covers several values, as `stimulus` may, is joined to each."""
    pairs = [(row.get("trial_type", ""), row.get("value", "")) for row in rows]
    values = defaultdict(set)
    for kind, value in pairs:
        values[kind].add(value)
    return [
        plain_label(
            f"{kind}/{value}" if kind and value and len(values[kind]) > 1 else kind or value
        )
        for kind, value in pairs
    ]


def _seconds(path: Path, line: int, row: dict[str, str], key: str, decimal: str) -> float:
    try:
        return parse_number(row.get(key, ""), decimal)
    except ValueError:
        raise not_a_number(path, line, key, row[key]) from None


def _detail_keys(events: Sequence[Event]) -> list[str]:
    return list(dict.fromkeys(key for event in events for key in event.details))


def _column(key: str) -> str:
    return f"detail_{key}" if _RESERVED.fullmatch(key) else escape(key)


def _key(column: str) -> str:
    return column.removeprefix("detail_") if _RESERVED.fullmatch(column) else unescape(column)


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        # Quotation marks keep the texts "" and "12" apart from no value and from a number.
        return escape(value) if value and isinstance(_value(value), str) else f'"{value}"'
    if value is None or not math.isfinite(value):
        return _NONE
    return repr(value if isinstance(value, float) else int(value))


def _own_value(cell: str) -> str | float | int:
    return cell[1:-1] if cell.startswith('"') else _value(unescape(cell))


def _value(cell: str) -> str | float | int:
    """Return a number where Python would spell that number like `cell`, or with further zeros."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,18})", cell):
        return int(cell)
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+(e[+-]\d+)?|e[+-]\d+)", cell) else cell

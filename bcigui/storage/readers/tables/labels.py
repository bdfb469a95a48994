"""Which columns of a table hold labels, judged by their content, and the events that they give."""

import re

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import type_from_name
from bcigui.eeg.events import Event, Marker, label_key
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.eeg.vendors.triggers import (
    PAUSE,
    code_label,
    holds_codes,
    is_trigger,
    trigger_events,
    zero_events,
    zero_parts_all,
)
from bcigui.storage.readers.file_timing import land
from bcigui.storage.readers.tables.columns import MOST_LABELS, Columns, as_text, is_filled, is_text
from bcigui.storage.readers.tables.header import may_be_eeg
from bcigui.storage.text import is_number, parse_number

# Columns with these titles hold nothing but labels, and do not become channels.
LABEL_TITLE = re.compile(
    r"(status|trig(ger)?s?|trg|stim(ulus|ulation)?s?|sti ?(014|101)|markers?|events?|labels?|class)"
    r"([\s_-]*(channel|code|id|value|type|date|duration)s?)?",
    re.IGNORECASE,
)
TRIAL_TITLE = re.compile(r"(trial|epoch)s?([\s_-]*(id|nr|no|num(ber)?|index))?", re.IGNORECASE)

_HINT = re.compile(r"cue|cond|class|label|target|task|direction|hand$|^y$|categ", re.IGNORECASE)
_LONGEST_TRIAL = 30.0  # s
_IDLE_LEVELS = (255, 0xFF00)  # of trigger ports with all lines high, and of BioSemi's


def names_labels(title: str) -> bool:
    return bool(LABEL_TITLE.fullmatch(title) or _HINT.search(title))


def holds_labels(title: str, column: Array) -> bool:
    """Return whether a column holds words, or a few whole numbers that each stay for a while."""
    if is_text(column):
        changes = int(np.count_nonzero(column[1:] != column[:-1]))
        is_steady = changes <= max(len(column) / 4, 2) and bool(changes or _HINT.search(title))
        return is_steady or bool(LABEL_TITLE.fullmatch(title))
    if may_be_eeg(title) or not holds_codes(column):
        return False
    codes = np.unique(column[np.isfinite(column)])
    return is_trigger(title) or (len(codes) <= MOST_LABELS and np.array_equal(codes, codes.round()))


def is_likely_cues(title: str, column: Array, events: list[Event]) -> bool:
    """Return whether a column of labels may be taken for the cues without being asked for.

    Battery levels, contact qualities and trial numbers are whole numbers too.
    """
    if is_trigger(title) or LABEL_TITLE.fullmatch(title):
        return True
    if TRIAL_TITLE.fullmatch(title) or (type_from_name(title) and not is_text(column)):
        return False
    codes = [event.label for event in events if event.label != "0"]
    return bool(_HINT.search(title)) or is_text(column) or 2 <= len(set(codes)) < len(codes)


def label(cell: str, decimal: str, zero: str = "") -> str:
    """Return a cell as an event's label. An empty cell gives "", and 0 gives `zero`."""
    if not is_number(cell, decimal):
        return plain_label(cell)
    code = parse_number(cell, decimal)
    return (code_label(code) if code else zero) if np.isfinite(code) else ""


def column_events(
    title: str, column: Array, sfreq: float, decimal: str, trial_starts: Array | None
) -> list[Event]:
    """Return an event wherever a label begins. A label that is held over many rows counts once."""
    decimal = decimal if is_text(column) else "."
    cells = as_text(column)
    starts = _changes(cells)
    if len(starts) == 1:
        return _label_of_the_file(title, label(cells[0], decimal, "0"), len(cells) / sfreq)
    if trial_starts is not None and np.isin(starts, trial_starts).all():
        # One label for each trial: it may be 0, and two trials in a row may have the same.
        pulses = "" if np.diff(trial_starts).min() < 2 else "0"
        labels = {i: label(cells[i], decimal, pulses) for i in trial_starts.tolist()}
        return [Event(i, text) for i, text in labels.items() if text]
    lengths, codes = np.diff(starts, append=len(cells)), None
    if all(is_number(cell, decimal) for cell in cells[starts]):
        codes = np.array([parse_number(cell, decimal) for cell in cells[starts]])
    if codes is not None and all(cells[starts]) and _is_trigger_port(codes, lengths):
        events = trigger_events(np.repeat(codes, lengths), sfreq, title)
    else:
        events = [Event(i, text) for i in starts.tolist() if (text := label(cells[i], decimal))]
    if codes is not None:
        events += zero_events(np.repeat(codes, lengths), sfreq)
    return sorted(events, key=lambda event: event.sample)


def _label_of_the_file(title: str, text: str, seconds: float) -> list[Event]:
    """Return the event of a column that never changes, as in a file of one trial."""
    is_class = bool(_HINT.search(title)) and seconds <= _LONGEST_TRIAL
    if not text or not (is_class or LABEL_TITLE.fullmatch(title)):
        return []
    return [Event(0, text, details=PAUSE if text == "0" and not is_class else {})]


def _changes(cells: Array) -> Array:
    """Return row 0 and each row that differs from the one before, other than in its spelling."""
    rows = (np.flatnonzero(cells[1:] != cells[:-1]) + 1).tolist()
    return np.array([0, *(i for i in rows if label_key(cells[i]) != label_key(cells[i - 1]))])


def _is_trigger_port(codes: Array, lengths: Array) -> bool:
    """Return whether codes, held for these `lengths`, idle at −1, 255 or the like and not at 0."""
    usual = codes[lengths.argmax()]
    is_two_classes = set(codes) == {-1, 1} and lengths[codes == 1].sum() > lengths.sum() / 4
    is_idle = usual < 0 or usual in _IDLE_LEVELS or usual > _IDLE_LEVELS[-1]
    return bool(is_idle and not is_two_classes and not zero_parts_all(codes))


def trial_starts(columns: Columns) -> Array | None:
    """Return the rows at which a column such as `trial` changes, if there is such a column."""
    for title, column in columns.values.items():
        if TRIAL_TITLE.fullmatch(title):
            starts = _changes(as_text(column))
            return starts if 1 < len(starts) <= len(column) / 2 else None
    return None


def merge_event_rows(columns: Columns) -> None:
    """Remove the rows that hold a label and no sample, and give it to the nearest sample.

    Mind Monitor writes its markers on such rows.
    """
    filled = {title: is_filled(column) for title, column in columns.values.items()}
    sparse = [title for title in filled if filled[title].mean() < 0.5]
    signals = [t for t in filled if t not in sparse and not is_text(columns.values[t])]
    if not sparse or not signals:
        return
    has_sample = np.any([filled[title] for title in signals], axis=0)
    is_event = np.any([filled[title] for title in sparse], axis=0) & ~has_sample
    samples = np.flatnonzero(~is_event)
    for title in sparse:
        column = columns.values[title]
        for row in np.flatnonzero(is_event & filled[title]).tolist():
            first = _nearest(samples, row, columns.times)
            free = [i for i in samples[first : first + 8] if not filled[title][i]]
            if free:  # several labels at one time go to consecutive samples
                column[free[0]], filled[title][free[0]] = column[row], True
    if is_event.any():
        columns.keep_rows(samples)


def _nearest(samples: Array, row: int, times: Array | None) -> int:
    """Return the index into `samples` of the row before or after `row`."""
    after = min(int(np.searchsorted(samples, row)), len(samples) - 1)
    if times is None or not after:
        return after
    earlier, later = abs(times[samples[after - 1 : after + 1]] - times[row])
    return after - 1 if earlier <= later else after


def take_openvibe_events(columns: Columns, decimal: str) -> list[Event] | None:
    """Remove OpenViBE's three event columns and return their events, if the table has them.

    An event lands by its date, not by its row. Colons separate several events in one row.
    """
    titles = {re.sub(r"[\W_]", "", title.casefold()): title for title in columns.values}
    if columns.times is None or not {"eventid", "eventdate"} <= set(titles):
        return None
    keys = [key for key in ("eventid", "eventdate", "eventduration") if key in titles]
    cells = [columns.values.pop(titles[key]) for key in keys]
    markers = []
    for row in np.flatnonzero(is_filled(cells[0])):
        codes, dates, durations = (c.split(":") for c in [*(c[row] for c in cells), ""][:3])
        markers += [
            Marker(parse_number(date, decimal), text, parse_number(duration or "0", decimal))
            for code, date, duration in zip(
                codes, dates, durations + [""] * len(codes), strict=False
            )
            if (text := label(code, decimal))
        ]
    return land(markers, columns.times)

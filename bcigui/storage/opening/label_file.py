"""Labels that are kept in another file than their recording."""

from collections import Counter
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import (
    NUMBER,
    UNLABELLED,
    Event,
    known_classes,
    label_key,
    lacks_class,
    name_words,
)
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.arrays import labels
from bcigui.storage.readers.arrays.variables import PICKLED, SUFFIXES, Variables, key, load
from bcigui.storage.readers.formats import LABEL_SUFFIXES, reporting_damage
from bcigui.storage.readers.raw_recording import RawRecording
from bcigui.storage.text import (
    check_file,
    decimal_mark,
    is_number,
    parse_number,
    read_text,
    split_rows,
)

_GRAZ_UNKNOWN, _GRAZ_FIRST, _GRAZ_CLASSES = "783", 769, ("1", "2", "3", "4")


def take_label_file(path: Path, raw: RawRecording, file: Path) -> None:
    """Give `raw` the events in `file`, or its labels in order to the trials that it has.

    A folder stands for the file in it that has the name of the recording, `path`.
    """
    file = _in_folder(file, path) if file.is_dir() else file
    check_file(file)
    with reporting_damage(file):
        is_text = file.suffix.casefold() not in SUFFIXES
        variables = labels.with_event_columns(_columns(file, path) if is_text else load(file))
        first = int(file.suffix.casefold() == ".mat")
        tracks = labels.continuous_tracks(variables, raw.data.shape[1], raw.sfreq, first)
    if tracks and not raw.epoching:
        name, (events, how, _) = next(iter(tracks.items()))
        raw.events = [event for event in raw.events if event.label.startswith("BAD")]
        raw.cue_tracks[file.name], raw.likely_cues = events, []
        source = f"{name}, {how}"
    else:
        source = _label_trials(path, raw, file, variables)
    raw.cue_source = file.name
    message = f'The labels of "{path.name}" are taken from "{file.name}": {source}.'
    raw.warnings.append(Notice("events_inferred", message))


def _in_folder(folder: Path, path: Path) -> Path:
    files = [f for f in sorted(folder.iterdir()) if f.suffix.casefold() in LABEL_SUFFIXES]
    if own := [f for f in files if is_named_after(f, path) and not f.samefile(path)]:
        return own[0]
    raise BciguiError(
        f'"{folder}" has no file of labels that is named after "{path.name}". Name the file itself.'
    )


def is_named_after(file: Path, recording: Path) -> bool:
    """Return whether a file's name holds the recording's, as `A01E_labels.csv` holds `A01E`."""
    inner, outer = (" ".join(name_words(each.stem)) for each in (recording, file))
    return f" {inner} " in f" {outer} "


def owners(file: Path, recordings: list[Path]) -> list[Path]:
    """Return the recordings that a file of labels is named after, or that its rows name."""
    if named := [each for each in recordings if is_named_after(file, each)]:
        return named
    text = "" if file.suffix.casefold() in SUFFIXES else read_text(file)
    return [
        each
        for each in recordings
        if each.name in text or (each.stem in text and not each.stem.isdecimal())
    ]


def _label_trials(path: Path, raw: RawRecording, file: Path, variables: Variables) -> str:
    """Give the labels to the first group of events that has as many. Return what was done."""
    vectors = labels.label_vectors(variables)
    cues = [event for event in raw.events if not event.label.startswith("BAD")]
    cues = sorted(cues or [Event(0, UNLABELLED)], key=lambda event: event.sample)
    counts = Counter(event.label for event in cues)
    unknown = set(filter(lacks_class, counts))
    groups = [unknown, unknown | set(known_classes(counts)), set(counts)]
    groups += [set(counts) - {label} for label in counts if label_key(label) == "t0"]
    groups += [{label} for label in counts]
    for group in groups:
        trials = [event for event in cues if event.label in group]
        for name in (name for name, vector in vectors.items() if len(vector) == len(trials)):
            given = labels.as_events(vectors[name], variables)
            if _GRAZ_UNKNOWN in group or "769" in group:
                given = _as_graz_codes(given)
            raw.events = [event for event in raw.events if event.label not in group]
            raw.cue_tracks[file.name], raw.likely_cues = [], []
            for trial, new in zip(trials, given, strict=True):
                details = {k: v for k, v in trial.details.items() if k != NUMBER} | {**new.details}
                raw.cue_tracks[file.name].append(replace(trial, label=new.label, details=details))
            return f"{name}, in order, for the events {listing(sorted(group))}"
    if not vectors:
        pickled = any(str(value[0]) == PICKLED for value in variables.values() if len(value))
        cause = f"holds {PICKLED}" if pickled else "holds no list of labels"
        raise BciguiError(f'"{file.name}" {cause}. Save one plain label for each trial.')
    have = listing(f"{len(vector)} in {name}" for name, vector in vectors.items())
    events = listing((f'{count} "{label}"' for label, count in counts.items()), 12)
    raise BciguiError(
        f'The labels of "{file.name}" ({have}) do not fit the events of "{path.name}" ({events}). '
        "Give one label for each trial, or a column of onsets beside them."
    )


def _as_graz_codes(events: list[Event]) -> list[Event]:
    """Classes 1 to 4 become 769 to 772, so that they match the cues of the training sets."""
    if not {event.label for event in events} <= {*_GRAZ_CLASSES, UNLABELLED}:
        return events
    codes = {label: str(_GRAZ_FIRST + i) for i, label in enumerate(_GRAZ_CLASSES)}
    return [
        Event(0, codes[e.label], details={NUMBER: e.label}) if e.label in codes else e
        for e in events
    ]


def _columns(file: Path, path: Path) -> Variables:
    """Return the columns of a text file. Where it lists files, only the rows of `path` count."""
    lines = [line for line in read_text(file).splitlines() if line.strip()]
    last = "".join(lines[-3:])
    marks = [mark for mark in "\t;,|" if mark in last]
    is_spaced = all(any(is_number(word, ".") for word in line.split()) for line in lines[-3:])
    rows = [cells for _, cells in split_rows(file, lines, [*marks, " " if is_spaced else "\t"][0])]
    if len(rows) <= 2 and len(rows[-1]) > 4:  # the labels are in a row
        rows = [[cell] for cell in rows[-1] if cell]
    table = np.array(list(zip_longest(*rows, fillvalue=""))).T
    table = table[:, (table != "").any(axis=0)]
    decimal = decimal_mark(table.ravel().tolist())
    n_above = _rows_above(table, decimal)
    titles = table[n_above - 1].tolist() if n_above else [""] * table.shape[1]
    table = table[n_above:]
    table = table[(table != titles).any(axis=1)]
    is_own = [any(_names_file(cell, path) for cell in row) for row in table.tolist()]
    table = table[is_own] if any(is_own) else table
    columns = {}
    for number, (title, cells) in enumerate(zip(titles, table.T, strict=True), 1):
        name = title.replace(".", "_") or f"column {number}"
        if _are_numbers(cells, decimal):
            columns[name] = _numbers(file, name, cells.tolist(), decimal)
        elif not _names_file(str(cells[0]), path):
            columns[name] = np.where(cells == "n/a", "", cells)
    return {"label": columns.popitem()[1]} if len(columns) == 1 else columns


def _numbers(file: Path, name: str, cells: list[str], decimal: str) -> Array:
    """A label may be missing, but an onset may not."""
    numbers = np.array(
        [parse_number(c, decimal) if is_number(c, decimal) else np.inf for c in cells]
    )
    is_bad = ~np.isfinite(numbers) if labels.ONSETS.search(key(name)) else np.isinf(numbers)
    if is_bad.any():
        raise BciguiError(
            f'In "{file.name}", entry {is_bad.argmax() + 1} of {name} is '
            f'"{cells[is_bad.argmax()][:40]}", which is no number. Correct it, or remove the row.'
        )
    return numbers


def _names_file(cell: str, path: Path) -> bool:
    name = cell.replace("\\", "/").rpartition("/")[2]
    return name == path.name or (name == path.stem and not name.isdecimal())


def _rows_above(table: Array, decimal: str) -> int:
    """Count the rows of the title and the header, which are unlike those below them."""
    counts = Counter(map(label_key, table.ravel().tolist()))
    numeric = [_are_numbers(cells, decimal) for cells in table.T]
    for number, row in enumerate(table):
        words = [cell for cell in row.tolist() if not is_number(cell, decimal)]
        recurs = any(counts[label_key(word)] > 1 for word in words)
        if recurs and not labels.LABELS.search(key(words[-1])):
            return number
        if any(numeric) and all(cell and is_number(cell, decimal) for cell in row[numeric]):
            return number
    return 0


def _are_numbers(cells: Array, decimal: str) -> bool:
    """Judge a column by its lower half, where no header stands."""
    lower = cells[len(cells) // 2 :][:200].tolist()
    return sum(bool(cell) and is_number(cell, decimal) for cell in lower) > 0.7 * len(lower)

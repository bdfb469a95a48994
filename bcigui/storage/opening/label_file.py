"""Labels that are kept in another file than their recording."""

import contextlib
import re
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
    class_words,
    known_classes,
    label_key,
    lacks_class,
    name_words,
)
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers import mne_events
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
_FEWEST_NUMBERED = 5  # rows; fewer numbers may match the names of files by chance


def take_label_file(path: Path, raw: RawRecording, file: Path) -> None:
    """Give `raw` the events in `file`, or its labels in order to the trials that it has.

    A folder stands for the file in it that has the name of the recording, `path`.
    """
    file = _in_folder(file, path) if file.is_dir() else file
    check_file(file)
    with reporting_damage(file):
        variables, events, source = _read(file, path, raw)
    if source and not raw.epoching:
        raw.warnings = [notice for notice in raw.warnings if notice.code != "events_inferred"]
        raw.events = [event for event in raw.events if event.label.startswith("BAD")]
        raw.cue_tracks[file.name], raw.likely_cues = events, []
    else:
        source = _label_trials(path, raw, file, variables)
    raw.cue_source = file.name
    message = f'The labels of "{path.name}" are taken from "{file.name}": {source}.'
    raw.warnings.append(Notice("events_inferred", message))


def _read(file: Path, path: Path, raw: RawRecording) -> tuple[Variables, list[Event], str]:
    """Return a file's variables and, if it says when they come, its events and their source."""
    if mne_events.is_events_file(file):
        events = mne_events.read_events(file, raw.first_sample)
        return {"code": np.array([int(e.label) for e in events])}, events, "MNE's events"
    if file.name.casefold().endswith(mne_events.FIF):
        raise BciguiError(
            f'"{file.name}" is no file of events. Save those with mne.write_events, or as a table '
            "of onsets and labels."
        )
    variables = labels.with_event_columns(_columns(file, path) if _is_table(file) else load(file))
    first = int(file.suffix.casefold() == ".mat")
    tracks = labels.continuous_tracks(variables, raw.data.shape[1], raw.sfreq, first)
    for name, (events, how, _) in tracks.items():
        return variables, events, f"{name}, {how}"
    return variables, [], ""


def _is_table(file: Path) -> bool:
    is_binary = file.name.casefold().endswith((*SUFFIXES, *mne_events.FIF))
    return not is_binary and not mne_events.is_events_file(file)


def _in_folder(folder: Path, path: Path) -> Path:
    endings = (*LABEL_SUFFIXES, *mne_events.ENDINGS)
    files = [f for f in sorted(folder.iterdir()) if f.name.casefold().endswith(endings)]
    if own := [f for f in files if is_named_after(f, path) and not f.samefile(path)]:
        return own[0]
    raise BciguiError(
        f'"{folder}" has no file of labels that is named after "{path.name}". Name the file itself.'
    )


def is_named_after(file: Path, recording: Path) -> bool:
    """Return whether a file's name holds the recording's, as `A01E_labels.csv` holds `A01E`."""
    own = mne_events.base_name(recording) if mne_events.is_events_file(file) else recording.stem
    inner, outer = (" ".join(name_words(name)) for name in (own, file.stem))
    return f" {inner} " in f" {outer} "


def owners(file: Path, recordings: list[Path]) -> list[Path]:
    """Return the recordings that the rows of a file of labels name, or else its own name does."""
    cells: set[str] = set()
    if recordings and _is_table(file):
        with contextlib.suppress(BciguiError), reporting_damage(file):  # reading it will say why
            cells = set(map(_file_name, np.unique(_table(file, recordings[0])[1]).tolist()))
    listed = [each for each in recordings if cells & _names_of(each)]
    return listed or [each for each in recordings if is_named_after(file, each)]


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


def _table(file: Path, path: Path) -> tuple[list[str], Array, str]:
    """Return the titles, the cells and the decimal mark of a text file of labels for `path`."""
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
    n_above = _rows_above(table, decimal, path.suffix)
    titles = table[n_above - 1].tolist() if n_above else [""] * table.shape[1]
    table = table[n_above:]
    table = table[(table != titles).any(axis=1)]
    columns = [np.char.add(c, path.suffix) if _numbers_files(c, path) else c for c in table.T]
    return titles, np.array(columns).T, decimal


def _numbers_files(cells: Array, path: Path) -> bool:
    """Return whether a column names the files beside `path` by number: 7 for `7.npy`."""
    ends = [*cells[:_FEWEST_NUMBERED], *cells[-_FEWEST_NUMBERED:]]
    are_files = all(n.isdecimal() and path.with_stem(n).is_file() for n in ends)
    return are_files and len(set(cells)) == len(cells) >= _FEWEST_NUMBERED


def _columns(file: Path, path: Path) -> Variables:
    """Return the columns of a text file. Where it lists files, only the rows of `path` count."""
    titles, table, decimal = _table(file, path)
    names, folder = _names_of(path), path.absolute().parent.name
    own = [row for row in table.tolist() if not names.isdisjoint(map(_file_name, row))]
    # Files in several folders may have the same name.
    own = [row for row in own if any(folder in re.split(r"[/\\]", c)[-2:-1] for c in row)] or own
    table = np.array(own) if own else table
    columns = {}
    for number, (title, cells) in enumerate(zip(titles, table.T, strict=True), 1):
        name = title.replace(".", "_") or f"column {number}"
        if _are_numbers(cells, decimal):
            columns[name] = _numbers(file, name, cells.tolist(), decimal)
        elif _file_name(str(cells[0])) not in names:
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


def _file_name(cell: str) -> str:
    return cell.replace("\\", "/").rpartition("/")[2].casefold()


def _names_of(path: Path) -> set[str]:
    """Return what a list may call a file. A bare number or class is more likely a label."""
    is_label = path.stem.isdecimal() or (path.stem.isalpha() and class_words([path.stem]))
    return {path.name.casefold(), (path.name if is_label else path.stem).casefold()}


def _rows_above(table: Array, decimal: str, suffix: str) -> int:
    """Count the rows of the title and the header, which are unlike those below them."""
    counts = Counter(map(label_key, table.ravel().tolist()))
    numeric = [_are_numbers(cells, decimal) for cells in table.T]
    is_file = np.char.endswith(np.char.lower(table[:100]), suffix.lower() or "/")
    for number, row in enumerate(table):
        if is_file[number : number + 2].sum(axis=0).max() == 2:  # a list of files begins
            return number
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

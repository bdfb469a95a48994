"""OpenBCI's text files: from its GUI, with or without column names, and from a Cyton's SD card."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bcigui.eeg.limits import check_limits
from bcigui.eeg.scalp.positions import standard_position
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import Notice
from bcigui.storage.readers.raw_recording import RawRecording, damaged, identify, rate_missing
from bcigui.storage.readers.tables.columns import Columns, is_text, read_columns
from bcigui.storage.readers.tables.header import SampleTable, peek, stated_rate
from bcigui.storage.readers.tables.labels import column_events
from bcigui.storage.readers.tables.timing import apply_times
from bcigui.storage.text.encoding import read_lines
from bcigui.storage.text.table import Row, is_number, split_rows

_BOARD_SIZES = (16, 8, 4)
_UNIX_MILLISECONDS = 1e11  # larger times are not in seconds
# A row on the SD card, in hexadecimal: a counter, 24 bits for each channel, and now and then
# 16 bits for each axis of the accelerometer.
_SD_ROW = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8,16}(,[0-9A-F]{4}){0,3},?")
_SD_RATE = 250.0
_MICROVOLTS_PER_STEP = 4.5e6 / 24 / (2**23 - 1)  # a reference of 4.5 V, and the default gain of 24


def is_openbci(path: Path) -> bool:
    head = _head(path)
    return _is_sd_card(head) or any(re.search(r"%\s*openbci", line.casefold()) for line in head)


def read(path: Path, sfreq: float | None = None) -> RawRecording:
    head = _head(path)
    on_card = _is_sd_card(head)
    rate = stated_rate("".join(head)) or sfreq or (_SD_RATE if on_card else 0)
    if not rate:
        raise rate_missing(path, 'it lacks the line "%Sample Rate = … Hz"')
    check_limits(path.name, 1, rate)
    table = _table(path, head, _sd_card_rows(path) if on_card else _gui_rows(path, head))
    skipped = [
        title
        for title, name in zip(table.titles(), table.names, strict=True)
        if not name or name.casefold().startswith("timestamp")
    ]
    columns = read_columns(path, table, skipped=skipped)
    raw = _channels(columns, rate)
    if columns.times is not None:
        in_ms = columns.times[0] > _UNIX_MILLISECONDS
        apply_times(path, raw, columns.times / 1000 if in_ms else columns.times)
    raw.likely_cues = list(filter(is_trigger, columns.values))
    for title in raw.likely_cues:  # a marker may be any number, such as 1.5
        raw.cue_tracks[title] = column_events(title, columns.values[title], rate, ".", None)
    if on_card and not sfreq:
        message = (
            f'"{path.name}" is from a Cyton\'s SD card, and states no rate or gain. It is read '
            f"with the board's defaults, {_SD_RATE:g} Hz and 24. Give another rate with --sfreq."
        )
        raw.warnings.append(Notice("rate_inferred", message))
    return raw


def _head(path: Path) -> list[str]:
    return list(itertools.islice(filter(lambda line: re.search(r"\w", line), read_lines(path)), 12))


def _is_sd_card(head: list[str]) -> bool:
    return sum(bool(_SD_ROW.fullmatch(line.strip())) for line in head) > len(head) / 2


def _gui_rows(path: Path, head: list[str]) -> Iterator[Row]:
    """Yield the row of column names, if any, and the rows of samples. Comments begin with %."""
    delimiter = next((mark for mark in "\t;|" if mark in head[-1]), ",")
    rows = split_rows(path, read_lines(path), delimiter)
    rows = itertools.dropwhile(lambda row: not _starts_table(row[1]), rows)
    yield from itertools.islice(rows, 1)
    yield from (row for row in rows if any(row[1][1:]) and not row[1][0].startswith("%"))


def _starts_table(cells: list[str]) -> bool:
    first = r"\d+([.,]0*)?$|%?sample\sindex"
    return any(cells[1:]) and bool(re.match(first, cells[0], re.IGNORECASE))


def _sd_card_rows(path: Path) -> Iterator[Row]:
    """Yield the rows of samples in decimal. The card's notes and unused space are left out."""
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        if _SD_ROW.fullmatch(line):
            counter, *cells = line.rstrip(",").split(",")
            values = [int.from_bytes(bytes.fromhex(cell), signed=True) for cell in cells]
            scales = [_MICROVOLTS_PER_STEP if len(cell) == 6 else 1 for cell in cells]
            scaled = [str(value * scale) for value, scale in zip(values, scales, strict=True)]
            yield number, [str(int(counter, 16)), *scaled]


def _table(path: Path, head: list[str], rows: Iterator[Row]) -> SampleTable:
    cells, decimal, rows = peek(rows)
    if len(cells) < 2:
        raise damaged(path, "it holds no samples")
    if is_number(cells[0][0], decimal):
        stated = re.search(r"number of channels\s*=\s*(\d+)", "".join(head), re.IGNORECASE)
        fullest = max(cells, key=lambda row: sum(map(bool, row)))
        names = _old_names(fullest, int(stated[1]) if stated else 0, decimal)
    else:
        names = [" ".join(title.lstrip("%").split()) for title in next(rows)[1]]
    time = next((i for i, name in enumerate(names) if name.casefold() == "timestamp"), None)
    names += [""] * 3  # the accelerometer may be missing from all the first rows
    return SampleTable(names, [""] * len(names), time, 0.0, decimal, cells, rows)


def _old_names(cells: list[str], n_eeg: int, decimal: str) -> list[str]:
    """Name the columns: index, EEG, accelerometer or other inputs, and up to two times."""
    count = len(list(itertools.takewhile(lambda cell: cell and is_number(cell, decimal), cells)))
    n_eeg = min(n_eeg or next((n for n in _BOARD_SIZES if n < count), count), count - 1)
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_eeg))]
    names += [f"Aux Channel {i}" for i in range(count - len(names))]
    times = [cell for cell in cells[count:] if cell]
    return names + ["Timestamp (Formatted)"] * (len(times) - 1) + (["Timestamp"] if times else [])


def _channels(columns: Columns, sfreq: float) -> RawRecording:
    """Return the columns of numbers, with the EEG first."""
    titles = [title for title, column in columns.values.items() if not is_text(column)]
    titles.sort(key=lambda title: not _is_eeg(title))
    declared = [
        DeclaredChannel(title, "eeg", "µV") if _is_eeg(title) else DeclaredChannel(title, "misc")
        for title in titles
    ]
    raw = identify(np.array([columns.values[title] for title in titles]), sfreq, declared)
    raw.warnings += columns.warnings
    return raw


def _is_eeg(title: str) -> bool:
    return title.casefold().startswith(("exg", "eeg")) or bool(standard_position(title))

"""The tables of particular devices: BrainFlow's boards, the Unicorn, the Muse and OpenBCI."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.limits import check_limits
from bcigui.eeg.positions import name_key, standard_position
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.stream_header import UNICORN_SENSORS
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import RawRecording, damaged, identify, rate_missing
from bcigui.storage.readers.tables.columns import Columns, is_text, read_columns
from bcigui.storage.readers.tables.header import SampleTable, peek, stated_rate
from bcigui.storage.readers.tables.labels import column_events
from bcigui.storage.readers.tables.timing import apply_times
from bcigui.storage.text import Row, is_number, parse_number, read_lines, split_rows

_UNICORN_RATE = 250.0
_UNICORN_SENSORS = [*(f"EEG {i}" for i in range(1, 9)), *UNICORN_SENSORS]
# What follows the sensors, in the orders that Unicorn's programs and BrainFlow use.
_UNICORN_ENDINGS = (["BAT", "CNT", "VALID", "STATUS"], ["CNT", "BAT", "VALID", "DT", "STATUS"])
_MUSE_SITES, _MUSE_RATE = {"tp9", "af7", "af8", "tp10"}, 256.0
_SLOWEST_EEG = 20.0  # Hz

# BrainFlow writes a packet counter, the EEG, other inputs, a Unix time and a marker. Its boards
# by their number of columns: how many hold EEG, and the rates at which such boards run.
_BRAINFLOW = {
    7: (4, (250, 256)),  # Muse 2016, Enophone
    8: (4, (250, 256)),  # Muse 2 and S, BrainBit, Explore
    11: (8, (250,)),  # PiEEG
    12: (8, (250, 256)),  # Notion, Crown, Explore
    13: (8, (125, 500)),  # Knight, BioListener
    14: (8, (512, 2000)),  # ANT Neuro
    15: (4, (200,)),  # Ganglion
    24: (8, (250, 1000)),  # Cyton
    32: (16, (125, 250, 1000)),  # Cyton with Daisy, the synthetic board
    35: (32, (512,)),  # FreeEEG32
    36: (32, (250,)),  # Explore+
    **dict.fromkeys((38, 62), (32, (500, 1000, 2000))),  # ANT Neuro
    **dict.fromkeys((70, 94), (64, (500, 1000, 2000))),
}
_UNIX_TIMES = (1e9, 4e9)

_OPENBCI_SIZES = (16, 8, 4)
_UNIX_MILLISECONDS = 1e11  # larger times are not in seconds
# A row on a Cyton's SD card, in hexadecimal: a counter, 24 bits for each channel, and now and then
# 16 bits for each axis of the accelerometer.
_SD_ROW = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8,16}(,[0-9A-F]{4}){0,3},?")
_SD_RATE = 250.0
_MICROVOLTS_PER_STEP = 4.5e6 / 24 / (2**23 - 1)  # a reference of 4.5 V, and the default gain of 24


def name_columns(table: SampleTable) -> None:
    """Name the columns of a table without a header, if it is BrainFlow's or a Unicorn's."""
    width = len(table.names)
    if any(table.names):
        return
    rows = [row[:width] for row in table.head if len(row) >= width]
    numbers = [[_number(cell, table.decimal) for cell in row] for row in rows]
    columns = np.array([row for row in numbers if np.isfinite(row).all()]).T
    if not columns.size:
        return
    times = [i for i, column in enumerate(columns) if _is_unix_time(column)]
    table.time = times[-1] if times else None
    if names := _unicorn_names(columns[: table.time]):
        table.rate = table.rate or _UNICORN_RATE
    elif table.time is not None and table.time >= width - 2 and _counts(columns[0]):
        names = _brainflow_names(table.time)
    table.units = ["µV" if name.startswith(("EEG", "EXG")) else "" for name in names]
    table.units += [""] * (width - len(names))
    if names and table.time is not None:
        names += ["Timestamp", "Marker"]
    table.names = (names + table.names)[:width]


def _number(cell: str, decimal: str) -> float:
    return parse_number(cell, decimal) if is_number(cell, decimal) else np.nan


def _is_unix_time(column: Array) -> bool:
    return bool(np.all((_UNIX_TIMES[0] < column) & (column < _UNIX_TIMES[1])))


def _counts(column: Array) -> bool:
    steps = np.diff(column)
    return bool(np.all(column == column.round()) and np.isin(steps, (0, 1, 2)).mean() > 0.8)


def _unicorn_names(columns: Array) -> list[str]:
    for ending in _UNICORN_ENDINGS:
        names = _UNICORN_SENSORS + ending
        if 17 <= len(columns) <= len(names):
            counter, valid = columns[names.index("CNT")], columns[names.index("VALID")]
            if np.median(np.diff(counter)) == 1 and np.isin(valid, (0, 1)).all():
                return names[: len(columns)]
    return []


def _brainflow_names(n_before_time: int) -> list[str]:
    """Name the columns as the OpenBCI GUI does. Of an unknown board, any input may be EEG."""
    n_inputs = n_before_time - 1
    n_eeg, _ = _BRAINFLOW.get(n_before_time + 2, (n_inputs, ()))
    eeg = [f"EXG Channel {i}" for i in range(n_eeg)]
    return ["Sample Index", *eeg, *(f"Aux Channel {i}" for i in range(n_inputs - n_eeg))]


def nominal_rate(path: Path, table: SampleTable, times: Array | None) -> float:
    """Return the rate of the device that the columns' names give away, or else 0."""
    titles = ",".join(table.names).casefold()
    if all(re.search(column, titles) for column in (r"eeg ?8\b", "gyr", "cnt|counter", "valid")):
        return _UNICORN_RATE
    if times is None or not times[-1] > times[0]:
        return 0.0
    measured = (len(times) - 1) / (times[-1] - times[0])
    if titles.startswith("sample index,exg channel 0") and table.time is not None:
        _, rates = _BRAINFLOW.get(table.time + 2, (0, ()))
        nearest = min(rates, key=lambda rate: abs(np.log(rate / measured)), default=0)
        return float(nearest) if 0.7 * nearest < measured < 1.1 * nearest else 0.0
    if set(map(name_key, table.names)) >= _MUSE_SITES and "fz" not in titles:
        if np.median(np.diff(times)) > 1 / _SLOWEST_EEG:
            raise BciguiError(
                f'"{path.name}" has only {measured:.2g} rows a second, which is no continuous EEG. '
                'In Mind Monitor, set "Recording Interval" to "Constant" and record again.'
            )
        return _MUSE_RATE if abs(measured / _MUSE_RATE - 1) < 0.02 else 0.0
    return 0.0


def assume_muse_rate(path: Path, table: SampleTable, raw: RawRecording) -> None:
    """Give a Muse's rate to a table with just its electrodes, in which nothing tells the time."""
    sites = {name_key(channel.name) for channel in raw.channels if channel.position}
    if sites == _MUSE_SITES and table.time is not None:
        raw.sfreq = _MUSE_RATE
        message = (
            f'The times of "{path.name}" only count its rows. It has the electrodes of a Muse, so '
            f"it is read at {_MUSE_RATE:g} Hz. If that is wrong, give the rate with --sfreq."
        )
        raw.warnings.append(Notice("rate_inferred", message))


def is_openbci(path: Path) -> bool:
    head = _first_lines(path)
    return _is_sd_card(head) or any(re.search(r"%\s*openbci", line.casefold()) for line in head)


def read_openbci(path: Path, sfreq: float | None) -> RawRecording:
    """Read a file from the OpenBCI GUI, with or without column names, or from an SD card."""
    head = _first_lines(path)
    on_card = _is_sd_card(head)
    rate = stated_rate("".join(head)) or sfreq or (_SD_RATE if on_card else 0)
    if not rate:
        raise rate_missing(path, 'it lacks the line "%Sample Rate = … Hz"')
    check_limits(path.name, 1, rate)
    table = _openbci_table(path, head, _sd_card_rows(path) if on_card else _gui_rows(path, head))
    skipped = [
        title
        for title, name in zip(table.titles(), table.names, strict=True)
        if not name or name.casefold().startswith("timestamp")
    ]
    columns = read_columns(path, table, skipped=skipped)
    raw = _openbci_channels(columns, rate)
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


def _first_lines(path: Path) -> list[str]:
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


def _openbci_table(path: Path, head: list[str], rows: Iterator[Row]) -> SampleTable:
    cells, decimal, rows = peek(rows)
    if len(cells) < 2:
        raise damaged(path, "it holds no samples")
    if is_number(cells[0][0], decimal):
        stated = re.search(r"number of channels\s*=\s*(\d+)", "".join(head), re.IGNORECASE)
        fullest = max(cells, key=lambda row: sum(map(bool, row)))
        names = _old_gui_names(fullest, int(stated[1]) if stated else 0, decimal)
    else:
        names = [" ".join(title.lstrip("%").split()) for title in next(rows)[1]]
    time = next((i for i, name in enumerate(names) if name.casefold() == "timestamp"), None)
    names += [""] * 3  # the accelerometer may be missing from all the first rows
    return SampleTable(names, [""] * len(names), time, 0.0, decimal, cells, rows)


def _old_gui_names(cells: list[str], n_eeg: int, decimal: str) -> list[str]:
    """Name the columns: index, EEG, accelerometer or other inputs, and up to two times."""
    count = len(list(itertools.takewhile(lambda cell: cell and is_number(cell, decimal), cells)))
    n_eeg = min(n_eeg or next((n for n in _OPENBCI_SIZES if n < count), count), count - 1)
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_eeg))]
    names += [f"Aux Channel {i}" for i in range(count - len(names))]
    times = [cell for cell in cells[count:] if cell]
    return names + ["Timestamp (Formatted)"] * (len(times) - 1) + (["Timestamp"] if times else [])


def _openbci_channels(columns: Columns, sfreq: float) -> RawRecording:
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

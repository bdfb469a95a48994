"""What is known about the tables of particular devices, where the files do not say it."""

import re
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.scalp.positions import name_key
from bcigui.eeg.vendors.layouts import UNICORN_SENSORS
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import RawRecording
from bcigui.storage.readers.tables.header import SampleTable
from bcigui.storage.text.table import is_number, parse_number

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
    if {
        name_key(c.name) for c in raw.channels if c.position
    } == _MUSE_SITES and table.time is not None:
        raw.sfreq = _MUSE_RATE
        message = (
            f'The times of "{path.name}" only count its rows. It has the electrodes of a Muse, so '
            f"it is read at {_MUSE_RATE:g} Hz. If that is wrong, give the rate with --sfreq."
        )
        raw.warnings.append(Notice("rate_inferred", message))

"""Text files of the OpenBCI GUI: with a row of column names from version 5, without before."""

import itertools
import re
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, make_channel, unique_names
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.storage.readers.columns import ColumnRoles, is_number, peek, read_columns
from bcigui.storage.readers.file_timing import examine
from bcigui.storage.readers.raw_recording import RawRecording, damaged, gap, loss_notice
from bcigui.storage.text.encoding import read_lines
from bcigui.storage.text.table import split_rows

_BOARD_SIZES = (16, 8, 4)
_UNIX_MILLISECONDS = 1e11  # larger times are not in seconds


def is_openbci(path: Path) -> bool:
    return any(re.search(r"%\s*openbci", line, re.IGNORECASE) for line in _head(path))


def read(path: Path) -> RawRecording:
    head = _head(path)
    sfreq = _declared(head, "sample rate")
    if not sfreq:
        raise damaged(path, 'it lacks the line "%Sample Rate = … Hz"')
    check_limits(path.name, 1, sfreq)
    delimiter = next((mark for mark in "\t;|" if mark in head[-1]), ",")
    rows = split_rows(path, read_lines(path), delimiter)
    rows = itertools.dropwhile(lambda row: not _starts_table(row[1]), rows)
    cells, decimal, rows = peek(rows)
    if len(cells) < 2:
        raise damaged(path, "it holds no samples")
    if is_number(cells[0][0], decimal):
        header = _old_header(cells[0], int(_declared(head, "number of channels")), decimal)
    else:
        header = [" ".join(title.lstrip("%").split()) for title in next(rows)[1]]
    titles = [title.casefold() for title in header]
    signals = [i for i, title in enumerate(titles) if title and not title.startswith("timestamp")]
    time = titles.index("timestamp") if "timestamp" in titles else None
    columns = read_columns(path, rows, ColumnRoles(header, signals, time), decimal)
    order = sorted(range(len(signals)), key=lambda k: not _is_eeg(header[signals[k]]))
    channels = [_channel(name) for name in unique_names(header[signals[k]] for k in order)]
    units = ["µV" if channel.type == "eeg" else "" for channel in channels]
    raw = RawRecording(columns.data[order], sfreq, channels, units, warnings=columns.warnings)
    _find_losses(path, raw, columns.data[0], columns.times)
    return raw


def _head(path: Path) -> list[str]:
    return list(itertools.islice(filter(lambda line: re.search(r"\w", line), read_lines(path)), 12))


def _declared(head: list[str], key: str) -> float:
    match = re.search(rf"{key}\s*=\s*(\d+(\.\d+)?)", "".join(head), re.IGNORECASE)
    return float(match[1]) if match else 0.0


def _starts_table(cells: list[str]) -> bool:
    return cells[0].isdecimal() or bool(re.match(r"%?sample\sindex", cells[0], re.IGNORECASE))


def _old_header(cells: list[str], n_eeg: int, decimal: str) -> list[str]:
    """Name the columns: index, EEG, accelerometer or other inputs, and up to two times."""
    count = len(list(itertools.takewhile(lambda cell: cell and is_number(cell, decimal), cells)))
    n_eeg = min(n_eeg or next((n for n in _BOARD_SIZES if n < count), count), count - 1)
    header = ["Sample Index", *(f"EXG Channel {i}" for i in range(n_eeg))]
    header += [f"Aux Channel {i}" for i in range(count - len(header))]
    times = [cell for cell in cells[count:] if cell]
    return header + ["Timestamp (Formatted)"] * (len(times) - 1) + ["Timestamp"] * bool(times)


def _is_eeg(title: str) -> bool:
    return title.casefold().startswith(("exg", "eeg"))


def _channel(name: str) -> Channel:
    channel = make_channel(name)
    return channel if channel.position or _is_eeg(name) else Channel(name, "other")


def _find_losses(path: Path, raw: RawRecording, index: Array, times: Array) -> None:
    """The packet counter shows the loss of single samples, and the times that of whole rounds."""
    skips = _counter_skips(index, raw.sfreq)
    lost = sum(float(event.details["lost_seconds"]) for event in skips)
    notices = [loss_notice(path, lost, len(skips))] if skips else []
    if len(times):
        seconds = times / 1000 if times[0] > _UNIX_MILLISECONDS else times
        timing = examine(path, seconds, raw.sfreq)
        counted = np.array([event.sample for event in skips])
        more = [e for e in timing.gaps if not (abs(counted - e.sample) < raw.sfreq).any()]
        if more or not skips:
            raw.sfreq, skips, notices = timing.sfreq, skips + more, timing.warnings
    raw.events += skips
    raw.warnings += notices


def _counter_skips(index: Array, sfreq: float) -> list[Event]:
    steps = np.diff(index)
    step = np.median(steps) if len(steps) else 0
    if not step > 0 or np.mean(steps == step) < 0.8:
        return []
    # Boards differ in where the counter wraps, and in whether it starts again at 0 or at 1.
    wrapped = index.max() - index[:-1] + np.maximum(index[1:] - max(index.min(), 1), 0)
    missing = np.where(steps < 0, wrapped, steps - step) // step
    return [gap(i + 1, missing[i] / sfreq) for i in np.flatnonzero(missing > 0).tolist()]

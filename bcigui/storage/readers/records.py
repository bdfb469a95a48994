"""The data records of EDF, BDF and GDF: each holds a stretch of every signal in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import make_channel, unique_names
from bcigui.eeg.limits import check_limits
from bcigui.errors import Notice, listing
from bcigui.storage.readers.raw_recording import BLOCK_BYTES, RawRecording, cut_off, damaged
from bcigui.storage.text.encoding import decode

INT24 = "V3"


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    per_record: int
    dtype: str
    digital: tuple[float, float]
    physical: tuple[float, float]

    @property
    def n_bytes(self) -> int:
        return self.per_record * np.dtype(self.dtype).itemsize


@dataclass(frozen=True)
class Records:
    """Where a file's records are, and what its header claims about them."""

    path: Path
    start: int  # bytes
    signals: Sequence[Signal]
    seconds: float  # of one record
    claimed: int  # negative while the file is being written

    @property
    def n_bytes(self) -> int:
        """The size of one record."""
        return sum(signal.n_bytes for signal in self.signals)

    @property
    def count(self) -> int:
        present = max(self.path.stat().st_size - self.start, 0) // self.n_bytes
        return min(present, self.claimed) if self.claimed > 0 else present

    def blocks(self) -> Iterator[list[Array]]:
        """Yield the bytes of each signal, as (records, bytes), some records at a time."""
        count, step = self.count, max(1, 8 * BLOCK_BYTES // self.n_bytes)
        edges = np.cumsum([signal.n_bytes for signal in self.signals])[:-1]
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, count, step):
                block = np.fromfile(file, np.uint8, min(step, count - first) * self.n_bytes)
                yield np.split(block.reshape(-1, self.n_bytes), edges, axis=1)


def header_text(field: bytes) -> str:
    """Return a fixed-width text field."""
    return decode(field.partition(b"\0")[0]).strip()


def read_signals(records: Records, rows: Sequence[int]) -> RawRecording:
    """Return the signals numbered `rows` at the highest rate among them."""
    path, signals = records.path, [records.signals[i] for i in rows]
    if not signals:
        raise damaged(path, "it holds annotations and no signal")
    if min(signal.per_record for signal in records.signals) < 1 or not records.seconds > 0:
        raise damaged(path, "its header gives a record no samples or no duration")
    width = max(signal.per_record for signal in signals)
    sfreq = round(width / records.seconds, 9)
    check_limits(path.name, len(signals), sfreq, width * max(records.claimed, records.count))
    data = np.empty((len(signals), records.count * width), np.float32)
    start = 0
    for block in records.blocks():
        stop = start + len(block[0]) * width
        for row, i in zip(data, rows, strict=True):
            row[start:stop] = _physical(block[i], records.signals[i], width).ravel()
        start = stop
    channels = [make_channel(name) for name in unique_names(signal.name for signal in signals)]
    return RawRecording(
        data, sfreq, channels, [s.unit for s in signals], [], _notices(records, signals)
    )


def _physical(raw: Array, signal: Signal, width: int) -> Array:
    """Return (records, width) from (records, bytes). A slower signal repeats its samples."""
    if signal.dtype == INT24:
        padded = np.zeros((len(raw), signal.per_record, 4), np.uint8)
        padded[..., 1:] = raw.reshape(len(raw), -1, 3)
        values = padded.view("<i4")[..., 0] >> 8
    else:
        values = np.ascontiguousarray(raw).view(signal.dtype)
    if signal.per_record != width:
        values = values[:, np.arange(width) * signal.per_record // width]
    if signal.dtype == INT24 and signal.name.casefold() == "status":
        return values & 0xFFFF  # the higher bits tell BioSemi's battery, speed and range
    (low, high), (bottom, top) = signal.digital, signal.physical
    if high == low or top == bottom:
        return values
    gain = (top - bottom) / (high - low)
    return values.astype(float) * gain + (bottom - low * gain)


def _notices(records: Records, signals: Sequence[Signal]) -> list[Notice]:
    path, notices = records.path, []
    ragged = (path.stat().st_size - records.start) % records.n_bytes
    if records.count < records.claimed or (records.claimed <= 0 and ragged):
        notices.append(cut_off(path))
    width = max(signal.per_record for signal in signals)
    if slow := [signal.name for signal in signals if signal.per_record < width]:
        message = f'In "{path.name}", the samples of {listing(slow)} are repeated to fit the rest.'
        notices.append(Notice("mixed_rates", message))
    return notices

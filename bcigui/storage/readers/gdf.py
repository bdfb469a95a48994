"""GDF 1 and 2, as BioSig, OpenViBE and g.tec write them.

A file is a header, then records that each hold a stretch of every signal in turn, then a table of
events. MNE's reader is not used: it takes a wrong rate from version 2.21 on, and gives neither the
units, which rule out EEG, nor the digital minimum, which marks missing samples.
"""

import contextlib
import datetime
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.storage.readers import line_endings
from bcigui.storage.readers.raw_recording import (
    BLOCK_BYTES,
    RawRecording,
    cut_off,
    damaged,
    identify,
    mixed_rates,
    parse_start,
    stretched,
    true_stretches,
)
from bcigui.storage.text import decode

_INT24 = "V3"
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
_TYPES |= {16: "<f4", 17: "<f8", 279: _INT24}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}
_BYTES_PER_LINE_ENDING = 2000  # at least; random bytes have a CR LF in 65,536
_DAY_OF_1970 = 719529  # GDF 2 counts days from the year 0, as MATLAB does


@dataclass(frozen=True)
class _Signal:
    name: str
    unit: str
    per_record: int  # samples
    dtype: str
    digital: tuple[float, float]  # the least and the greatest stored value …
    physical: tuple[float, float]  # … and what they are in `unit`

    def scaled(self, values: Array) -> Array:
        """Return stored values in the signal's unit."""
        (low, high), (bottom, top) = self.digital, self.physical
        if high == low or top == bottom:
            return values
        gain = (top - bottom) / (high - low)
        return values.astype(float) * gain + (bottom - low * gain)


@dataclass(frozen=True)
class _Header:
    path: Path
    version: float
    start: int  # of the records, in bytes
    signals: list[_Signal]
    seconds: float  # of one record
    claimed: int  # records; negative while the file is being written
    started: datetime.datetime | None

    @property
    def record(self) -> np.dtype:
        return np.dtype([("", signal.dtype, (signal.per_record,)) for signal in self.signals])


def read(path: Path) -> RawRecording:
    line_endings.check_none_added(path)
    header = _header(path)
    lengths = [signal.per_record for signal in header.signals]
    if min(lengths) < 1 or not header.seconds > 0:
        raise damaged(path, "its header gives a record no samples or no duration")
    sfreq = round(max(lengths) / header.seconds, 9)
    present, rest = divmod(max(path.stat().st_size - header.start, 0), header.record.itemsize)
    count = min(present, header.claimed) if header.claimed > 0 else present
    check_limits(path.name, len(lengths), sfreq, max(lengths) * max(header.claimed, count))
    _check_none_lost(header)
    declared = [DeclaredChannel(signal.name, unit=signal.unit) for signal in header.signals]
    raw = identify(_samples(header, count, max(lengths)), sfreq, declared)
    raw.started = header.started
    raw.warnings += mixed_rates(path, raw, lengths)
    _blank_filler(raw, header.signals)
    if count == header.claimed:
        _add_events(raw, header)
    elif header.claimed > 0 or rest:
        raw.warnings.append(cut_off(path, "Its events, which GDF keeps at the end, are lost."))
    return raw


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not fixed.startswith(b"GDF "):
            raise damaged(path, "it does not begin with a GDF header")
        version = float(fixed[4:8])
        old = version < 1.9
        (count,) = struct.unpack_from("<I" if old else "<H", fixed, 252)
        check_limits(path.name, count, 1)
        variable = file.read(256 * count)
    (start,) = struct.unpack_from("<q" if old else "<H", fixed, 184)
    start *= 1 if old else 256
    if len(variable) < 256 * count or start < 256 * (count + 1):
        raise damaged(path, f"the header of its {count} channels is incomplete")
    claimed, numerator, denominator = struct.unpack_from("<qII", fixed, 236)
    seconds = numerator / denominator if denominator else 0.0
    if version >= 2.21:  # the fraction became one floating-point number
        (number,) = struct.unpack_from("<d", fixed, 244)
        seconds = number if 1e-6 < number < 1e6 else seconds
    signals = _signals(path, variable, count, old)
    return _Header(path, version, start, signals, seconds, claimed, _start(fixed[168:182], old))


def _start(field: bytes, old: bool) -> datetime.datetime | None:
    if old:
        return parse_start(_text(field), "%Y%m%d%H%M%S")
    days = int.from_bytes(field[:8], "little") / 2**32 - _DAY_OF_1970
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if days > 0:
            return datetime.datetime.fromtimestamp(round(days * 86400), datetime.UTC)
    return None


def _text(field: bytes) -> str:
    return decode(field.partition(b"\0")[0]).strip()


def _signals(path: Path, header: bytes, count: int, old: bool) -> list[_Signal]:
    def field(offset: int, dtype: str) -> list:
        return np.frombuffer(header, dtype, count, offset * count).tolist()

    units = [_text(unit) for unit in field(96, "S8" if old else "S6")]
    if not old:
        units = [_UNIT_CODES.get(c, u) for c, u in zip(field(102, "<u2"), units, strict=True)]
    limit = "<i8" if old else "<f8"
    digital = zip(field(120, limit), field(128, limit), strict=True)
    physical = zip(field(104, "<f8"), field(112, "<f8"), strict=True)
    types = field(220, "<u4")
    if unknown := set(types) - set(_TYPES):
        raise damaged(path, f"its samples are of the unknown type {min(unknown)}")
    names, dtypes = map(_text, field(0, "S16")), [_TYPES[code] for code in types]
    return list(map(_Signal, names, units, field(216, "<u4"), dtypes, digital, physical))


def _samples(header: _Header, count: int, width: int) -> Array:
    """Return (signals, samples) of the first `count` records, at `width` samples a record."""
    data = np.empty((len(header.signals), count, width), np.float32)
    step = max(1, 8 * BLOCK_BYTES // header.record.itemsize)
    with header.path.open("rb") as file:
        file.seek(header.start)
        for first in range(0, count, step):
            records = np.fromfile(file, header.record, min(step, count - first))
            for i, signal in enumerate(header.signals):
                values = records[f"f{i}"]
                values = _from_int24(values) if signal.dtype == _INT24 else values
                data[i, first : first + step] = signal.scaled(stretched(values, width))
    return data.reshape(len(data), -1)


def _from_int24(values: Array) -> Array:
    padded = np.zeros((*values.shape, 4), np.uint8)
    padded[..., 1:] = np.frombuffer(values.tobytes(), np.uint8).reshape(*values.shape, 3)
    return padded.view("<i4")[..., 0] >> 8


def _blank_filler(raw: RawRecording, signals: list[_Signal]) -> None:
    """Set to NaN the filler between runs, where every electrode stays at its digital minimum."""
    rows = [i for i, channel in enumerate(raw.channels) if channel.type == "eeg"]
    held = np.full(max(raw.data.shape[1] - 1, 0), bool(rows))  # from each sample to the next
    for i in rows:
        row, floor = raw.data[i], np.float32(signals[i].scaled(np.array(signals[i].digital[0])))
        held &= (row[1:] == row[:-1]) & (row[1:] <= floor)
    for start, stop in true_stretches(held):
        raw.data[:, start : stop + 1] = np.nan


def _table_head(table: bytes, version: float) -> tuple[int, float, int]:
    """Return the mode of a table of events, its rate and the number of its events."""
    head = table[:8].ljust(8, b"\0")
    short = int.from_bytes(head[1:4], "little")
    (long,) = struct.unpack_from("<I" if version < 1.94 else "<f", head, 4)
    return (head[0], short, long) if version < 1.94 else (head[0], long, short)


def _check_none_lost(header: _Header) -> None:
    """Refuse a file whose table of events is whole, but begins before the records should end."""
    size = header.path.stat().st_size
    end = header.start + header.claimed * header.record.itemsize
    first = max(header.start, end - size // _BYTES_PER_LINE_ENDING - 8)
    if header.claimed <= 0 or first >= size:
        return
    with header.path.open("rb") as file:
        file.seek(first)
        tail = file.read(end - first + 8)
    whole = []
    for i in (match.start() for match in re.finditer(b"[\1\3]", tail[: end - first + 1])):
        mode, _, count = _table_head(tail[i : i + 8], header.version)
        if count and first + i + 8 + count * (6 if mode == 1 else 12) == size:
            whole.append(first + i)
    if whole and end not in whole:
        raise line_endings.converted(header.path)


def _add_events(raw: RawRecording, header: _Header) -> None:
    with header.path.open("rb") as file:
        file.seek(header.start + header.claimed * header.record.itemsize)
        table = file.read()
    if not table:
        return
    mode, rate, count = _table_head(table, header.version)
    if len(table) < 8 + 6 * count:
        raw.warnings.append(cut_off(header.path, "Its events are lost."))
        return
    rate = rate if rate > 0 else raw.sfreq
    positions = np.frombuffer(table, "<u4", count, 8).tolist()  # from 1
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    has_lengths = mode & 2 and len(table) >= 8 + 12 * count
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count) if has_lengths else np.zeros(count)
    raw.events = [
        Event(round(max(position - 1, 0) * raw.sfreq / rate), str(code), float(length / rate))
        for position, code, length in zip(positions, codes, lengths, strict=True)
    ]

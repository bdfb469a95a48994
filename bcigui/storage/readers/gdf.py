"""GDF 1 and 2, as BioSig, OpenViBE and g.tec write them."""

import struct
from pathlib import Path

import numpy as np

from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.storage.readers.raw_recording import RawRecording, cut_off, damaged
from bcigui.storage.readers.records import INT24, Records, Signal, header_text, read_signals

_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
_TYPES |= {16: "<f4", 17: "<f8", 279: INT24}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}


def read(path: Path) -> RawRecording:
    records, version = _header(path)
    raw = read_signals(records, range(len(records.signals)))
    if records.count < records.claimed:
        raw.warnings = [notice for notice in raw.warnings if notice.code != "cut_off"]
        raw.warnings.append(cut_off(path, "Its events, which GDF keeps at the end, are lost."))
    elif records.claimed > 0:
        _add_events(raw, records, version)
    return raw


def _header(path: Path) -> tuple[Records, float]:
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
    return Records(path, start, _signals(path, variable, count, old), seconds, claimed), version


def _signals(path: Path, header: bytes, count: int, old: bool) -> list[Signal]:
    def field(offset: int, dtype: str) -> list:
        return np.frombuffer(header, dtype, count, offset * count).tolist()

    units = [header_text(unit) for unit in field(96, "S8" if old else "S6")]
    if not old:
        units = [_UNIT_CODES.get(c, u) for c, u in zip(field(102, "<u2"), units, strict=True)]
    limit = "<i8" if old else "<f8"
    digital = zip(field(120, limit), field(128, limit), strict=True)
    physical = zip(field(104, "<f8"), field(112, "<f8"), strict=True)
    types = field(220, "<u4")
    if unknown := set(types) - set(_TYPES):
        raise damaged(path, f"its samples are of the unknown type {min(unknown)}")
    names, dtypes = map(header_text, field(0, "S16")), [_TYPES[code] for code in types]
    return list(map(Signal, names, units, field(216, "<u4"), dtypes, digital, physical))


def _add_events(raw: RawRecording, records: Records, version: float) -> None:
    with records.path.open("rb") as file:
        file.seek(records.start + records.count * records.n_bytes)
        table = file.read()
    if not table:
        return
    head = table[:8].ljust(8, b"\0")
    short = int.from_bytes(head[1:4], "little")
    (long,) = struct.unpack_from("<I" if version < 1.94 else "<f", head, 4)
    rate, count = (short, long) if version < 1.94 else (long, short)
    if len(table) < 8 + 6 * count:
        raw.warnings.append(cut_off(records.path, "Its events are lost."))
        return
    rate = rate if rate > 0 else raw.sfreq
    positions = np.frombuffer(table, "<u4", count, 8).tolist()  # from 1
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    has_lengths = head[0] & 2 and len(table) >= 8 + 12 * count
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count) if has_lengths else np.zeros(count)
    raw.events = [
        Event(round(max(position - 1, 0) * raw.sfreq / rate), str(code), float(length / rate))
        for position, code, length in zip(positions, codes, lengths, strict=True)
    ]

"""EDF and BDF through edfio, with the annotations and the interruptions of EDF+ and BDF+.

A file is a header and then records, each of which holds a stretch of every signal in turn. edfio
gets some records at a time, since it would need seven times a BDF file's final size in memory.
"""

import contextlib
import datetime
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event, Marker
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.storage.readers import line_endings
from bcigui.storage.readers.file_timing import land
from bcigui.storage.readers.raw_recording import (
    BLOCK_BYTES,
    RawRecording,
    cut_off,
    damaged,
    gap,
    identify,
    loss_notice,
    mixed_rates,
    stretched,
)
from bcigui.storage.text import decode

# edfio hides the annotation signals, and with them the time at which each record starts. Under
# this name it gives their bytes.
_TEXT_SIGNAL = b"\1DF Annotations"
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_ANONYMISED_YEAR = 1985


class _File:
    """An EDF or BDF file whose header has been read."""

    def __init__(self, path: Path) -> None:
        self.path, self.header = path, _tidy_header(path)
        self.sample_bytes = 3 if self.header.startswith(b"\xffBIOSEMI") else 2
        self.edf = self._parse(b"")
        lengths = [signal.samples_per_data_record for signal in self.edf.signals]
        if min(lengths) < 1:
            raise damaged(path, "its header gives a signal no samples")
        self._record_bytes = self.sample_bytes * sum(lengths)
        self.claimed = int(self.header[236:244])  # negative while the file is being written
        present, rest = divmod(path.stat().st_size - len(self.header), self._record_bytes)
        self.n_records = min(present, self.claimed) if self.claimed > 0 else present
        self.is_cut_off = present < self.claimed or (self.claimed <= 0 and rest > 0)
        size = len(self.header) + self.claimed * self._record_bytes if self.claimed > 0 else 0
        if size != path.stat().st_size:
            line_endings.check_none_added(path, len(self.header), size)
            line_endings.check_none_removed(path, len(self.header), size, self.sample_bytes)

    def blocks(self) -> Iterator[Any]:
        """Yield some records at a time, as edfio's `Edf` or `Bdf`."""
        step = max(1, 2 * BLOCK_BYTES // self._record_bytes)
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for first in range(0, self.n_records, step):
                yield self._parse(file.read(min(step, self.n_records - first) * self._record_bytes))

    def _parse(self, records: bytes) -> Any:
        read_bytes = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        return read_bytes(self.header + records, header_encoding="latin-1")


def read(path: Path) -> RawRecording:
    file = _File(path)
    signals = [signal for signal in file.edf.signals if not _is_text(signal)]
    if not signals:
        raise damaged(path, "it holds annotations and no signal")
    width = max(signal.samples_per_data_record for signal in signals)
    sfreq = round(width / file.edf.data_record_duration, 9)
    check_limits(path.name, len(signals), sfreq, width * max(file.claimed, file.n_records))
    declared = [_declared(path, signal) for signal in signals]
    data, texts = _contents(file, len(signals), width)
    raw = identify(data, sfreq, declared)
    raw.started = _start(file.edf)
    raw.warnings += [cut_off(path)] if file.is_cut_off else []
    raw.warnings += mixed_rates(path, raw, [s.samples_per_data_record for s in signals])
    _add_annotations(raw, file, texts)
    return raw


def _tidy_header(path: Path) -> bytes:
    """Return the header without the slips of real devices: zeros as padding, decimal commas."""
    with path.open("rb") as file:
        fixed = file.read(256).replace(b"\0", b" ")
        # Emotiv puts a date in the field for the version, so that cannot be the test.
        if len(fixed) < 256 or not fixed[252:].strip().isdigit():
            raise damaged(path, "it does not begin with an EDF or BDF header")
        count = int(fixed[252:])
        check_limits(path.name, count, 1)
        header = bytearray(fixed + file.read(256 * count))
    if len(header) < 256 * (count + 1):
        raise damaged(path, f"it ends inside the header of its {count} channels")
    header[184:192] = b"%-8d" % len(header)
    # The duration of a record, the signals' ranges, and their samples per record.
    for start, stop in ((-12, -4), (104 * count, 136 * count), (216 * count, 224 * count)):
        numbers = slice(256 + start, 256 + stop)
        header[numbers] = header[numbers].replace(b",", b".").replace(b"\0", b" ")
    if not float(header[244:252]) > 0:
        raise damaged(path, "its records have no duration, so it holds no signal")
    return re.sub(rb"[EB]DF Annotations", lambda _: _TEXT_SIGNAL, bytes(header))


def _is_text(signal: Any) -> bool:
    return bool(signal.label.startswith(_TEXT_SIGNAL.decode()))


def _declared(path: Path, signal: Any) -> DeclaredChannel:
    name, unit = _text(signal.label), _text(signal.physical_dimension)
    try:  # edfio would leave such a signal unscaled, and not say so
        np.asarray_chkfinite([*signal.physical_range, *signal.digital_range])
    except ValueError:
        raise damaged(path, f"the range of {name} in its header is not a number") from None
    return DeclaredChannel(name, unit=unit)


def _text(field: str) -> str:
    """Return a field of the header, which edfio read as Latin-1, in the encoding that it has."""
    return decode(field.partition("\0")[0].encode("latin-1")).strip()


def _contents(file: _File, n_signals: int, width: int) -> tuple[Array, list[bytes]]:
    """Return (signals, samples), and the annotation text of each record."""
    data = np.empty((n_signals, file.n_records, width), np.float32)
    texts, start = [], 0
    for block in file.blocks():
        count = block.num_data_records
        for row, signal in enumerate(s for s in block.signals if not _is_text(s)):
            # BioSemi's Status is a pattern of bits, which scaling would spoil.
            is_bits = file.sample_bytes == 3 and _text(signal.label).casefold() == "status"
            values = signal.digital & 0xFFFF if is_bits else signal.data
            data[row, start : start + count] = stretched(values.reshape(count, -1), width)
        parts = [
            signal.digital.astype("<i4").view("u1").reshape(count, -1, 4)[..., : file.sample_bytes]
            for signal in filter(_is_text, block.signals)
        ]
        texts += [b"\0".join(p.tobytes() for p in record) for record in zip(*parts, strict=True)]
        start += count
    return data.reshape(n_signals, -1), texts


def _start(edf: Any) -> datetime.datetime | None:
    with contextlib.suppress(ValueError):  # the date is anonymised, or is no date
        if edf.startdate.year != _ANONYMISED_YEAR:
            return datetime.datetime.combine(edf.startdate, edf.starttime, datetime.UTC)
    return None


def _add_annotations(raw: RawRecording, file: _File, texts: list[bytes]) -> None:
    starts, markers = _parse_annotations(texts)
    if not (file.edf.reserved[3:5] == "+D" and starts and len(starts) == file.n_records):
        first = starts[0] if starts else 0.0
        raw.events = [
            Event(round((m.time - first) * raw.sfreq), m.label, m.duration) for m in markers
        ]
        return
    width = raw.data.shape[1] // file.n_records
    times = np.add.outer(starts, np.arange(width) / raw.sfreq).ravel()
    pauses = np.diff(starts) - file.edf.data_record_duration
    breaks = np.flatnonzero(pauses > 1 / raw.sfreq)
    raw.events = land(markers, times) + [gap((i + 1) * width, pauses[i]) for i in breaks]
    if len(breaks):
        raw.warnings.append(loss_notice(file.path, pauses[breaks].sum(), len(breaks)))


def _parse_annotations(texts: list[bytes]) -> tuple[list[float], list[Marker]]:
    """Return the time at which each record starts, and the annotations."""
    starts, markers = [], []
    for found in map(_ANNOTATION.findall, texts):
        if found and found[0][2].startswith(b"\x14"):  # an empty first text gives the start
            starts.append(float(found[0][0]))
        markers += [
            Marker(float(onset), plain_label(decode(label)), float(duration or 0))
            for onset, duration, labels in found
            for label in labels.split(b"\x14")
            if label
        ]
    return starts, markers

"""EDF and BDF, with the annotations and the interruptions of EDF+ and BDF+."""

import math
import re
from pathlib import Path

import numpy as np

from bcigui.eeg.events import Event, Marker
from bcigui.eeg.limits import check_limits
from bcigui.storage.readers.file_timing import land
from bcigui.storage.readers.raw_recording import (
    RawRecording,
    damaged,
    gap,
    loss_notice,
    plain_label,
)
from bcigui.storage.readers.records import INT24, Records, Signal, header_text, read_signals
from bcigui.storage.text.encoding import decode

# Name, transducer, unit, physical and digital limits, filters, samples per record.
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


def read(path: Path) -> RawRecording:
    records, interrupted = _header(path)
    is_text = [s.name in ("EDF Annotations", "BDF Annotations") for s in records.signals]
    raw = read_signals(records, [i for i, text in enumerate(is_text) if not text])
    if not any(is_text) or not records.count:
        return raw
    starts, markers = _annotations(records, [i for i, text in enumerate(is_text) if text])
    if interrupted and len(starts) == records.count:
        _place_around_breaks(raw, records, starts, markers)
    else:
        first = starts[0] if starts else 0.0
        raw.events = [
            Event(round((m.time - first) * raw.sfreq), m.label, m.duration) for m in markers
        ]
    return raw


def _header(path: Path) -> tuple[Records, bool]:
    with path.open("rb") as file:
        fixed = file.read(256)
        is_bdf = fixed.startswith(b"\xffBIOSEMI")
        if len(fixed) < 256 or not (is_bdf or header_text(fixed[:8]) == "0"):
            raise damaged(path, "it does not begin with an EDF or BDF header")
        count = int(_number(path, fixed[252:256]))
        check_limits(path.name, count, 1)
        variable = file.read(256 * count)
    if len(variable) < 256 * count:
        raise damaged(path, f"it ends inside the header of its {count} channels")
    fields = np.frombuffer(
        variable, [(f"f{i}", f"S{w}", (count,)) for i, w in enumerate(_WIDTHS)], 1
    )
    signals = []
    for name, _, unit, *limits, _, per_record in zip(*fields[0], strict=True):
        bottom, top, low, high = (_number(path, limit) for limit in limits)
        samples, dtype = int(_number(path, per_record)), INT24 if is_bdf else "<i2"
        signals.append(
            Signal(header_text(name), header_text(unit), samples, dtype, (low, high), (bottom, top))
        )
    claimed, seconds = int(_number(path, fixed[236:244])), _number(path, fixed[244:252])
    return Records(path, 256 * (count + 1), signals, seconds, claimed), fixed[195:197] == b"+D"


def _number(path: Path, field: bytes) -> float:
    text = header_text(field)
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise damaged(path, f"its header has {text!r} where a number belongs")
    return value


def _annotations(records: Records, rows: list[int]) -> tuple[list[float], list[Marker]]:
    """Return the time at which each record starts, and the annotations."""
    starts, markers = [], []
    for block in records.blocks():
        for record in zip(*(block[i] for i in rows), strict=True):
            found = _ANNOTATION.findall(b"\0".join(part.tobytes() for part in record))
            if found and found[0][2].startswith(b"\x14"):  # an empty first text keeps the time
                starts.append(float(found[0][0]))
            markers += [
                Marker(float(onset), plain_label(decode(text)), float(duration or 0))
                for onset, duration, texts in found
                for text in texts.split(b"\x14")
                if text
            ]
    return starts, markers


def _place_around_breaks(
    raw: RawRecording, records: Records, starts: list[float], markers: list[Marker]
) -> None:
    width = raw.data.shape[1] // records.count
    times = np.add.outer(starts, np.arange(width) / raw.sfreq).ravel()
    pauses = np.diff(starts) - records.seconds
    breaks = np.flatnonzero(pauses > 1 / raw.sfreq)
    raw.events = land(markers, times) + [gap((i + 1) * width, pauses[i]) for i in breaks]
    if len(breaks):
        raw.warnings.append(loss_notice(records.path, pauses[breaks].sum(), len(breaks)))

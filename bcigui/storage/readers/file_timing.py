"""What the timestamps of a file tell: its true rate, its lost samples, and where events land."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP, Event, Marker
from bcigui.eeg.spectra import mains_prominence
from bcigui.eeg.timing import (
    Stamping,
    date_back,
    find_losses,
    judge_stamping,
    measure_rate,
    nominal_rate,
    rates_differ,
)
from bcigui.eeg.vendors.counters import PacketCounter
from bcigui.errors import Notice
from bcigui.storage.readers.raw_recording import RawRecording, damaged, gap, loss_notice
from bcigui.storage.recording.recorder import nearest

_RESET = 2.0  # s: a longer step backwards is a clock that was reset
_PATIENCE = 10.0  # s: a backlog has cleared by then
_WORTH_A_NOTICE = 2e-4
_LEAST_DRIFT = 0.02  # s over the whole file, for a notice
_OUTSIDE = 1.0  # s: a marker further from either end belongs to no sample
_MOST_PAUSES = 10  # a few gaps that no counter shows may be pauses of the amplifier
_CLEAR_LINE = 4.0  # times the power around it
_AMPLIFIER_RATES = np.outer((100, 125, 128, 160, 220, 300), 2 ** np.arange(8))  # Hz


@dataclass(frozen=True)
class FileTiming:
    sfreq: float
    gaps: list[Event]
    warnings: list[Notice]


def examine(path: Path, times: Array, declared: float = 0.0) -> FileTiming:
    """Return the rate and the gaps of samples stamped `times`; `declared` is 0 if unknown."""
    if not np.isfinite(times).all():
        raise damaged(path, "some of its samples have no valid time")
    if not (np.diff(times) > 0).any():
        if not declared:
            raise damaged(path, "its times do not advance, so it has no sampling rate")
        return FileTiming(declared, [], [])
    steps, resets = _steps(times)
    rate = measure_rate(steps, declared) or 1.0
    losses = find_losses(steps, rate, _PATIENCE)
    gaps = [gap(i + 1, lost) for i, lost in losses.items()]
    warnings = [loss_notice(path, sum(losses.values()), len(gaps))] if gaps else []
    if len(resets):
        message = f'The clock of "{path.name}" jumps back; each such place is marked as a gap.'
        warnings.append(Notice("clock_reset", message))
    sfreq, deviation = nominal_rate(rate, declared), abs(rate / (declared or rate) - 1)
    if sfreq != (declared or sfreq) or deviation > max(_WORTH_A_NOTICE, _LEAST_DRIFT / steps.sum()):
        message = (
            f'"{path.name}" declares {declared:g} Hz, but its timestamps give {rate:.5g} Hz. '
            f"It is read at {sfreq:g} Hz, with events placed by their timestamps."
        )
        if sfreq < declared:
            message += " If instead the sender fell behind, both the rate and the events are wrong."
        warnings.append(Notice("rate_differs", message))
    return FileTiming(sfreq, gaps + [Event(int(i) + 1, GAP) for i in resets], warnings)


def fell_behind(path: Path, raw: RawRecording, times: Array, timing: FileTiming) -> Notice | None:
    """Return a notice if the samples have the declared rate, `raw.sfreq`, but were sent too slowly.

    Their timestamps are then those of a lower rate, or of many losses. Only the samples can tell.
    """
    if not raw.sfreq or len(times) < 2:
        return None
    signal, arrival = (len(times) - 1) / raw.sfreq, float(_steps(times)[0].sum())
    if arrival < signal + _OUTSIDE or not rates_differ(arrival, signal):
        return None
    rows = [raw.data[row] for row in raw.counters or pick(raw.channels, "other")]
    rows = [row for row in rows if (np.diff(row) < 0).any()]  # others may count what arrived
    skips = [counter.push(row) for row in rows if (counter := PacketCounter(row)).usable]
    if skips and all(skips):
        return None
    if timing.sfreq < raw.sfreq:
        eeg = np.nan_to_num(raw.data[pick(raw.channels, "eeg")[:8], :100_000].astype(float))
        declared, measured = (mains_prominence(eeg, rate) for rate in (raw.sfreq, timing.sfreq))
        is_odd = np.abs(timing.sfreq / _AMPLIFIER_RATES - 1).min() > 0.02
        is_odd &= timing.sfreq < 0.9 * raw.sfreq and measured < _CLEAR_LINE
        has_line = declared > max(_CLEAR_LINE, 2 * measured)
        is_behind = has_line or bool(skips and is_odd)
    else:
        has_line, is_behind = False, bool(skips) and len(timing.gaps) > _MOST_PAUSES
    evidence = "The mains hum confirms" if has_line else "The packet counter shows no loss at"
    message = (
        f'The sender of "{path.name}" fell behind: {signal:.0f} s of signal arrived over '
        f"{arrival:.0f} s. {evidence} the declared {raw.sfreq:g} Hz, which is kept. Cues from "
        "other streams cannot be placed on these samples, and are left out. Record again with a "
        "sender that passes on all waiting samples each time."
    )
    return Notice("sender_behind", message) if is_behind else None


def times_taken(stamps: Array, declared: float) -> tuple[Array, Stamping]:
    """Return when the samples were taken, which is earlier if they were stamped when sent."""
    if len(stamps) < 2 or not np.isfinite(stamps).all():
        return stamps, Stamping()
    steps, resets = _steps(stamps)
    if not (rate := measure_rate(steps, declared)):
        return stamps, Stamping()
    stamping = judge_stamping(np.append(0, np.cumsum(steps)), rate)
    parts = np.split(stamps, resets + 1)
    return np.concatenate([date_back(part, rate, stamping) for part in parts]), stamping


def _steps(times: Array) -> tuple[Array, Array]:
    """Return the steps between `times` as if their clock had never been reset, and where it was."""
    steps = np.diff(times)
    resets = np.flatnonzero(steps < -_RESET)
    steps[resets] = np.median(steps)
    return steps, resets


def land(markers: Sequence[Marker], times: Array) -> list[Event]:
    """Put each marker of one stream on the sample whose timestamp is nearest.

    One that lies outside the samples gets the sample -1. Where the clock was reset, the order
    of the markers tells to which side of the reset each belongs.
    """
    starts = [0, *(np.flatnonzero(np.diff(times) < -_RESET) + 1).tolist()]
    orders = [
        s + np.argsort(p, kind="stable")
        for s, p in zip(starts, np.split(times, starts[1:]), strict=True)
    ]
    spans = [times[order] for order in orders]
    events, current, previous = [], 0, -np.inf
    for marker in markers:
        if marker.time < previous - _RESET:
            current = min(current + 1, len(spans) - 1)
        previous, sample = marker.time, -1
        for k in range(current, len(spans)):
            if spans[k][0] - _OUTSIDE <= marker.time <= spans[k][-1] + _OUTSIDE:
                current, sample = k, int(orders[k][nearest(spans[k], marker.time)])
                break
        events.append(Event(sample, marker.label, marker.duration, marker.details))
    return events

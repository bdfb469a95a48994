"""What the timestamps of a file tell: its true rate, its lost samples, and where events land."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event, Marker
from bcigui.eeg.timing import (
    Stamping,
    date_back,
    find_losses,
    judge_stamping,
    measure_rate,
    nominal_rate,
)
from bcigui.errors import Notice
from bcigui.storage.readers.raw_recording import damaged, gap, loss_notice
from bcigui.storage.recording.recorder import nearest

_RESET = 2.0  # s: a longer step backwards is a clock that was reset
_PATIENCE = 10.0  # s: a backlog has cleared by then
_WORTH_A_NOTICE = 2e-4
_LEAST_DRIFT = 0.02  # s over the whole file, for a notice
_OUTSIDE = 1.0  # s: a marker further from either end belongs to no sample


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
        warnings.append(Notice("rate_differs", message))
    return FileTiming(sfreq, gaps + [Event(int(i) + 1, GAP) for i in resets], warnings)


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

"""What the timestamps of a file tell: its true rate, its lost samples, and where events land.

A sample's lag is its timestamp minus the time that a steady rate would give it. Jitter and late
packets raise the lag for a moment, after which it falls back to its floor (its running minimum).
Lost samples raise that floor for good, which is how they are found.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import minimum_filter1d

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event, Marker
from bcigui.errors import Notice
from bcigui.storage.bids.marker_alignment import nearest
from bcigui.storage.readers.raw_recording import damaged, gap, loss_notice

_RESET = 2.0  # s: a longer step backwards is a clock that was reset
_LOOK_BACK = 2.0  # s: holds several bursts
_LOOK_AHEAD = 10.0  # s: a backlog has cleared by then
_SURE_LOSS = 0.4  # s: a rise of the floor that is loss however much the stamps jitter
_SAME_RATE = 0.01  # within this the declared rate is kept, so that runs still fit each other
_WORTH_A_NOTICE = 2e-4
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
    steps = np.diff(times)
    if not (steps > 0).any():
        if not declared:
            raise damaged(path, "its times do not advance, so it has no sampling rate")
        return FileTiming(declared, [], [])
    resets = np.flatnonzero(steps < -_RESET)
    steps[resets] = np.median(steps)
    find = _from_exact_steps if _are_exact(steps) else _from_lag
    rate, gaps, lost = find(steps, declared)
    warnings = [loss_notice(path, lost, len(gaps))] if gaps else []
    if len(resets):
        message = f'The clock of "{path.name}" jumps back; each such place is marked as a gap.'
        warnings.append(Notice("clock_reset", message))
    sfreq = declared if declared and abs(rate / declared - 1) < _SAME_RATE else rounded_rate(rate)
    if declared and abs(rate / declared - 1) > _WORTH_A_NOTICE:
        message = (
            f'"{path.name}" declares {declared:g} Hz, but its timestamps give {rate:.5g} Hz. '
            f"It is read at {sfreq:g} Hz, with events placed by their timestamps."
        )
        warnings.append(Notice("rate_differs", message))
    return FileTiming(sfreq, gaps + [Event(int(i) + 1, GAP) for i in resets], warnings)


def rounded_rate(rate: float) -> float:
    """Return a measured rate as a whole number of hertz if it is within 0.2 % of one."""
    return float(round(rate)) if abs(rate - round(rate)) < 2e-3 * rate else float(f"{rate:.6g}")


def _are_exact(steps: Array) -> bool:
    """Say whether each sample has its own true time, so that every long step is a loss."""
    period = np.median(steps)
    if period <= 0 or steps.min() < 0.7 * period:
        return False
    # Long steps that come like clockwork are chunks of a slower rate, or rounded times.
    jumps = np.flatnonzero(steps > 1.6 * period)
    spacing = np.diff(jumps, prepend=0, append=len(steps))
    return bool(len(jumps) < 10 or spacing.max() > 2.5 * np.median(spacing))


def _from_exact_steps(steps: Array, declared: float) -> tuple[float, list[Event], float]:
    """Return the rate, the gaps and the seconds lost."""
    jumps = steps > 1.6 * np.median(steps)
    period = float(steps[~jumps].mean())
    gaps = [gap(i + 1, steps[i] - period) for i in np.flatnonzero(jumps).tolist()]
    # A drift of less than one sample over the whole file is the rounding of its times.
    drifts = not declared or abs(period * declared - 1) * len(steps) > 1
    return 1 / period if drifts else declared, gaps, float((steps[jumps] - period).sum())


def _from_lag(steps: Array, declared: float) -> tuple[float, list[Event], float]:
    """Return the rate, the gaps and the seconds lost."""
    times = np.concatenate([[0], np.cumsum(steps)])
    rate = _steady_rate(times, declared)
    lag = times - np.arange(len(times)) / rate
    back = max(1, min(round(_LOOK_BACK * rate), len(lag) // 4))
    ahead = max(1, round(_LOOK_AHEAD * rate))
    floors = lag[: len(lag) // back * back].reshape(-1, back).min(axis=1)
    noise = float(np.median(np.abs(np.diff(floors))))
    threshold = max(min(10 * noise, _SURE_LOSS), 2.5 / rate, 0.02)
    after = _floor_ahead(lag, ahead)
    before = minimum_filter1d(lag, back, mode="nearest", origin=(back - 1) // 2)
    rise = after[1:] - before[:-1]  # across each step
    # At either end a burst or a backlog cannot be told from a loss unless it is long.
    margin = np.full(len(rise), threshold)
    margin[-ahead:] += (_floor_ahead(lag, back) - after).max()  # the worst backlog so far
    margin[: back // 2] = margin[-back:] = margin[-1] + 1
    places = _steepest(np.diff(after), rise > margin, back, threshold)
    ends = [*places[1:], len(rise)]
    losses = [
        after[min(end, i + back)] - after[max(i - back, previous + 1, 0)]
        for previous, i, end in zip([-1, *places], places, ends, strict=False)
    ]
    gaps = [gap(i + 1, loss) for i, loss in zip(places, losses, strict=True)]
    drifts = not declared or abs(rate / declared - 1) * times[-1] > threshold
    lost = max(floors[-1] - floors[0], max(losses, default=0))
    return rate if drifts else declared, gaps, float(lost)


def _floor_ahead(lag: Array, length: int) -> Array:
    """Return the least of each lag and those after it, `length` in all."""
    length = min(length, len(lag))
    return minimum_filter1d(lag, length, mode="nearest", origin=-(length // 2))


def _steepest(climb: Array, risen: Array, back: int, threshold: float) -> list[int]:
    """Return the steps at which the floor climbs most, one for each `back` samples of rise."""
    places = set(np.flatnonzero(risen & (climb > threshold)).tolist())
    explained = 0
    for i in np.flatnonzero(risen).tolist():
        if i >= explained:
            start = max(i - back + 1, 0)
            place = start + int(climb[start : i + 1].argmax())
            places.add(place)
            explained = place + back
    return sorted(places)


def _steady_rate(times: Array, declared: float) -> float:
    """Return the rate that most of the file keeps, or `declared` if loss hides it."""
    n = len(times)
    period = times[-1] / (n - 1)
    if period <= 0:
        return declared or 1.0
    parts = np.array_split(np.arange(n), int(np.clip(times[-1] / 10, 8, 32)) if n >= 64 else 1)
    if len(parts) == 1:
        return declared or 1 / period
    for _ in range(3):  # the earliest sample of each part depends on the rate, so repeat
        marks = np.array([part[(times[part] - part * period).argmin()] for part in parts])
        periods = np.diff(times[marks]) / np.diff(marks)
        period = float(np.median(periods))
    if period <= 0:
        return declared or (n - 1) / times[-1]
    scatter = np.median(np.abs(periods - period))
    if not declared:
        return 1 / period
    deviation = abs(period - 1 / declared)
    evidence = 2 if deviation * declared < _SAME_RATE else 8
    return 1 / period if deviation > evidence * scatter else declared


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

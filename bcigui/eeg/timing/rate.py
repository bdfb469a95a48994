"""The sampling rate that timestamps give."""

import numpy as np

from bcigui.eeg.arrays import Array

_TOLERANCE = 0.02  # within this the declared rate is kept, so that runs still fit each other
LONG_STEP = 1.6  # periods; a shorter step from one timestamp to the next holds no lost sample
_LONGEST_CHUNK = 1.1  # s


def rates_differ(rate: float, other: float) -> bool:
    return abs(rate - other) > _TOLERANCE * other


def nominal_rate(measured: float, declared: float = 0.0) -> float:
    """Return the declared rate if it is about right, and else the measured one, rounded."""
    if not rates_differ(measured, declared):
        return declared
    whole = round(measured)
    return float(whole) if abs(measured - whole) < 2e-3 * measured else float(f"{measured:.6g}")


def are_exact(steps: Array) -> bool:
    """Say whether each sample has its own true time, so that every long step is a loss."""
    period = np.median(steps)
    if period <= 0 or steps.min() < 0.7 * period:
        return False
    # Long steps that come like clockwork are chunks of a slower rate, or rounded times.
    jumps = np.flatnonzero(steps > LONG_STEP * period)
    spacing = np.diff(jumps, prepend=0, append=len(steps))
    usual = np.median(spacing)
    is_regular = len(jumps) >= 5 and np.percentile(spacing, 90) <= 2 * usual
    return not (is_regular and usual * period < _LONGEST_CHUNK)


def measure_rate(steps: Array, declared: float = 0.0) -> float:
    """Return the rate that most of the `steps` between timestamps keep.

    It is `declared`, which may be 0, wherever jitter or loss could explain the difference.
    """
    if not len(steps) or not steps.sum() > 0:
        return declared
    if not are_exact(steps):
        return _rate_of_floor(np.append(0, np.cumsum(steps)), declared)
    period = float(steps[steps <= LONG_STEP * np.median(steps)].mean())
    # A drift of less than one sample in all is the rounding of the times.
    return 1 / period if not declared or abs(period * declared - 1) * len(steps) > 1 else declared


def _rate_of_floor(times: Array, declared: float) -> float:
    """Join the earliest samples of consecutive parts, and take the usual slope."""
    n, span = len(times), times[-1]
    period = span / (n - 1)
    if n < 64:
        return declared or 1 / period
    pause = np.sort(np.diff(times))[-3]  # each part must hold the end of a burst
    n_parts = min(np.clip(span / 10, 8, 32), max(3, span / (2 * pause)) if pause > 0 else 8)
    parts = np.array_split(np.arange(n), int(n_parts))
    for _ in range(3):  # the earliest sample of each part depends on the rate, so repeat
        marks = np.array([part[(times[part] - part * period).argmin()] for part in parts])
        counts = np.diff(marks)
        periods = np.diff(times[marks]) / counts
        period = float(np.median(periods))
    scatter = np.median(np.abs(periods - period))
    usual = np.abs(periods - period) <= 3 * scatter
    period = float(np.average(periods[usual], weights=counts[usual]))
    if period <= 0:
        return declared or (n - 1) / span
    if not declared:
        return 1 / period
    evidence, deviation = 8 if rates_differ(1 / period, declared) else 2, abs(period - 1 / declared)
    # A slope that the floor keeps making up for is the beat of bursts against chunks.
    lasts = abs(np.average(periods, weights=counts) - 1 / declared) > deviation / 2
    return 1 / period if lasts and deviation > evidence * scatter else declared

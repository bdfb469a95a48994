"""What a stream's first seconds reveal about its rate and its timestamps."""

from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array

RATE_TOLERANCE = 0.02
JUMP = 0.75  # s; stamps that step back further than this have been reset, and are not jittering


@dataclass(frozen=True)
class Timing:
    period: float  # s from sample to sample, as measured
    burst: float  # s between deliveries
    clumped: bool  # samples are stamped when a burst is sent, not when they were taken
    stamps_usable: bool  # False if they do not run at the pace of real time


def measure_timing(stamps: Array, arrivals: Array, declared_period: float) -> Timing:
    """Judge a stream by each sample's stamp and its time of arrival, both (samples,)."""
    burst = _recurring_step(np.diff(arrivals))
    by_stamps, by_arrival = measure_period(stamps), measure_period(arrivals)
    if not by_stamps or _disagree(by_stamps, by_arrival, burst, arrivals[-1] - arrivals[0]):
        return Timing(by_arrival or declared_period, burst, clumped=True, stamps_usable=False)
    clumped = bool(np.median(np.diff(stamps)) < 0.25 * by_stamps)
    return Timing(by_stamps, burst, clumped, stamps_usable=True)


def measure_period(times: Array) -> float:
    """Return the seconds per sample, or 0 if `times` do not tell.

    A single pause is either a loss, which must not count, or a delay that the stream makes up for,
    which must. A line is fitted under each assumption, and the better fit wins.
    """
    steps = np.diff(times)
    usual = _recurring_step(steps)
    if not usual > 0:
        return 0.0
    steps[steps < -JUMP] = np.median(steps)
    fits = _fit_line(steps), _fit_line(np.where(steps > 1.5 * usual, usual, steps))
    return max(min(fits)[1], 0.0)


def _fit_line(steps: Array) -> tuple[float, float]:
    """Return the error and slope of a line below all times, since delays only make them late."""
    times = np.concatenate([[0.0], np.cumsum(steps)])
    index, third = np.arange(len(times)), len(times) // 3
    slope = times[-1] / index[-1]
    for _ in range(3):
        lateness = times - slope * index
        early, late = lateness[:third].argmin(), lateness[-third:].argmin() + len(times) - third
        slope = (times[late] - times[early]) / (late - early)
    lateness = times - slope * index
    return float(np.mean(lateness - lateness.min())), float(slope)


def rates_differ(rate: float, other: float) -> bool:
    return abs(rate - other) > RATE_TOLERANCE * other


def _recurring_step(steps: Array) -> float:
    """Return the third longest step, so that one or two pauses do not count."""
    return float(np.sort(steps)[-3]) if len(steps) >= 3 else 0.0


def _disagree(by_stamps: float, by_arrival: float, burst: float, span: float) -> bool:
    """Whether samples arrive, steadily, at another pace than their stamps claim."""
    steady = span >= max(0.9, 3 * burst) and by_arrival > 0
    return steady and abs(by_stamps - by_arrival) > 0.05 * by_arrival

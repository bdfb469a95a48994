"""Samples that come in bursts, and are stamped when they are sent and not when they were taken.

Such a timestamp is never too early. So a sample is dated back from the later samples that were
sent with the least delay.

Some programs pass a burst on in small chunks, one for each frame of their display. Then even the
last chunk is stamped late. But the whole burst had been taken by the time that its first chunk was
sent, and that dates its last sample.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.timing.loss import floor_ahead
from bcigui.errors import Notice

BURSTS = "samples_in_bursts"  # the code of the warning
NOTICEABLE = 0.15  # s between two bursts, from which the cursor visibly lags
_SHORTEST_PAUSE = 0.06  # s
_PAUSE_SHARE = 0.25  # of all time, which pauses must take to count as the rule
_LONGEST_BURST = 1.5  # s
_SAME_SIZE = 0.21  # of a burst; its last chunk may wait for the next one
_LATE = 0.03  # s by which a fifth of the stamps must be late for all to be replaced
_SLACK = 0.005  # samples are dated back at a slightly higher rate, in case that is the true one


@dataclass(frozen=True)
class Stamping:
    """How a sender stamps its samples. The default is the time at which each was taken."""

    when_sent: bool = False
    interval: float = 0.0  # s between bursts; 0 if there are none
    pause: float = 0.0  # a longer step ends a burst that was passed on in chunks; 0 if none is
    error: float = 0.0  # s by which the first stamps of a burst are late


def find_pauses(times: Array) -> Array:
    """Return the index of the sample after each pause, if pauses are the rule and no accident."""
    steps = np.diff(times)
    long = np.sort(steps[steps > _SHORTEST_PAUSE])[::-1]
    taken = np.flatnonzero(np.cumsum(long) >= _PAUSE_SHARE * steps.sum())
    if not len(taken) or len(long) < 3:
        return np.empty(0, int)
    pauses = np.flatnonzero(steps > max(_SHORTEST_PAUSE, long[max(2, taken[0])] / 2))
    enough = steps[pauses].clip(max=2 * long[2]).sum() >= _PAUSE_SHARE * steps.sum()
    return pauses + 1 if enough else np.empty(0, int)


def burst_interval(times: Array) -> float:
    """Return the usual time from one burst to the next, or 0 if there are no bursts."""
    starts = find_pauses(times)
    return float(np.median(np.diff(times[starts]))) if len(starts) else 0.0


def judge_stamping(stamps: Array, rate: float) -> Stamping:
    """Return how `stamps`, which have no jump of their clock, were made."""
    steps, period = np.diff(stamps), 1 / rate
    if len(steps) < 8:
        return Stamping()
    lag = stamps - period * np.arange(len(stamps))
    lateness = lag - floor_ahead(lag, round(_LONGEST_BURST * rate))
    usual = np.median(steps)
    is_jitter = usual > 0.9 * period and np.median(np.abs(steps - usual)) > 0.1 * period
    if usual >= period / 4 and (is_jitter or np.percentile(lateness, 80) < _LATE):
        return Stamping()
    starts = find_pauses(stamps)
    if not _are_passed_on(lag, starts):
        return Stamping(True, burst_interval(stamps), error=float(np.percentile(lateness, 95)))
    interval = float(np.median(np.diff(starts))) * period
    return Stamping(True, interval, float(np.median(steps[starts - 1])) / 2, error=interval)


def _are_passed_on(lag: Array, starts: Array) -> bool:
    """Return whether the bursts are a device's own, and each is sent off as fast as can be.

    Delays on the way make bursts of any size. And a stream that only catches up after each stall
    is back in step before the next one.
    """
    sizes = np.diff(starts)
    if not len(sizes) or np.mean(np.abs(sizes / np.median(sizes) - 1) <= _SAME_SIZE) < 0.5:
        return False
    late_at_start = [lag[a] - lag[b - 1] for a, b in pairwise(starts)]
    late_at_middle = [lag[(a + b) // 2 - 1] - lag[b - 1] for a, b in pairwise(starts)]
    return bool(np.median(late_at_middle) > np.median(late_at_start) / 4)


def latest_times(stamps: Array, rate: float, stamping: Stamping) -> Array:
    """Return for each sample the latest time at which it can have been taken."""
    latest = stamps.copy()
    if stamping.pause:
        steps = np.diff(stamps)
        for first, stop in pairwise(np.flatnonzero(steps > stamping.pause) + 1):
            if stop - first <= 1.25 * stamping.interval * rate:  # or two bursts have run together
                breaks = np.flatnonzero(np.abs(steps[first:stop] * rate - 1) > 0.1)
                end_of_first_chunk = first + breaks[0]
                latest[stop - 1] = min(stamps[end_of_first_chunk], stamps[stop - 1])
    return latest


def date_back(stamps: Array, rate: float, stamping: Stamping) -> Array:
    """Return the times at which the samples were taken."""
    if not stamping.when_sent:
        return stamps
    ramp = np.arange(len(stamps)) * (1 - _SLACK) / rate
    return floor_ahead(latest_times(stamps, rate, stamping) - ramp, len(stamps)) + ramp


def burst_notice(name: str, stamping: Stamping, interval: float = 0.0) -> Notice | None:
    """Return a warning if the bursts matter. `interval` is the time between their arrivals."""
    interval = max(interval, stamping.interval)
    if stamping.error >= NOTICEABLE:
        effect = (
            f"Its timestamps would put cues up to {stamping.error:.2f} s too early. They are "
            "corrected, but a busy sender can leave an error of 0.1 s or more, and feedback still "
            f"lags by up to {max(interval, stamping.error):.2f} s."
        )
    elif interval >= NOTICEABLE:
        effect = f"Feedback lags, and cues may be off, by up to {interval:.2f} s."
    else:
        return None
    every = f", one every {interval:.2f} s" if interval else ""
    return Notice(
        BURSTS,
        f'"{name}" sends its samples in bursts{every}. {effect} With an OpenBCI Cyton or another '
        "USB serial dongle, set the FTDI driver's latency timer to 1 ms. Otherwise choose a "
        "smaller block size in the amplifier's program.",
    )

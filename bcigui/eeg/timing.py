"""What timestamps tell of rate, lost samples and bursts. Streams and files are judged alike.

A sample's *lag* is its timestamp minus the time that a steady rate would give it. Jitter and late
packets raise the lag for a moment, after which it falls back to its *floor*, its running minimum.
Lost samples raise that floor for good.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import Notice

_RATE_TOLERANCE = 0.02  # within this the declared rate is kept, so that runs still fit each other
LONG_STEP = 1.6  # periods; a shorter step from one timestamp to the next holds no lost sample
_LONGEST_CHUNK = 1.1  # s

_LOOK_BACK = 2.0  # s: holds several bursts
_SURE_LOSS = 0.4  # s: a rise of the floor that is loss however much the stamps jitter
_JITTER = 0.2  # s: no rise above this is put down to the delays of single packets
_LEAST_LOSS = 0.02  # s, unless the stamps are exact

BURSTS = "samples_in_bursts"  # the code of the warning
NOTICEABLE = 0.15  # s between two bursts, from which the cursor visibly lags
_SHORTEST_PAUSE = 0.06  # s
_PAUSE_SHARE = 0.25  # of all time, which pauses must take to count as the rule
_LONGEST_BURST = 1.5  # s
_SAME_SIZE = 0.21  # of a burst; its last chunk may wait for the next one
_LATE = 0.03  # s by which a fifth of the stamps must be late for all to be replaced
_SLACK = 0.005  # samples are dated back at a slightly higher rate, in case that is the true one


def rates_differ(rate: float, other: float) -> bool:
    return abs(rate - other) > _RATE_TOLERANCE * other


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


def find_losses(steps: Array, rate: float, patience: float) -> dict[int, float]:
    """Return the index of each step in which samples are lost → the seconds lost.

    `steps` lie between timestamps. A backlog that clears within `patience` seconds is no loss.
    """
    if are_exact(steps):
        jumps = np.flatnonzero(steps > LONG_STEP * np.median(steps))
        return {i: float(steps[i] - 1 / rate) for i in jumps.tolist()}
    lag = np.append(0, np.cumsum(steps - 1 / rate))
    back = max(1, min(round(_LOOK_BACK * rate), len(lag) // 4))
    ahead = max(1, round(patience * rate))
    floors = lag[: len(lag) // back * back].reshape(-1, back).min(axis=1)
    noise = float(np.median(np.abs(np.diff(floors))))
    # A loss only ever raises the floor, so its falls show how far mere delays can raise it.
    brief = floor_ahead(lag, ahead // 2)[: -ahead // 2]
    fall = float((brief - floor_ahead(brief, ahead)).max(initial=0))
    threshold = max(min(10 * noise, _SURE_LOSS), min(3 * fall, _JITTER), 2.5 / rate, _LEAST_LOSS)
    after, before = floor_ahead(lag, ahead), floor_behind(lag, back)
    rise = after[1:] - before[:-1]  # across each step
    # At either end a burst or a backlog cannot be told from a loss unless it is long.
    margin = np.full(len(rise), threshold)
    margin[-ahead:] += max(0.0, (floor_ahead(lag, back) - after).max())  # the worst backlog so far
    margin[: back // 2] = margin[-min(back, ahead) :] = margin[-1] + 1
    climbs = _steepest(np.diff(after), rise > margin, back, threshold)
    # Delayed packets just before a loss make the floor climb in several steps. The last is it.
    places: list[int] = []
    for i in reversed(climbs):
        if not places or places[0] - i > _JITTER * rate:
            places.insert(0, i)
    losses, counted = {}, 0
    for i, following in zip(places, [*places[1:], len(rise)], strict=False):
        first, counted = max(i - back, counted), min(following, i + back)
        losses[i] = float(after[counted] - after[first])
    return losses


def floor_ahead(lag: Array, length: int) -> Array:
    """Return the least of each value and those after it, `length` in all."""
    floor, covered = lag.copy(), 1
    while covered < min(length, len(lag)):
        shift = min(covered, length - covered)
        floor[:-shift] = np.minimum(floor[:-shift], floor[shift:])
        covered += shift
    return floor


def floor_behind(lag: Array, length: int) -> Array:
    """Return the least of each value and those before it, `length` in all."""
    return floor_ahead(lag[::-1], length)[::-1]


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
    """Return for each sample the latest time at which it can have been taken.

    Some programs pass a burst on in small chunks, one for each frame of their display. Then even
    the last chunk is stamped late. But the whole burst had been taken by the time that its first
    chunk was sent, and that dates its last sample.
    """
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
    """Return the times at which the samples were taken, if they were stamped when sent.

    Such a timestamp is never too early. So a sample is dated back from the later samples that were
    sent with the least delay.
    """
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

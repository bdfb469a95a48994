"""A sender's timestamps, judged again and again as they come, and put on the local clock."""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Marker
from bcigui.eeg.timing import (
    LONG_STEP,
    Stamping,
    are_exact,
    date_back,
    find_losses,
    floor_behind,
    judge_stamping,
    latest_times,
    measure_rate,
)
from bcigui.errors import Notice
from bcigui.sources.timing.clock import unix_time
from bcigui.sources.timing.probe import JUMP, PAUSE, Probe, keeps_pace

_KEPT_STAMPS = 10.0  # s
_JUDGE_EVERY = 3.0  # s
_SEARCH_EVERY = 0.25  # s
_FLOOR_MEMORY = 3.0  # s; a loss too small to be found misdates the samples for so long
_EXACT_PATIENCE = 0.125  # s

_SANE_AGE = (-0.25, 1.0)  # s; how old the newest sample can be on arrival, if the clocks agree
_WATCH = 4.0  # s over which the smallest age is taken
_SETTLING = 3 * _WATCH  # s after connecting, within which a backlog from that time has cleared
_DRIFT = 0.05  # s of change in that age, beyond which the sender's clock is not the local one
_INSTANT = 1e-6  # s
_KEPT_TIMES = 15.0  # s; a loss has been found by then
_CLOCK_JUMPED = Notice("clock_reset", "The stream's clock jumped; its times were mapped anew.")


class StampHistory:
    """Keeps the last seconds of stamps, to follow rate and bursts, date samples and find losses.

    Telling a loss from a delay takes a moment, so it is reported about `patience` seconds late.
    """

    def __init__(self, rate: float, stamping: Stamping | None = None, burst: float = 0.0) -> None:
        """`burst` is the time between two deliveries."""
        self.rate, self.stamping = rate, stamping or Stamping()
        self._first_rate, self._burst = rate, burst
        self.clear()

    @property
    def patience(self) -> float:
        return max(1.0, 2.5 * self._burst, 2.5 * self.stamping.interval)

    def clear(self) -> None:
        """Start again after a break."""
        self._pieces = [np.empty(0)]
        self.count = 0  # of the samples since then
        self._judged_at = self._searched_at = self._settled = 0  # values of `count`
        self._lost: dict[int, float] = {}  # the sample after each loss → seconds

    def add(self, stamps: Array) -> None:
        self._pieces.append(stamps)
        self.count += len(stamps)

    def judge_if_due(self) -> bool:
        """Measure rate and bursts again if a few seconds have passed, and say whether they had."""
        if self.count - self._judged_at < _JUDGE_EVERY * self.rate:
            return False
        self._judged_at, steps = self.count, self._steps()
        self.rate = measure_rate(steps, self._first_rate)
        self.stamping = judge_stamping(np.append(0, np.cumsum(steps)), self.rate)
        return True

    def newest_times(self, n: int) -> Array:
        """Return when the last `n` samples were taken, on the clock of their stamps."""
        if not self.stamping.when_sent:
            return self._pieces[-1] if len(self._pieces[-1]) == n else self._stamps()[-n:]
        recent = round(_FLOOR_MEMORY * self.rate)
        unbroken = self.count - max(self._lost, default=0)
        stamps = self._stamps()[-max(n, min(n + recent + round(self.rate), unbroken)) :]
        # The burst that would date the newest samples has not ended, so those before it must do.
        ramp = np.arange(len(stamps)) / self.rate
        floor = floor_behind(latest_times(stamps, self.rate, self.stamping) - ramp, recent)
        return np.minimum(date_back(stamps, self.rate, self.stamping), floor + ramp)[-n:]

    def take_losses(self, final: bool = False) -> dict[int, float]:
        """Return the losses that have become certain: `count` before each → seconds lost."""
        if not final and self.count - self._searched_at < _SEARCH_EVERY * self.rate:
            return {}
        self._searched_at, steps = self.count, self._steps()
        first = self.count - len(steps)  # the sample after the first step
        if not (steps[max(0, self._settled - first) :] * self.rate > LONG_STEP).any():
            self._settled = self.count
            return {}
        wait = 0.0 if final else _EXACT_PATIENCE if are_exact(steps) else self.patience
        stop = self.count - round(wait * self.rate)
        found = find_losses(steps, self.rate, self.patience) if len(steps) > 8 else {}
        new = {first + i: lost for i, lost in found.items() if self._settled <= first + i < stop}
        self._settled = max(self._settled, stop)
        self._lost = {sample: s for sample, s in (self._lost | new).items() if sample >= first}
        return new

    def _stamps(self) -> Array:
        newest = len(self._pieces[-1])
        kept = max(newest, round(max(_KEPT_STAMPS, 4 * self.patience) * self.rate))
        self._pieces = [np.concatenate(self._pieces)[-kept:]]
        return self._pieces[0]

    def _steps(self) -> Array:
        """Return the steps between the stamps, less the losses that are known."""
        steps = np.diff(self._stamps())
        for sample, lost in self._lost.items():
            if (index := sample - self.count + len(steps)) >= 0:
                steps[index] -= lost
        return steps


def gap_marker(time: float, lost_seconds: float, duration: float = 0.0) -> Marker:
    return Marker(float(time), GAP, float(duration), {"lost_seconds": round(lost_seconds, 6)})


class TimestampMapper:
    """Gives each sample its time, and finds the gaps.

    A sample's age is its time of arrival less its timestamp. Timestamps on the local clock are
    kept. Those on any other clock are shifted so that the samples with the shortest delay count
    as arriving at once, and the shift follows that clock when it drifts or resets.
    """

    def __init__(self, probe: Probe, correction: float, notify: Callable[[Notice], None]) -> None:
        self.correction = correction  # from the sender's machine to this one, where that is known
        self.shift = 0.0  # further, if the sender stamps with some other clock
        self.history = StampHistory(probe.rate, probe.stamping, probe.burst)
        self._recounter, self._stamps_usable = probe.recounter, probe.stamps_usable
        self._notify = notify
        self._last_stamp = self._last_time = -math.inf
        self._usual_age = self._unix_offset = 0.0
        self._youngest, self._watch_until = math.inf, probe.arrivals[-1] + _WATCH
        self._settled_at = probe.arrivals[-1] + _SETTLING
        self._late_since = math.inf  # the time from which every sample has come too late
        self._distrusted: list[tuple[float, float]] = []  # unused stamps, with their arrivals
        self._given: deque[tuple[int, Array]] = deque()  # recent times, and the count before them

    @property
    def marker_offset(self) -> float:
        """What turns a marker that is stamped by the samples' clock into local time."""
        offset, unix = self.correction + self.shift, self._unix_offset
        # Recounted stamps have left the sender's clock, which is Unix time unless it is LSL's.
        return unix if self._recounter and abs(unix - offset) < _SANE_AGE[1] else offset

    def start(self, probe: Probe, now: float) -> Array:
        """Place the first samples."""
        stamps, self._unix_offset = probe.stamps, now - unix_time()
        if not self._stamps_usable:
            stamps, self.correction = probe.arrivals, 0.0
        self._usual_age = self._adopt(float((probe.arrivals - stamps).min()) - self.correction)
        return self._follow(stamps)

    def place(self, stamps: Array, arrival: float, resumed: bool) -> tuple[Array, list[Marker]]:
        """Return the times of samples that have just arrived, and the breaks among them.

        `resumed` says that they end a silence.
        """
        if self._recounter:
            stamps = self._recounter(stamps)
        gaps = [] if self._stamps_usable else self._reconsider(stamps, arrival)
        if not self._stamps_usable:
            stamps, self.correction = np.full(len(stamps), arrival), 0.0
        newest = float(stamps[-1])
        surprise = newest - self._last_stamp - len(stamps) * self._period
        if resumed or not -JUMP < surprise < JUMP:
            times, breaks = self._place_broken(stamps, arrival, resumed)
            return times, gaps + breaks
        age = arrival - newest - self.correction - self.shift
        self._youngest = min(self._youngest, age)
        if age > self._usual_age + PAUSE:
            self._late_since = min(self._late_since, self._last_time + self._period)
        else:
            self._late_since = math.inf
        gaps += self._follow_drift(arrival) if arrival > self._watch_until else []
        return self._follow(stamps), gaps

    def review(self, final: bool = False) -> list[Marker]:
        """Return the losses that have become certain since the last call."""
        losses = self.history.take_losses(final)
        return [gap_marker(self._time_of(sample), lost) for sample, lost in losses.items()]

    def interrupt(self) -> list[Marker]:
        """Return the losses among the samples so far, and start again after a break."""
        gaps = self.review(final=True)
        self.history.clear()
        self._given.clear()
        return gaps

    @property
    def _period(self) -> float:
        return 1 / self.history.rate

    def _time_of(self, sample: int) -> float:
        first, times = next((e for e in reversed(self._given) if e[0] <= sample), self._given[0])
        return float(times[max(0, sample - first)])

    def _follow(self, stamps: Array) -> Array:
        first = self.history.count
        self.history.add(stamps)
        times, offset = self.history.newest_times(len(stamps)), self.correction + self.shift
        times = times + offset if offset else times
        if times.tolist() != sorted(times.tolist()):  # of two out of order, the late one is wrong
            times = np.minimum.accumulate(times[::-1])[::-1]
        if times[0] <= self._last_time:  # no two get the same time, so a gap finds its sample
            times = np.maximum(times, self._last_time + _INSTANT * np.arange(1, len(times) + 1))
        self._last_stamp, self._last_time = float(stamps[-1]), float(times[-1])
        self._given.append((first, times))
        while (first - self._given[0][0] - len(self._given[0][1])) * self._period > _KEPT_TIMES:
            self._given.popleft()
        return times

    def _reconsider(self, stamps: Array, arrival: float) -> list[Marker]:
        """Go back to the sender's stamps if they only seemed off pace, as behind a backlog."""
        self._distrusted.append((float(stamps[-1]), arrival))
        if arrival - self._distrusted[0][1] < _WATCH:
            return []
        (newest, arrivals), self._distrusted = np.transpose(self._distrusted), []
        if not keeps_pace(newest, arrivals):
            return []
        gaps, self._stamps_usable = self.interrupt(), True
        self._usual_age = self._adopt(float((arrivals - newest).min()) - self.correction)
        self._last_stamp = float(stamps[0]) - self._period
        self._youngest, self._watch_until = math.inf, arrival + _WATCH
        message = "The stream's timestamps keep pace with real time after all, and are used again."
        self._notify(Notice("times_restored", message))
        return gaps

    def _place_broken(
        self, stamps: Array, arrival: float, resumed: bool
    ) -> tuple[Array, list[Marker]]:
        """Place samples among which the stamps jump, one unbroken stretch at a time."""
        edges = [0, *(np.flatnonzero(np.abs(np.diff(stamps)) > JUMP) + 1), len(stamps)]
        pieces, gaps = [], []
        for first, stop in pairwise(edges):
            stretch = stamps[first:stop]
            due = arrival - (len(stamps) - stop) * self._period
            age = due - stretch[-1] - self.correction - self.shift
            stale = resumed and stop == len(stamps) and age > self._usual_age + PAUSE
            wrong = stretch[0] < self._last_stamp - JUMP or age < self._usual_age - JUMP or stale
            if wrong:
                self._rebase(stretch, due, resumed)
            if wrong or resumed:
                times, found = self._follow_break(stretch, resumed)
            else:
                times, found = self._follow(stretch), []
            pieces.append(times)
            gaps += found
            resumed = False
        self._youngest, self._watch_until = math.inf, arrival + _WATCH
        return np.concatenate(pieces), gaps

    def _rebase(self, stamps: Array, arrival: float, resumed: bool) -> None:
        self._usual_age = self._adopt(arrival - stamps[-1] - self.correction)
        if self.shift and not resumed and (pause := self._pause_before(stamps)) < PAUSE:
            self.shift -= pause
        self._late_since = math.inf
        self._notify(_CLOCK_JUMPED)

    def _follow_break(self, stamps: Array, resumed: bool) -> tuple[Array, list[Marker]]:
        gaps = self.interrupt()
        pause = max(self._pause_before(stamps), 0.0)
        times = self._follow(stamps)
        if resumed or pause >= PAUSE:
            gaps.append(gap_marker(times[0], pause))
        return times, gaps

    def _pause_before(self, stamps: Array) -> float:
        first = date_back(stamps, self.history.rate, self.history.stamping)[0]
        return float(first + self.correction + self.shift - self._last_time - self._period)

    def _adopt(self, age: float) -> float:
        """Shift the clock if `age` is impossible; return the smallest age that remains."""
        if _SANE_AGE[0] <= age <= _SANE_AGE[1] and not self._recounter:
            self.shift = 0.0
            return age
        self.shift = age
        message = "The stream's timestamps are on a clock of their own; they were mapped to ours."
        self._notify(Notice("clock_mapped", message))
        return 0.0

    def _follow_drift(self, now: float) -> list[Marker]:
        """Correct the shift. If the sender has paused, return a gap over the samples since then.

        A sender whose clock stops during a short pause stamps all later samples too early. At
        first that looks like a stalled network, but a network catches up and this sender does not.
        """
        drift, gaps = self._youngest - self._usual_age, []
        unshifted_age = self._youngest + self.shift
        if now < self._settled_at and drift < -_DRIFT and unshifted_age > -_DRIFT / 5:
            # No clock has moved: every sample was held up while connecting.
            self._usual_age, drift = self._adopt(unshifted_age), 0.0
        elif drift > PAUSE and self._late_since <= self._last_time:
            duration = self._last_time + self._period - self._late_since
            gaps.append(gap_marker(self._late_since, drift, duration))
            self._late_since = math.inf
            self._notify(_CLOCK_JUMPED)
        elif not self.shift and abs(drift) > _DRIFT:
            message = "The stream's timestamps drift away from real time; they are being corrected."
            self._notify(Notice("clock_drift", message))
        if self.shift or abs(drift) > _DRIFT:
            self.shift += drift
        self._youngest, self._watch_until = math.inf, now + _WATCH
        return gaps

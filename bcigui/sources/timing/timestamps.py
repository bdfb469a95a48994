"""A sender's timestamps, put on the local clock."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.errors import Notice
from bcigui.sources.timing.loss import LossDetector, gap_marker
from bcigui.sources.timing.rate import JUMP, Timing

_SANE_AGE = (-0.25, 1.0)  # s; how old the newest sample can be on arrival, if the clocks agree
_PAUSE = 0.25  # s; the shortest pause of a sender that counts as a loss, if its stamps hide it
_WATCH = 4.0  # s over which the smallest age is taken
_DRIFT = 0.05  # s of change in that age, beyond which the sender's clock is not the local one
_CATCH_UP = 1.01  # spread samples slightly wide, so that every burst's end pulls them back
_CLOCK_JUMPED = Notice("clock_reset", "The stream's clock jumped; its times were mapped anew.")


class TimestampMapper:
    """Gives each sample its time, and finds the gaps.

    A sample's age is its time of arrival less its timestamp. Timestamps on the local clock are
    kept. Those on any other clock are shifted so that the samples with the shortest delay count
    as arriving at once, and the shift follows that clock when it drifts or resets.
    """

    def __init__(self, timing: Timing, correction: float, notify: Callable[[Notice], None]) -> None:
        self.correction = correction  # from the sender's machine to this one, where that is known
        self.shift = 0.0  # further, if the sender stamps with some other clock
        self.loss = LossDetector(timing.period, patience=max(1.0, 2.5 * timing.burst))
        self._timing = timing
        self._notify = notify
        self._last_stamp = self._last_time = -math.inf
        self._usual_age = 0.0
        self._youngest, self._watch_until = math.inf, math.inf
        self._late_since = math.inf  # the time from which every sample has come too late
        self._unspread = 0.0  # s lost, which spread-out times have yet to skip

    def start(self, stamps: Array, arrivals: Array) -> Array:
        """Place the first samples, each with its time of arrival."""
        period = self.loss.period
        if self._timing.stamps_usable:
            stamps = _without_resets(stamps, arrivals, period)
        else:
            stamps, self.correction = arrivals, 0.0
        self._usual_age = self._adopt(float((arrivals - stamps).min()) - self.correction)
        if self._timing.clumped:
            line = stamps - period * np.arange(1, len(stamps) + 1)
            self._last_time = float(line.min()) + self.correction + self.shift
        self._watch_until = arrivals[-1] + _WATCH
        return self._follow(stamps)

    def place(self, stamps: Array, arrival: float, resumed: bool) -> tuple[Array, list[Marker]]:
        """Return the times of samples that have just arrived, and the breaks among them.

        `resumed` says that they end a silence.
        """
        if not self._timing.stamps_usable:
            stamps, self.correction = np.full(len(stamps), arrival), 0.0
        newest = float(stamps[-1])
        surprise = newest - self._last_stamp - len(stamps) * self.loss.period
        if resumed or not -JUMP < surprise < JUMP:
            return self._place_broken(stamps, arrival, resumed)
        age = arrival - newest - self.correction - self.shift
        self._youngest = min(self._youngest, age)
        if age > self._usual_age + _PAUSE:
            self._late_since = min(self._late_since, self._last_time + self.loss.period)
        else:
            self._late_since = math.inf
        gaps = self._follow_drift(arrival) if arrival > self._watch_until else []
        return self._follow(stamps), gaps

    def review(self) -> list[Marker]:
        """Return the losses that have become certain since the last call."""
        gaps = self.loss.review()
        for gap in gaps:
            self._unspread += float(gap.details["lost_seconds"])
        return gaps

    def _follow(self, stamps: Array) -> Array:
        offset = self.correction + self.shift
        times = stamps + offset if offset else stamps
        if self._timing.clumped:
            times = self._spread(times)
        elif times.tolist() != sorted(times.tolist()):  # of two out of order, the late one is wrong
            times = np.minimum.accumulate(times[::-1])[::-1]
        if times[0] < self._last_time:
            times = np.maximum(times, self._last_time)
        self._last_stamp, self._last_time = float(stamps[-1]), float(times[-1])
        self.loss.add(stamps, times)
        return times

    def _spread(self, times: Array) -> Array:
        """Space samples a period apart, but put none later than its stamp."""
        ramp = np.arange(1, len(times) + 1) * (self.loss.period * _CATCH_UP)
        start, self._unspread = self._last_time + self._unspread, 0.0
        return np.minimum(np.minimum.accumulate(times - ramp), start) + ramp

    def _place_broken(
        self, stamps: Array, arrival: float, resumed: bool
    ) -> tuple[Array, list[Marker]]:
        """Place samples among which the stamps jump, one unbroken stretch at a time."""
        edges = [0, *(np.flatnonzero(np.abs(np.diff(stamps)) > JUMP) + 1), len(stamps)]
        pieces, gaps = [], []
        for first, stop in pairwise(edges):
            stretch = stamps[first:stop]
            due = arrival - (len(stamps) - stop) * self.loss.period
            age = due - stretch[-1] - self.correction - self.shift
            stale = resumed and stop == len(stamps) and age > self._usual_age + _PAUSE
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
        if self.shift and not resumed and (pause := self._pause_before(stamps)) < _PAUSE:
            self.shift -= pause
        self._late_since = math.inf
        self._notify(_CLOCK_JUMPED)

    def _follow_break(self, stamps: Array, resumed: bool) -> tuple[Array, list[Marker]]:
        gaps = self.loss.interrupt()
        pause = self._pause_before(stamps)
        self._unspread = pause = max(pause, 0.0)
        times = self._follow(stamps)
        if resumed or pause >= _PAUSE:
            gaps.append(gap_marker(times[0], pause))
        return times, gaps

    def _pause_before(self, stamps: Array) -> float:
        period = self.loss.period
        first = stamps[-1] - (len(stamps) - 1) * period if self._timing.clumped else stamps[0]
        return float(first + self.correction + self.shift - self._last_time - period)

    def _adopt(self, age: float) -> float:
        """Shift the clock if `age` is impossible; return the smallest age that remains."""
        if _SANE_AGE[0] <= age <= _SANE_AGE[1]:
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
        if drift > _PAUSE and self._late_since <= self._last_time:
            duration = self._last_time + self.loss.period - self._late_since
            gaps.append(gap_marker(self._late_since, drift, duration))
            self._late_since, self._unspread = math.inf, drift
            self._notify(_CLOCK_JUMPED)
        elif not self.shift and abs(drift) > _DRIFT:
            message = "The stream's timestamps drift away from real time; they are being corrected."
            self._notify(Notice("clock_drift", message))
        if self.shift or abs(drift) > _DRIFT:
            self.shift += drift
        self._youngest, self._watch_until = math.inf, now + _WATCH
        return gaps


def _without_resets(stamps: Array, arrivals: Array, period: float) -> Array:
    """Move what precedes a jump of the clock onto the clock that follows it.

    A sender that counts from zero has one: LSL replaces a stamp of 0 by the present.
    """
    steps = np.diff(stamps)
    jumped = (steps < -JUMP) | (steps > arrivals[-1] - arrivals[0] + 2 * JUMP)
    jumps = np.where(jumped, steps - period, 0.0)
    return stamps + np.append(np.cumsum(jumps[::-1])[::-1], 0.0)

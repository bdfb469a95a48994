"""Telling lost samples from late ones."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Marker

_CHECK_EVERY = 0.25  # s of samples
_MEMORY = 4  # times the patience
_MOST_TOLERATED = 0.15  # s; however a stream jitters, a lasting step above this is a loss
_EXACT = 1e-5  # s of jitter, below which the sender computes its stamps


def gap_marker(time: float, lost_seconds: float, duration: float = 0.0) -> Marker:
    return Marker(float(time), GAP, float(duration), {"lost_seconds": round(lost_seconds, 6)})


class LossDetector:
    """Finds lost samples from the timestamps.

    A sample's lateness is its timestamp less the time that a steady rate would give it. After a
    burst or a delay the lateness returns to its old level; after a loss it stays higher. Telling
    which takes a moment, so a gap is reported up to `patience` seconds late.
    """

    def __init__(self, period: float, patience: float) -> None:
        self.period = period  # refined as samples come
        self.seconds = 0.0  # of samples from which `period` is measured
        self._patience = max(2, round(patience / period))  # samples
        self._batch = max(1, round(_CHECK_EVERY / period))
        self._count = 0
        self._forget()

    def add(self, stamps: Array, times: Array) -> None:
        """Take the sender's `stamps` and the `times` that they were given."""
        self._new.append((stamps, times))
        self._n_new += len(stamps)

    def review(self) -> list[Marker]:
        """Return the gaps that have become certain."""
        return self._check(final=False) if self._n_new >= self._batch else []

    def interrupt(self) -> list[Marker]:
        """Return the gaps among the samples so far, and start again after a break."""
        gaps = self._check(final=True)
        self._forget()
        return gaps

    def _forget(self) -> None:
        self._new: list[tuple[Array, Array]] = []
        self._n_new = 0
        self._steps = self._times = np.empty(0)  # each sample's distance from the one before
        self._last_stamp: float | None = None
        self._judged = 0

    def _check(self, final: bool) -> list[Marker]:
        self._absorb()
        if not len(self._steps):
            return []
        lateness = np.cumsum(self._steps - self.period)
        # A loss only ever raises the lateness, so its falls measure the jitter alone.
        jitter = float((np.maximum.accumulate(lateness) - lateness).max())
        tolerance = self.period / 2 + min(2 * jitter, _MOST_TOLERATED)
        wait = 0 if final else self._batch // 2 if jitter < _EXACT else self._patience
        first, stop = self._judged, max(self._judged, len(lateness) - wait)
        gaps = []
        for at in first + np.flatnonzero(self._steps[first:stop] > self.period + tolerance):
            before = lateness[max(0, at - self._patience) : at].min()
            rise = lateness[at : at + self._patience].min() - before
            lost = float(min(rise, self._steps[at] - self.period))
            if lost > tolerance:
                gaps.append(gap_marker(self._times[at], lost))
                lateness[at:] -= lost
                self._steps[at] -= lost
        self._settle(stop)
        return gaps

    def _absorb(self) -> None:
        if not self._new:
            return
        stamps, times = (np.concatenate(part) for part in zip(*self._new, strict=True))
        before = stamps[0] - self.period if self._last_stamp is None else self._last_stamp
        self._steps = np.concatenate([self._steps, np.diff(stamps, prepend=before)])
        self._times = np.concatenate([self._times, times])
        self._new, self._n_new, self._last_stamp = [], 0, stamps[-1]

    def _settle(self, stop: int) -> None:
        """Use the samples up to `stop` to refine the period, and drop the oldest."""
        self.seconds += float(self._steps[self._judged : stop].sum())
        self._count += stop - self._judged
        if self.seconds > 0 and self._count > 20 * self._patience:
            self.period = self.seconds / self._count
        drop = max(0, stop - _MEMORY * self._patience)
        self._steps, self._times, self._judged = self._steps[drop:], self._times[drop:], stop - drop

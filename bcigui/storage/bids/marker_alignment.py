"""Finding the sample that is nearest in time to a marker."""

from collections import deque

import numpy as np

from bcigui.eeg.arrays import Array

_REMEMBERED = 120.0  # s


def nearest(times: Array, time: float) -> int:
    """Return the index of the entry of the sorted `times` that is nearest to `time`."""
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    return after - 1 if after and time - times[after - 1] < times[after] - time else after


class RecentTimes:
    """The timestamps of a growing recording, of which only the last two minutes are kept."""

    def __init__(self, sfreq: float) -> None:
        self.n_samples = 0
        self.latest = -np.inf
        self._first = 0.0
        self._capacity = _REMEMBERED * sfreq
        self._chunks: deque[tuple[int, Array]] = deque()  # first sample, timestamps

    def extend(self, times: Array) -> None:
        if not len(times):
            return
        if not self.n_samples:
            self._first = float(times[0])
        self._chunks.append((self.n_samples, np.array(times, float)))
        self.n_samples += len(times)
        self.latest = float(times[-1])
        while len(self._chunks) > 2 and self.n_samples - self._chunks[2][0] > self._capacity:
            self._chunks.popleft()

    def sample_at(self, time: float) -> int:
        """Return the nearest sample; for a time that is no longer kept, an interpolated one."""
        best, distance = self.n_samples - 1, np.inf
        if not time <= self.latest:
            return best
        for start, times in reversed(self._chunks):
            i = nearest(times, time)
            if abs(times[i] - time) <= distance:
                best, distance = start + i, abs(times[i] - time)
            if times[0] < time:
                return best
        return round(float(np.interp(time, [self._first, times[0]], [0, start])))

"""Whether samples are coming, and how fast."""

from collections import deque

_RATE_SECONDS = 10.0
_STALE = 0.2  # s without samples after which an output no longer describes the present
_SILENT = (0.9, 1.8)  # s without samples before the alarm; longer for a sender that bursts


class StreamHealth:
    """One thread calls `beat`; any may ask. Times are on the source's clock."""

    def __init__(self, now: float) -> None:
        self.heard = now
        self.rate: float | None = None  # Hz, from the timestamps of the last seconds
        self._burst = _SILENT[1] / 3  # the longest usual wait between two chunks
        self._count = 0
        self._marks: deque[tuple[float, int]] = deque()  # (time of the newest sample, count)

    def beat(self, now: float, n_samples: int, newest: float) -> None:
        wait, self.heard = now - self.heard, now
        if wait > _SILENT[1]:
            self._marks.clear()
        else:
            self._burst = max(wait, self._burst * (1 - wait / 2))
        self._count += n_samples
        marks = self._marks
        if not marks or newest - marks[-1][0] >= 0.5:
            marks.append((newest, self._count))
            while newest - marks[0][0] > _RATE_SECONDS:
                marks.popleft()
            if len(marks) > 2:
                self.rate = (self._count - marks[0][1]) / (newest - marks[0][0])

    def stale(self, now: float) -> bool:
        return now - self.heard > max(_STALE, 1.5 * self._burst)

    def silent(self, now: float) -> bool:
        return now - self.heard > min(max(_SILENT[0], 3 * self._burst), _SILENT[1])

"""Whether samples are coming, and how fast."""

from collections import deque

_RATE_SECONDS = 10.0
_STALE = 0.2  # s without samples after which an output no longer describes the present
_SILENT = (0.9, 1.8)  # s without samples before the alarm; longer for a sender that bursts


class StreamHealth:
    """One thread calls `note_chunk`; any may ask. Times are on the source's clock."""

    def __init__(self, now: float) -> None:
        self._last_arrival = now
        self.rate: float | None = None  # Hz, from the timestamps of the last seconds
        self._usual_wait = _SILENT[1] / 3  # the longest usual wait between two chunks
        self._count = 0
        self._counts: deque[tuple[float, int]] = deque()  # (time of the newest sample, count)

    def note_chunk(self, now: float, n_samples: int, newest: float) -> None:
        wait, self._last_arrival = now - self._last_arrival, now
        if wait > _SILENT[1]:
            self._counts.clear()
        else:
            self._usual_wait = max(wait, self._usual_wait * (1 - wait / 2))
        self._count += n_samples
        counts = self._counts
        if not counts or newest - counts[-1][0] >= 0.5:
            counts.append((newest, self._count))
            while newest - counts[0][0] > _RATE_SECONDS:
                counts.popleft()
            if len(counts) > 2:
                self.rate = (self._count - counts[0][1]) / (newest - counts[0][0])

    def stale(self, now: float) -> bool:
        return now - self._last_arrival > max(_STALE, 1.5 * self._usual_wait)

    def silent(self, now: float) -> bool:
        return now - self._last_arrival > min(max(_SILENT[0], 3 * self._usual_wait), _SILENT[1])

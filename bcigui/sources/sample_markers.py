"""Markers that the samples themselves give: invalid stretches, trigger codes, lost packets."""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Marker, label_key
from bcigui.eeg.vendors.counters import PacketCounter
from bcigui.sources.timing.timestamps import gap_marker

_LONGEST_STRETCH = 1.0  # s; a longer one is reported in pieces, so that a recording has it
_SAME_LOSS = 0.25  # s by which timestamps may misplace or misjudge a loss


class InvalidWatcher:
    """Marks the stretches in which a channel in use is NaN or infinite.

    A channel that stays invalid while others work is `dead`. It would spoil every trial, so it is
    ignored until it has values again.
    """

    def __init__(self, period: float, first: Array) -> None:
        """`first` is (channels, samples), the stream's beginning."""
        self._period = period
        empty = ~np.isfinite(first).any(axis=1)
        self.dead: Array = np.asarray(empty & ~empty.all())  # (channels,)
        self._since: float | None = None
        self._until = 0.0

    def __call__(self, data: Array, times: Array, channels: Sequence[Channel]) -> list[Marker]:
        valid = np.isfinite(data)
        if self._since is None and valid.all():
            self.dead[:] = False
            return []
        self.dead &= ~valid[:, -1]
        watched = ~self.dead & [channel.enabled and channel.type != "other" for channel in channels]
        markers = self._stretches(np.asarray(~valid[watched].all(axis=0)), times)
        if self._since is not None and self._until - self._since >= _LONGEST_STRETCH:
            markers.append(self._close(self._since))
            if valid[watched, -1].any():
                self.dead |= watched & ~valid[:, -1]
        return markers

    def _stretches(self, invalid: Array, times: Array) -> list[Marker]:
        """Return the stretches that have ended, and remember the one that has not."""
        markers = []
        for edge in np.flatnonzero(np.diff(invalid, prepend=self._since is not None)):
            if self._since is None:
                self._since = float(times[edge])
            else:
                self._until = float(times[edge - 1]) if edge else self._until
                markers.append(self._close(self._since))
        self._until = float(times[-1])
        return markers

    def _close(self, since: float) -> Marker:
        self._since = None
        duration = self._until + self._period - since
        return gap_marker(since, duration, duration)


class LossWatcher:
    """Marks the skips of a packet counter, and merges them with the gaps in the timestamps.

    The counter is exact and prompt. Only the timestamps show the loss of whole rounds.
    """

    def __init__(self, first: Array, rows: Iterable[int], sfreq: float, burst: float) -> None:
        """`first` is (channels, samples); `burst` is the time between two deliveries."""
        counters = ((row, PacketCounter(first[row])) for row in rows)
        self._counters = [(row, counter) for row, counter in counters if counter.usable][:1]
        self._sfreq, self._near = sfreq, _SAME_LOSS + burst
        self._counted: deque[Marker] = deque(maxlen=1000)

    def __call__(self, values: Array, times: Array, stamp_gaps: list[Marker]) -> list[Marker]:
        """Return each loss once. `values` is (channels, samples)."""
        gaps = [rest for gap in stamp_gaps if (rest := self._not_counted(gap))]
        counted = [
            gap_marker(times[index], lost / self._sfreq)
            for row, counter in self._counters
            for index, lost in counter.push(values[row])
            if not any(gap.time == times[index] for gap in gaps)
        ]
        self._counted += counted
        return gaps + counted

    def _not_counted(self, gap: Marker) -> Marker | None:
        near = [other for other in self._counted if abs(other.time - gap.time) <= self._near]
        if not near:
            return gap
        rest = lost_seconds(gap) - sum(map(lost_seconds, near))
        lost = rest if rest > _SAME_LOSS else 0.0
        # A gap with a duration covers wrongly timed samples, which the counter's gap does not.
        return gap_marker(gap.time, lost, gap.duration) if lost or gap.duration else None


def lost_seconds(gap: Marker) -> float:
    return float(gap.details.get("lost_seconds", 0.0))


class RepeatFilter:
    """Drops a marker that another channel or stream has given already.

    Some amplifiers send each code twice: in a trigger channel, and in their marker stream.
    """

    def __init__(self, sfreq: float) -> None:
        self._near = 2 / sfreq
        self._recent: deque[tuple[object, float, str]] = deque(maxlen=256)

    def __call__(self, markers: list[Marker], origin: object) -> list[Marker]:
        fresh = [marker for marker in markers if not self._is_repeat(marker, origin)]
        self._recent += [(origin, marker.time, label_key(marker.label)) for marker in fresh]
        return fresh

    def _is_repeat(self, marker: Marker, origin: object) -> bool:
        key = label_key(marker.label)
        return any(
            other_key == key and other_origin != origin and abs(time - marker.time) < self._near
            for other_origin, time, other_key in self._recent
        )

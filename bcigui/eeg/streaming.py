"""Samples that arrive piece by piece: a source's chunk, and a buffer of the most recent ones."""

import threading
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker

Rows = slice | list[int]
_ALL = slice(None)


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples, possibly none, and the markers that arrived with them.

    A marker may lie before or after these samples. Lost samples are not filled in: a `GAP`
    marker stands at the first sample after them, with `details["lost_seconds"]`.
    """

    data: Array  # (channels, samples), float32, µV; NaN where the amplifier sent NaN
    times: Array  # (samples,), float64, seconds on the source's clock, never decreasing
    markers: tuple[Marker, ...] = ()


class RingBuffer:
    """Keeps the last `capacity` samples for one writer and any number of readers.

    Readers get copies, oldest first: float32 (channels, samples) and float64 (samples,).
    `rows` restricts the copy to some channels.
    """

    def __init__(self, n_channels: int, capacity: int) -> None:
        self.capacity = capacity
        self._data = np.zeros((n_channels, capacity), np.float32)
        self._times = np.zeros(capacity)
        self.count = 0  # how many samples were ever written
        self._lock = threading.Lock()

    def write(self, data: Array, times: Array) -> None:
        kept = min(len(times), self.capacity)
        skipped = len(times) - kept
        with self._lock:
            tail, head = self._slices(self.count + skipped, kept)
            split = len(times) - head.stop
            self._data[:, tail], self._data[:, head] = data[:, skipped:split], data[:, split:]
            self._times[tail], self._times[head] = times[skipped:split], times[split:]
            self.count += len(times)

    def latest(self, n: int, rows: Rows = _ALL) -> tuple[Array, Array]:
        """Return the last `n` samples and their times, or as many as there are."""
        with self._lock:
            return self._copy(n, rows)

    def since(self, count: int, rows: Rows = _ALL) -> tuple[Array, Array, int]:
        """Return what is left of the samples after the first `count`, and the new count."""
        with self._lock:
            return *self._copy(self.count - count, rows), self.count

    def _copy(self, n: int, rows: Rows) -> tuple[Array, Array]:
        n = max(0, min(n, self.count, self.capacity))
        parts = self._slices(self.count - n, n)
        data = np.hstack([self._data[rows, part] for part in parts])
        return data, np.hstack([self._times[part] for part in parts])

    def _slices(self, first: int, n: int) -> tuple[slice, slice]:
        """Return where `n` samples lie: up to the end of the storage, and from its start."""
        start = first % self.capacity
        stop = min(start + n, self.capacity)
        return slice(start, stop), slice(0, n - (stop - start))

"""Causal conversion to a lower sampling rate."""

import math

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import StreamFilter, butterworth

SAME_RATE = 0.01  # rates this close count as equal: no band or window notices the difference
_CUTOFF = 0.36  # of the new rate


class Resampler:
    """Low-passes (channels, samples) and reads it off at a lower rate, chunk by chunk.

    Output j lies at input position j × `ratio`, between samples by linear interpolation.
    """

    def __init__(self, source_rate: float, target_rate: float) -> None:
        ratio = source_rate / target_rate
        whole = max(1, round(ratio))
        self.ratio: float = whole if abs(ratio / whole - 1) <= SAME_RATE else ratio
        low_pass = (0, _CUTOFF * target_rate)
        self._filter = (
            StreamFilter(butterworth(low_pass, source_rate, 6)) if self.ratio > 1 else None
        )
        self._seen = 0
        self._last: Array | None = None

    def produced(self, n_inputs: int) -> int:
        """Return how many outputs the first `n_inputs` samples give."""
        return math.floor((n_inputs - 1) / self.ratio) + 1

    def needed(self, n_outputs: int) -> int:
        """Return how many samples give the first `n_outputs` outputs."""
        return math.ceil((n_outputs - 1) * self.ratio) + 1

    def __call__(self, data: Array) -> Array:
        if self._filter is None or not data.size:
            return data
        seen, self._seen = self._seen, self._seen + data.shape[1]
        if isinstance(self.ratio, int):
            return self._filter.every(data, self.ratio, -seen % self.ratio)
        smooth = self._filter(data)
        joined = np.hstack([smooth[:, :1] if self._last is None else self._last, smooth])
        self._last = smooth[:, -1:]
        at = np.arange(self.produced(seen), self.produced(self._seen)) * self.ratio - seen + 1
        below = np.clip(at.astype(int), 0, data.shape[1] - 1)
        return joined[:, below] * (below + 1 - at) + joined[:, below + 1] * (at - below)

"""One branch of a model on a stream: its filter's state, its recent signals and its scores.

A live step handles a few dozen numbers, so its cost is the count of NumPy calls. The layout here
keeps that count down: samples are rows, so a window is one contiguous block, and the filter's
state lies right after the newest sample, so filtering is one matrix product in place.
"""

import collections

import numpy as np

from bcigui.decoding.features import Kernel
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array

PIECE = 1024  # the most samples between two rounds of outputs, which bounds the buffer
REMEMBERED_STEPS = 750  # 30 s: the longest trial that adaptation can look back on
_BLOCK = 64  # samples filtered by one product


class Track:
    """Without `filtered`, the branch's temporal filter is skipped."""

    def __init__(self, branch: Branch, filtered: bool) -> None:
        self._sections = branch.sections if filtered else None
        self._order = 0 if self._sections is None else 2 * len(self._sections)
        self._keep = max(branch.n_live, branch.n_trial) + PIECE
        self._width = branch.spatial.shape[1]
        self._rows = np.zeros((2 * self._keep + self._order, self._width))
        self._flat = self._rows.reshape(-1)
        self._end = 0  # the row after the newest sample
        self._steps: dict[int, Array] = {}
        self.features: collections.deque[Array] = collections.deque(maxlen=REMEMBERED_STEPS)
        self.use(branch)

    def use(self, branch: Branch) -> None:
        self.branch = branch
        readout, feature = branch.readout, branch.feature
        self._offset = readout(np.zeros_like(readout.centre))
        unit = np.array_equal(readout.weights, np.eye(len(readout.weights)))
        self._weights = None if unit else readout.weights
        self._kernel = None
        if isinstance(feature, Kernel):
            self._kernel = feature.kernel.swapaxes(1, 2).reshape(len(feature.kernel), -1)

    def append(self, signals: Array) -> None:
        """Filter and keep (samples, signals)."""
        n, start = len(signals), self._end
        if n > _BLOCK:
            for at in range(0, n, _BLOCK):
                self.append(signals[at : at + _BLOCK])
            return
        if not 0 < start <= 2 * self._keep - n:
            start = self._rewind(signals[0])
        block = self._rows[start : start + self._order + n]
        block[self._order :] = signals
        if self._order:
            step = self._steps.get(n)
            block[...] = (self._step_matrix(n) if step is None else step).dot(block)
        self._end = start + n

    def step(self, back: int) -> Array:
        """Return the scores of the live window that ended `back` samples ago."""
        end = self._end - back
        if self._kernel is None:
            features = self.branch.feature(self._rows[end - self.branch.n_live : end].T)
        else:
            start = end - self.branch.n_live
            features = self._kernel.dot(self._flat[start * self._width : end * self._width])
        self.features.append(features)
        return (features if self._weights is None else self._weights.dot(features)) + self._offset

    def trial_scores(self) -> Array:
        end = max(self._end, self._keep)
        window = self._rows[end - self.branch.n_trial : end].T
        return self.branch.readout(self.branch.feature(window))

    def _rewind(self, first: Array) -> int:
        """Make room. At the start, the first sample stands for the unknown past, as in training."""
        keep, order, end = self._keep, self._order, self._end
        if end:
            self._rows[: keep + order] = self._rows[end - keep : end + order]
        elif self._sections is None:
            self._rows[:keep] = first
        else:
            from scipy.signal import sosfilt_zi

            state = np.outer(sosfilt_zi(self._sections), first)
            self._rows[:keep] = self._step_matrix(1)[0] @ np.vstack([state, first])
            self._rows[keep : keep + order] = state
        return keep

    def _step_matrix(self, n: int) -> Array:
        """Return the linear map from the rows [state, n samples] to [n outputs, next state]."""
        from scipy.signal import sosfilt

        basis = np.eye(self._order + n)
        before = basis[: self._order].reshape(-1, 2, len(basis))
        outputs, after = sosfilt(self._sections, basis[self._order :], axis=0, zi=before)
        self._steps[n] = np.vstack([outputs, after.reshape(self._order, -1)])
        return self._steps[n]

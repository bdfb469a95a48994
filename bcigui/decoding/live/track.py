"""One branch of a model on a stream: its filter's state, its recent signals and its scores.

A live step handles a few dozen numbers, so its cost is the count of NumPy calls. To keep that
down, one buffer holds, row by row:

    filtered samples … | the filter's state | samples that wait to be filtered

Filtering is then one matrix product in place. A slow-potential step does not even need that: the
filter is linear too, so it folds into the kernel, and the step is one product with the last rows.
"""

import collections

import numpy as np

from bcigui.decoding.algorithms.features import Kernel
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array

PIECE = 1024  # the most samples between two rounds of outputs, which bounds the buffer
REMEMBERED_STEPS = 750  # 30 s: the longest trial that adaptation can look back on
_MOST_WAITING = 64


class Track:
    """Without `filtered`, the branch's temporal filter is skipped."""

    def __init__(self, branch: Branch, filtered: bool) -> None:
        self._sections = branch.sections if filtered else None
        self._order = 0 if self._sections is None else 2 * len(self._sections)
        self._block = min(_MOST_WAITING, branch.n_live)
        self._keep = max(branch.n_live, branch.n_trial) + PIECE
        self._width = branch.spatial.shape[1]
        self._rows = np.zeros((2 * self._keep + self._order + self._block, self._width))
        self._flat = self._rows.reshape(-1)
        self._reach = (branch.n_live + self._order) * self._width  # of a folded kernel
        self._end = self._keep  # the row after the filtered samples
        self._top = self._end + self._order  # the row after the waiting ones
        self._limit = 0  # how far `_top` may go before they are filtered; 0 before any sample
        self._steps: dict[int, Array] = {}  # by the number of waiting samples
        self._folded: list[Array | None] = [None] * (self._block + 1)  # by the room that is left
        self._is_slow = branch.is_slow
        self.features: collections.deque[Array] = collections.deque(maxlen=REMEMBERED_STEPS)
        self.use(branch)

    def use(self, branch: Branch) -> None:
        """Go on with an adapted version of the branch."""
        self.branch, readout = branch, branch.readout
        self._offset = readout(np.zeros_like(readout.centre))
        unit = np.array_equal(readout.weights, np.eye(len(readout.weights)))
        self._weights = None if unit else readout.weights

    def append(self, signals: Array) -> None:
        """Take (samples, signals)."""
        top = self._top + len(signals)
        if top <= self._limit:
            self._rows[self._top : top] = signals
            self._top = top
            return
        if not self._limit:
            self._begin(signals[0])
        for at in range(0, len(signals), self._block):
            self._filter_waiting()
            self.append(signals[at : at + self._block])

    def append_product(self, samples: Array, filters: Array) -> None:
        """Take (samples, channels) × (channels, signals), in place where there is room."""
        top = self._top + len(samples)
        if top <= self._limit:
            samples.dot(filters, self._rows[self._top : top])
            self._top = top
        else:
            self.append(samples.dot(filters))

    def step(self, back: int) -> Array:
        """Return the scores of the live window that ended `back` samples ago."""
        if self._is_slow and not back:
            kernel, stop = self._folded[self._limit - self._top], self._top * self._width
            if kernel is None:
                kernel = self._fold()
            features = kernel.dot(self._flat[stop - self._reach : stop])
        else:
            features = self._measure(self.branch.n_live, back)
        self.features.append(features)
        return (features if self._weights is None else self._weights.dot(features)) + self._offset

    def trial_scores(self) -> Array:
        return self.branch.readout(self._measure(self.branch.n_trial, 0))

    def _measure(self, n_samples: int, back: int) -> Array:
        if self._limit:
            self._filter_waiting()
        end = self._end - back
        return self.branch.feature(self._rows[end - n_samples : end].T)

    def _begin(self, first: Array) -> None:
        """Let the first sample stand for the unknown past, as in training."""
        if self._sections is None:
            self._rows[: self._end] = first
            return
        from scipy.signal import sosfilt_zi

        state = np.outer(sosfilt_zi(self._sections), first)
        self._rows[: self._end] = self._step_matrix(1)[0] @ np.vstack([state, first])
        self._rows[self._end : self._top] = state

    def _filter_waiting(self) -> None:
        rows, order, keep = self._rows, self._order, self._keep
        waiting = self._top - self._end - order
        if waiting and order:
            block = rows[self._end : self._top]
            block[...] = self._step_matrix(waiting).dot(block)
        self._end += waiting
        if self._end > 2 * keep:
            rows[: keep + order] = rows[self._end - keep : self._top]
            self._end, self._top = keep, keep + order
        self._limit = self._top + self._block

    def _step_matrix(self, n: int) -> Array:
        """Return the linear map from the rows [state, n samples] to [n outputs, next state]."""
        if n not in self._steps:
            from scipy.signal import sosfilt

            basis = np.eye(self._order + n)
            before = basis[: self._order].reshape(-1, 2, len(basis))
            outputs, after = sosfilt(self._sections, basis[self._order :], axis=0, zi=before)
            self._steps[n] = np.vstack([outputs, after.reshape(self._order, -1)])
        return self._steps[n]

    def _fold(self) -> Array:
        """Return the kernel on the last rows, with as many of them unfiltered as there are now."""
        assert isinstance(self.branch.feature, Kernel)
        kernel, waiting = self.branch.feature.kernel, self._top - self._end - self._order
        if self._order:
            done, due = np.split(kernel, [kernel.shape[2] - waiting], axis=2)
            through = self._step_matrix(max(1, waiting))[:waiting, : self._order + waiting]
            kernel = np.concatenate([done, due @ through], axis=2)
        flat = kernel.swapaxes(1, 2).reshape(len(kernel), -1)
        self._folded[self._limit - self._top] = flat
        return flat

"""One branch of a model on a stream: its filter's state and its latest filtered samples."""

import numpy as np

from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import StreamFilter


class BranchStream:
    """Filters a branch's signals in time, and measures its features on the latest window.

    With `filtered` false, the branch's temporal filter is skipped.
    """

    def __init__(self, branch: Branch, filtered: bool) -> None:
        self.branch = branch
        sections = branch.sections if filtered else None
        self._filter = None if sections is None else StreamFilter(sections)
        self._recent = np.zeros((branch.spatial.shape[1], max(branch.n_live, branch.n_trial)))
        self._started = False

    def append(self, signals: Array) -> None:
        """Take the next (signals, samples), which have passed the spatial filters."""
        if self._filter:
            signals = self._filter(signals)
        if not self._started:  # the first sample stands for the unknown past, as in training
            self._recent[:] = signals[:, :1]
            self._started = True
        self._recent = np.concatenate((self._recent, signals), axis=1)[:, signals.shape[1] :]

    def features(self, n_samples: int) -> Array:
        """Return the features of the last `n_samples`."""
        return self.branch.feature(self._recent[:, -n_samples:])

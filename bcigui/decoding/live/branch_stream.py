"""One branch of a model on a stream: its filter's state and its latest filtered samples."""

from typing import NamedTuple

import numpy as np

from bcigui.decoding.algorithms.features import Tangent
from bcigui.decoding.algorithms.matrices import covariances
from bcigui.decoding.algorithms.riemann import tangent_vectors
from bcigui.decoding.live.reference import TINY
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import StreamFilter


class PowerSplit(NamedTuple):
    """The calibration's covariance of a branch's signals, in two parts, if channels are rebuilt."""

    kept: Array
    lost: Array  # what only the bad channels saw


class BranchStream:
    """Filters a branch's signals in time, and measures its features on the latest window.

    With `filtered` false, the branch's temporal filter is skipped.
    """

    def __init__(self, branch: Branch, filtered: bool) -> None:
        self.branch = branch
        sections = branch.sections if filtered else None
        self._filter = None if sections is None else StreamFilter(sections)
        self._recent = np.zeros((branch.spatial.shape[1], max(branch.n_live, branch.n_trial)))
        self.restart(None)

    def restart(self, split: PowerSplit | None) -> None:
        """Forget all samples. From now on, features make up for the power that `split` has lost."""
        self._started, self._split = False, split
        if self._filter:
            self._filter.reset()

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
        window, feature = self._recent[:, -n_samples:], self.branch.feature
        if self._split is None or self.branch.is_slow:
            return feature(window)
        # A rebuilt signal is weaker than the true one, which the classifier would read as imagery.
        kept, lost = self._split
        if isinstance(feature, Tangent):
            covariance = covariances(window)
            covariance += lost * np.trace(covariance) / (np.trace(kept) + TINY)
            covariance += feature.ridge * np.eye(len(window))
            return tangent_vectors(covariance, feature.whitener)
        scales = np.sqrt(1 + np.abs(np.diag(lost)) / (np.abs(np.diag(kept)) + TINY))
        return feature(scales[:, None] * window)

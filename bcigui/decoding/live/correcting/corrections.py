"""A model's spatial filters, corrected for bad channels and for today's signal.

Rebuilding channels, removing the EOG and aligning are all linear, so they fold into the spatial
filters. With no bad channel and no alignment, the result is exactly the model's own filters.
"""

import numpy as np

from bcigui.decoding.live.branch_stream import PowerSplit
from bcigui.decoding.live.correcting.alignment import Aligner
from bcigui.decoding.live.correcting.rebuilding import lost_covariance, rebuilding_matrix
from bcigui.decoding.live.reference import TINY, AlignmentState
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array

_MOST_GONE = 0.5  # decoding stops at this share of the model's channels, or of its signals' power


class Corrections:
    """For the decoder's EEG rows, whose healthy `covariance` it is, and a mask of the `bad` ones.

    `bad_eog` masks the decoder's EOG rows. A bad one is simply not subtracted.
    """

    def __init__(self, model: Model, covariance: Array, bad: Array, bad_eog: Array) -> None:
        self.bad, self.bad_eog = bad, bad_eog
        self.rebuilding = rebuilding_matrix(covariance, bad)
        self.lost = lost_covariance(covariance, self.rebuilding)
        self._model, self._read = model, slice(len(model.channels))
        self.calibration = covariance[self._read, self._read]  # of the model's channels
        self._aligner = Aligner(self.calibration)
        n_bad = bad[self._read].sum()
        splits = [self._split(branch.spatial) for branch in model.branches] if n_bad else []
        self.splits: list[PowerSplit | None] = [*splits] or [None] * len(model.branches)
        self.too_much_gone = n_bad >= _MOST_GONE * len(model.channels) or (
            n_bad > 1 and _lost_share(splits) > _MOST_GONE
        )

    def filters(self, alignment: AlignmentState | None) -> Array:
        """Return all branches' filters as (signals, the decoder's rows)."""
        branches = self._model.branches
        parts = [branch.spatial.T for branch in branches]
        if alignment:  # its matrix is measured on rhythms, so slow potentials get only its gain
            matrix = self._aligner.matrix(alignment)
            parts = [
                part / alignment.gain if branch.is_slow else part @ matrix
                for part, branch in zip(parts, branches, strict=True)
            ]
        spatial = np.vstack(parts)
        eeg = spatial @ self.rebuilding[self._read]
        if not len(self.bad_eog):
            return eeg
        return np.hstack([eeg, -(spatial @ self._model.eog_weights.T) * ~self.bad_eog])

    def rebuilt(self, rhythms: Array) -> Array:
        """Return a frame's `rhythms` with the bad rows rebuilt."""
        return self.rebuilding @ rhythms if self.bad.any() else rhythms

    def _split(self, spatial: Array) -> PowerSplit:
        lost = spatial.T @ self.lost[self._read, self._read] @ spatial
        return PowerSplit(spatial.T @ self.calibration @ spatial - lost, lost)


def plain_filters(model: Model, n_eeg: int, n_eog: int) -> Array:
    """Return the model's own filters, for a decoder with so many EEG and EOG rows."""
    healthy = Corrections(model, np.eye(n_eeg), np.zeros(n_eeg, bool), np.zeros(n_eog, bool))
    return healthy.filters(None)


def _lost_share(splits: list[PowerSplit]) -> float:
    shares = [np.diag(lost) / (np.diag(kept + lost) + TINY) for kept, lost in splits]
    return float(np.hstack(shares).mean())

"""A model's spatial filters, corrected for bad channels and for today's signal.

Rebuilding channels, removing the EOG and aligning are all linear, so they fold into the spatial
filters. With no bad channel and no alignment, the result is exactly the model's own filters.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bcigui.decoding.algorithms.matrices import mean_eigenvalue, symmetric_function
from bcigui.decoding.live.frames import lower_median, n_frames
from bcigui.decoding.live.reference import TINY, AlignmentState
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array

_MOST_GONE = 0.5  # decoding stops at this share of the model's channels, or of its signals' power

# Of each channel's variance. Without it, a slightly shifted cap would mislead.
_REBUILDING_RIDGE = 0.003

# The alignment's time constant. It spans many trials, so the estimates do not follow the imagery.
_MEMORY = n_frames(40)
_START = n_frames(3)  # what was known before a sudden change, or before today, counts as this much
_BETWEEN_RUNS = n_frames(10)  # and what was known at the end of the last run, as this much
_RECENT = n_frames(3)
_SUDDEN = 2.0  # if most recent gains are off by this factor, both estimates start afresh
_SHRINKAGE = 0.3
_LOUD = 2.0  # times the usual power
_ALIGNING_RIDGE = 0.01


class PowerSplit(NamedTuple):
    """The calibration's covariance of a branch's signals, in two parts, if channels are rebuilt."""

    kept: Array
    lost: Array  # what only the bad channels saw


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


def rebuilding_matrix(covariance: Array, bad: Array) -> Array:
    """Return R such that R @ x keeps the good rows of x, and rebuilds those in the mask `bad`.

    This is linear regression, with Σ the channels' covariance when healthy:
    x̂_bad = Σ_bad,good (Σ_good + εI)⁻¹ x_good
    """
    matrix = np.diag(~bad).astype(float)
    if bad.any() and not bad.all():
        weights = np.linalg.solve(_good_covariance(covariance, bad), covariance[np.ix_(~bad, bad)])
        matrix[np.ix_(bad, ~bad)] = weights.T
    return matrix


def residual_matrix(covariance: Array, bad: Array) -> Array:
    """Return the matrix that gives each channel less what the other good channels predict of it."""
    matrix = np.eye(len(bad)) - rebuilding_matrix(covariance, bad)
    precision = np.linalg.inv(_good_covariance(covariance, bad))
    matrix[np.ix_(~bad, ~bad)] = precision / np.diag(precision)[:, None]
    return matrix


def lost_covariance(covariance: Array, rebuilding: Array) -> Array:
    """Return the covariance of what rebuilding misses: the part that only the bad channels saw."""
    missed = np.eye(len(covariance)) - rebuilding
    return missed @ covariance @ missed.T


def _good_covariance(covariance: Array, bad: Array) -> Array:
    good = covariance[np.ix_(~bad, ~bad)]
    return good + np.diag(_REBUILDING_RIDGE * (np.diag(good) + 0.01 * mean_eigenvalue(good)) + TINY)


def unaligned(calibration: Array) -> AlignmentState:
    """Return the state in which today's signal is taken to be the calibration's."""
    return AlignmentState(1.0, calibration, _START, ())


def resumed_alignment(state: AlignmentState) -> AlignmentState:
    """Return the state for a new run. The cap may have been touched, so it learns quickly again."""
    return replace(state, n_frames=min(state.n_frames, _BETWEEN_RUNS), recent_gains=())


def updated_alignment(state: AlignmentState, covariance: Array, gain: float) -> AlignmentState:
    """Return the state after one more frame, which has this covariance and this gain."""
    recent = (*state.recent_gains, gain)[-_RECENT:]
    changes = np.log(np.array(recent) / state.gain)
    if abs(np.sum(np.sign(changes) * (np.abs(changes) > np.log(_SUDDEN)))) >= 0.8 * _RECENT:
        return AlignmentState(
            float(lower_median(np.array(recent))), state.covariance, _START, recent
        )
    rate = 1 / min(state.n_frames + 1, _MEMORY)
    change = min(max(gain / state.gain, 1 / _SUDDEN), _SUDDEN)
    loudness = np.mean(covariance.diagonal() / (state.covariance.diagonal() + TINY)) / state.gain**2
    # An artifact counts little. It is not dropped, or a lasting change would never be followed.
    weight = rate * min(1.0, (_LOUD / (loudness + TINY)) ** 2)
    mean = (1 - weight) * state.covariance
    mean += weight / state.gain**2 * covariance
    return AlignmentState(float(state.gain * change**rate), mean, state.n_frames + 1, recent)


class Aligner:
    """Makes the matrix that gives today's samples the covariance of the `calibration`.

    This is Euclidean alignment (He and Wu 2020), made causal. With Σ₀ the calibration's covariance
    and Σ a running estimate of today's, samples are multiplied by Σ₀^½ Σ^−½. Σ is shrunk towards a
    multiple of Σ₀, since a few seconds of signal give the gain well but the matrix poorly.
    """

    def __init__(self, calibration: Array) -> None:
        self._calibration = calibration
        self._ridge = (_ALIGNING_RIDGE * mean_eigenvalue(calibration) + TINY) * np.eye(
            len(calibration)
        )

    @functools.cached_property
    def _root(self) -> Array:
        return symmetric_function(self._calibration + self._ridge, np.sqrt)

    def matrix(self, state: AlignmentState) -> Array:
        today = (1 - _SHRINKAGE) * state.covariance + _SHRINKAGE * self._calibration + self._ridge
        return self._root @ symmetric_function(today, lambda values: values**-0.5) / state.gain

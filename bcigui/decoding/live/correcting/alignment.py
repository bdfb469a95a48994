"""Brings today's signal to the calibration's: a common gain, and a matrix for what remains.

This is Euclidean alignment (He and Wu 2020), made causal. With Σ₀ the calibration's covariance
and Σ a running estimate of today's, samples are multiplied by Σ₀^½ Σ^−½. Σ is shrunk towards a
multiple of Σ₀, since a few seconds of signal give the gain well but the matrix poorly.
"""

import functools
from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms.matrices import mean_eigenvalue, symmetric_function
from bcigui.decoding.live.reference import TINY, AlignmentState
from bcigui.decoding.live.watching.frames import lower_median, n_frames
from bcigui.eeg.arrays import Array

# Estimates forget with this time constant. It spans many trials, so they do not follow the imagery.
_MEMORY = n_frames(40)
_START = n_frames(3)  # what was known before a sudden change, or before today, counts as this much
_BETWEEN_RUNS = n_frames(10)  # and what was known at the end of the last run, as this much
_RECENT = n_frames(3)
_SUDDEN = 2.0  # if most recent gains are off by this factor, both estimates start afresh
_SHRINKAGE = 0.3
_LOUD = 2.0  # times the usual power
_RIDGE = 0.01


def unaligned(calibration: Array) -> AlignmentState:
    """Return the state in which today's signal is taken to be the calibration's."""
    return AlignmentState(1.0, calibration, _START, ())


def resumed(state: AlignmentState) -> AlignmentState:
    """Return the state for a new run. The cap may have been touched, so it learns quickly again."""
    return replace(state, n_frames=min(state.n_frames, _BETWEEN_RUNS), recent_gains=())


def updated(state: AlignmentState, covariance: Array, gain: float) -> AlignmentState:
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
    """Makes the matrix that gives today's samples the covariance of the `calibration`."""

    def __init__(self, calibration: Array) -> None:
        self._calibration = calibration
        self._ridge = (_RIDGE * mean_eigenvalue(calibration) + TINY) * np.eye(len(calibration))

    @functools.cached_property
    def _root(self) -> Array:
        return symmetric_function(self._calibration + self._ridge, np.sqrt)

    def matrix(self, state: AlignmentState) -> Array:
        today = (1 - _SHRINKAGE) * state.covariance + _SHRINKAGE * self._calibration + self._ridge
        return self._root @ symmetric_function(today, lambda values: values**-0.5) / state.gain

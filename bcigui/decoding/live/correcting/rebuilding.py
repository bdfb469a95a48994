"""Predicts channels from the others by linear regression. Σ is their covariance when healthy."""

import numpy as np

from bcigui.decoding.algorithms.matrices import mean_eigenvalue
from bcigui.decoding.live.reference import TINY
from bcigui.eeg.arrays import Array

_RIDGE = 0.003  # of each channel's variance; without it, a slightly shifted cap would mislead


def rebuilding_matrix(covariance: Array, bad: Array) -> Array:
    """Return R such that R @ x keeps the good rows of x, and rebuilds those in the mask `bad`.

    x̂_bad = Σ_bad,good (Σ_good + εI)⁻¹ x_good
    """
    matrix = np.diag(~bad).astype(float)
    if bad.any() and not bad.all():
        weights = np.linalg.solve(_of_good(covariance, bad), covariance[np.ix_(~bad, bad)])
        matrix[np.ix_(bad, ~bad)] = weights.T
    return matrix


def residual_matrix(covariance: Array, bad: Array) -> Array:
    """Return the matrix that gives each channel less what the other good channels predict of it."""
    matrix = np.eye(len(bad)) - rebuilding_matrix(covariance, bad)
    precision = np.linalg.inv(_of_good(covariance, bad))
    matrix[np.ix_(~bad, ~bad)] = precision / np.diag(precision)[:, None]
    return matrix


def lost_covariance(covariance: Array, rebuilding: Array) -> Array:
    """Return the covariance of what rebuilding misses: the part that only the bad channels saw."""
    missed = np.eye(len(covariance)) - rebuilding
    return missed @ covariance @ missed.T


def _of_good(covariance: Array, bad: Array) -> Array:
    good = covariance[np.ix_(~bad, ~bad)]
    return good + np.diag(_RIDGE * (np.diag(good) + 0.01 * mean_eigenvalue(good)) + TINY)

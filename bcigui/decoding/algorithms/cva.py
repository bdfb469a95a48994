"""Canonical variates analysis and discriminant power (Galán et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from bcigui.decoding.algorithms.features import Power, Welch
from bcigui.decoding.algorithms.lda import class_means, ledoit_wolf
from bcigui.decoding.algorithms.matrices import whitener
from bcigui.eeg.arrays import Array

FREQUENCY_BAND = (10.0, 14.0)
TIME_BAND = (8.0, 16.0)


@dataclass(frozen=True, eq=False)
class Variates:
    """The canonical variates of k classes: the k − 1 eigenvectors of W⁻¹B, best first.

    W is the features' covariance within the classes, and B that between the class means.
    """

    vectors: Array  # (features, k − 1)
    eigenvalues: Array  # (k − 1,)
    structure: Array  # (features, k − 1): pooled correlation of each feature with each variate

    @property
    def discriminant_power(self) -> Array:
        """Each feature's share in separating the classes, in per cent (Galán's equation 6)."""
        weighted = self.structure**2 @ self.eigenvalues
        return 100 * weighted / max(weighted.sum(), 1e-300)


def fit_cva(rows: Array, labels: Array, shrinkage: float = 0.0) -> Variates:
    """Return the variates of (rows, features). `shrinkage` pulls W towards its diagonal."""
    means = class_means(rows, labels)
    centred = rows - means[labels]
    within = centred.T @ centred
    size = np.sqrt(np.diag(within))
    size[size == 0] = np.inf  # a constant feature gets no weight
    correlation = within / np.outer(size, size)
    white = whitener((1 - shrinkage) * correlation + shrinkage * np.eye(len(within)))
    between_root = np.sqrt(np.bincount(labels))[:, None] * (means - rows.mean(axis=0)) / size
    _, singular, axes = np.linalg.svd(between_root @ white, full_matrices=False)
    directions = white @ axes[: len(means) - 1].T
    covariance = correlation @ directions
    structure = covariance / np.sqrt(np.vecdot(directions.T, covariance.T)).clip(1e-300)
    vectors = directions / size[:, None] * np.sqrt(len(rows))
    return Variates(vectors, singular[: len(means) - 1] ** 2, structure)


def variates(rows: Array, labels: Array, shrink: bool = True) -> Variates:
    """Return the canonical variates of (trials, estimates, features)."""
    amount = 0.0
    if shrink:  # a trial's estimates overlap, so only one of each counts as a sample
        middle = rows[:, rows.shape[1] // 2]
        centred = middle - class_means(middle, labels)[labels]
        amount = max(1e-3, ledoit_wolf(centred / centred.std(axis=0).clip(1e-30)))
    return fit_cva(rows.reshape(-1, rows.shape[2]), np.repeat(labels, rows.shape[1]), amount)


def welch_length(welch: Welch, n_samples: int) -> int:
    """Return the samples in one estimate: five Hann windows, or as many as `n_samples` hold."""
    return welch.length + min(4, (n_samples - welch.length) // (2 * welch.hop)) * 2 * welch.hop


def spectral_estimates(epochs: Array, welch: Welch) -> Array:
    """Return the spectra every 62.5 ms, (trials, estimates, channels × freqs)."""
    width = 1 + (welch_length(welch, epochs.shape[2]) - welch.length) // welch.hop
    segments = welch.segments(epochs, welch.hop)
    views = np.lib.stride_tricks.sliding_window_view(segments, width, axis=2)
    rows = views[..., ::2].mean(axis=-1).swapaxes(1, 2)
    return rows.reshape(*rows.shape[:2], -1)


def power_estimates(band_passed: Array, length: int, sfreq: float) -> Array:
    """Return the mean square of `length` samples every 62.5 ms, (trials, estimates, channels)."""
    views = np.lib.stride_tricks.sliding_window_view(band_passed, length, axis=-1)
    return Power(log=False)(views[:, :, :: max(1, round(sfreq / 16))]).swapaxes(1, 2)

"""Canonical variates analysis and discriminant power (Galán et al. 2007)."""

from dataclasses import dataclass

import numpy as np

from bcigui.decoding.lda import class_means
from bcigui.decoding.matrices import whitener
from bcigui.eeg.arrays import Array


@dataclass(frozen=True, eq=False)
class Variates:
    """The k − 1 eigenvectors of W⁻¹B, best first, and what each feature adds to them."""

    vectors: Array  # (features, k − 1)
    eigenvalues: Array  # (k − 1,)
    structure: Array  # (features, k − 1): pooled correlation of each feature with each variate

    @property
    def discriminant_power(self) -> Array:
        """Equation 6: each feature's share in per cent."""
        weighted = self.structure**2 @ self.eigenvalues
        return 100 * weighted / max(weighted.sum(), 1e-300)


def fit_cva(rows: Array, labels: Array, shrinkage: float = 0.0) -> Variates:
    """Analyse (rows, features). `shrinkage` pulls W towards its diagonal."""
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

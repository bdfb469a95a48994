"""Small operations on covariance matrices."""

from collections.abc import Callable

import numpy as np

from bcigui.eeg.arrays import Array

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue; float32 rounding lies well below


def covariances(epochs: Array) -> Array:
    """Return the non-centred covariance of each (channels, samples) in `epochs`."""
    return epochs @ epochs.swapaxes(-1, -2) / epochs.shape[-1]


def powers(covs: Array, filters: Array) -> Array:
    """Return wᵀΣw for (trials, channels, channels) and each column w: (trials, filters)."""
    projected = (covs.reshape(-1, len(filters)) @ filters).reshape(len(covs), *filters.shape)
    return np.einsum("tcf,cf->tf", projected, filters)


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, rising, and eigenvectors of the subspace that the data span."""
    values, vectors = np.linalg.eigh(covariance)
    spanned = values > _RANK_TOLERANCE * values[-1]
    return values[spanned], vectors[:, spanned]


def whitener(covariance: Array) -> Array:
    """Return P, (channels, rank), with PᵀΣP = I."""
    values, vectors = principal_axes(covariance)
    return vectors / np.sqrt(values)


def symmetric_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Apply `function` to the eigenvalues of each symmetric matrix."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def mean_eigenvalue(covariance: Array) -> float:
    return float(np.trace(covariance)) / len(covariance)


def patterns_from_filters(filters: Array, covariance: Array) -> Array:
    """Return how each filtered source projects to the scalp: A = ΣW(WᵀΣW)⁻¹.

    `filters` is (channels, sources), and so is the result.
    """
    projected = covariance @ filters
    return projected @ np.linalg.pinv(filters.T @ projected, hermitian=True)

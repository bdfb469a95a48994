"""Small operations on covariance matrices."""

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from bcigui.eeg.arrays import Array

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue; float32 rounding lies well below


def covariances(epochs: Array) -> Array:
    """Return the non-centred covariance of each (channels, samples) in `epochs`."""
    return epochs @ epochs.swapaxes(-1, -2) / epochs.shape[-1]


upper_triangle = functools.cache(np.triu_indices)


def packed(covs: Array) -> Array:
    """Return the upper triangles of (trials, n, n) as rows. Packed input is returned as is.

    Most of a validation fold's time goes into reading covariances from memory, which this halves.
    """
    if covs.ndim == 2:
        return covs
    rows, columns = upper_triangle(covs.shape[1])
    return np.take(covs.reshape(len(covs), -1), rows * covs.shape[1] + columns, axis=1)


def unpacked(triangles: Array) -> Array:
    """Return the symmetric matrices (trials, n, n) that `packed` made `triangles` from."""
    return np.take(triangles, _places(triangles.shape[1]), axis=1)


@functools.cache
def _places(size: int) -> Array:
    """Return where each entry of a symmetric matrix is in its packed row."""
    n = math.isqrt(2 * size)
    rows, columns = upper_triangle(n)
    places = np.empty((n, n), int)
    places[rows, columns] = places[columns, rows] = np.arange(size)
    return places


def traces(triangles: Array) -> Array:
    return triangles[:, np.diag(_places(triangles.shape[1]))].sum(axis=1)


def powers(covs: Array, filters: Array) -> Array:
    """Return wᵀΣw for each trial's covariance, packed or not, and each column w of `filters`."""
    products = 2 * filters.T[:, :, None] * filters.T[:, None, :]
    products[:, *np.diag_indices(len(filters))] /= 2
    return (packed(covs) @ packed(products).T).clip(0)  # rounding may take a dead signal below 0


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, rising, and eigenvectors of the subspace that the data span."""
    values, vectors = np.linalg.eigh(covariance)
    spanned = values > _RANK_TOLERANCE * values[-1]
    return values[spanned], vectors[:, spanned]


def whitener(covariance: Array) -> Array:
    """Return filters P, (channels, rank), whose outputs are uncorrelated: PᵀΣP = I."""
    with contextlib.suppress(np.linalg.LinAlgError):
        white = np.linalg.inv(np.linalg.cholesky(covariance)).T  # several times quicker
        # tr Σ · tr Σ⁻¹ bounds the ratio of the largest eigenvalue to the smallest.
        if np.trace(covariance) * np.vdot(white, white) < 1 / _RANK_TOLERANCE:
            return white
    values, vectors = principal_axes(covariance)
    return vectors / np.sqrt(values)


def symmetric_function(matrices: Array, function: Callable[[Array], Array]) -> Array:
    """Apply `function` to the eigenvalues of each symmetric matrix."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def mean_eigenvalue(covariance: Array) -> float:
    return float(np.trace(covariance)) / max(1, len(covariance))


def patterns_from_filters(filters: Array, covariance: Array) -> Array:
    """Return how each filtered source projects to the scalp: A = ΣW(WᵀΣW)⁻¹.

    `filters` is (channels, sources), and so is the result.
    """
    projected = covariance @ filters
    return projected @ np.linalg.pinv(filters.T @ projected, hermitian=True)

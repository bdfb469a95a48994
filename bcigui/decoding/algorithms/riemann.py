"""The tangent space of covariance matrices.

pyRiemann has the same functions, but takes seconds to import, which the live decoder cannot spare.
"""

import functools
import math

import numpy as np

from bcigui.decoding.algorithms.lda import Linear, class_means
from bcigui.decoding.algorithms.matrices import symmetric_function, upper_triangle
from bcigui.eeg.arrays import Array


@functools.cache
def _upper(n: int) -> tuple[Array, Array, Array]:
    rows, columns = upper_triangle(n)
    return rows, columns, np.where(rows == columns, 1, math.sqrt(2))


def tangent_vectors(covs: Array, white: Array) -> Array:
    """Return the upper triangle of log(PΣPᵀ), weighted to keep its norm; P is `white`."""
    rows, columns, weights = _upper(len(white))
    return symmetric_function(white @ covs @ white.T, np.log)[..., rows, columns] * weights


def geodesic_step(white: Array, step: Array) -> Array:
    """Return the whitener of the reference after a `step`, a tangent vector, along the geodesic."""
    rows, columns, weights = _upper(len(white))
    matrix = np.zeros_like(white)
    matrix[rows, columns] = matrix[columns, rows] = step / weights
    return symmetric_function(-matrix / 2, np.exp) @ white


def mean_whitener(covs: Array, tolerance: float = 1e-2) -> Array:
    """Return the matrix that whitens the Riemannian mean of (trials, n, n)."""
    white = symmetric_function(covs.mean(axis=0), lambda values: values**-0.5)
    for _ in range(30):
        step = tangent_vectors(covs, white).mean(axis=0)
        white = geodesic_step(white, step)
        if np.linalg.norm(step) < tolerance:
            break
    return white


def fit_logistic(features: Array, labels: Array) -> Linear:
    """Return a logistic regression in which all classes weigh the same."""
    from sklearn.linear_model import LogisticRegression

    fitted = LogisticRegression(class_weight="balanced", max_iter=1000).fit(features, labels)
    weights, bias = fitted.coef_, fitted.intercept_
    centre = class_means(features, labels).mean(axis=0)
    if len(weights) == 1:  # as with LDA, the boundary lies midway between the class means
        return Linear(np.vstack([-weights, weights]) / 2, centre, np.zeros(2))
    return Linear(weights, centre, weights @ centre + bias)

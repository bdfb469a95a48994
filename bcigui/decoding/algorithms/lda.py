"""Linear discriminant analysis with equal priors, plain or shrunk. Labels count from 0."""

from dataclasses import dataclass

import numpy as np

from bcigui.decoding.algorithms.matrices import mean_eigenvalue, whitener
from bcigui.eeg.arrays import Array

Shrinkage = float | str  # an amount from 0 to 1, "ledoit-wolf" or "cv"

_GRID = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9)


@dataclass(frozen=True, eq=False)
class Linear:
    """Class scores that sum to zero: weights · (features − centre) + bias."""

    weights: Array  # (classes, features)
    centre: Array  # (features,), midway between the class means
    bias: Array  # (classes,)

    def __call__(self, features: Array) -> Array:
        return (features - self.centre) @ self.weights.T + self.bias

    def scaled(self, factor: float) -> "Linear":
        return Linear(self.weights * factor, self.centre, self.bias * factor)


def class_means(features: Array, labels: Array) -> Array:
    """Return the mean of `features` per class, classes first."""
    return np.stack([features[labels == k].mean(axis=0) for k in range(labels.max() + 1)])


def interleaved_folds(labels: Array, n_folds: int) -> list[Array]:
    """Return a mask of test trials per fold: each class's trials are dealt out in turn."""
    n_folds = min(n_folds, int(np.bincount(labels).min()))
    fold = np.empty(len(labels), int)
    fold[np.argsort(labels, kind="stable")] = np.arange(len(labels)) % n_folds
    return [fold == k for k in range(n_folds)] if n_folds > 1 else []


def ledoit_wolf(centred: Array) -> float:
    """Return Ledoit and Wolf's (2004) shrinkage towards νI for (samples, features)."""
    n, d = centred.shape
    gram = centred @ centred.T if n < d else centred.T @ centred  # same norm, smaller matrix
    squared_norm = np.sum(gram**2) / n**2
    distance = squared_norm - (np.trace(gram) / n) ** 2 / d
    noise = (np.mean(np.sum(centred**2, axis=1) ** 2) - squared_norm) / n
    return float(np.clip(noise / distance, 0, 1)) if distance > 0 else 0.0


def shrunk(covariance: Array, amount: float) -> Array:
    """Return (1 − γ)Σ + γνI, ν being the mean eigenvalue."""
    target = mean_eigenvalue(covariance) * np.eye(len(covariance))
    return (1 - amount) * covariance + amount * target


def fit_lda(features: Array, labels: Array, shrinkage: Shrinkage = "ledoit-wolf") -> Linear:
    """Return an LDA. Its scores are the classes' log-likelihoods minus the mean of those."""
    means = class_means(features, labels)
    centred = features - means[labels]
    if isinstance(shrinkage, str):
        shrinkage = _by_validation(features, labels) if shrinkage == "cv" else ledoit_wolf(centred)
    covariance = shrunk(centred.T @ centred / len(centred), shrinkage)
    centre = means.mean(axis=0)
    if shrinkage > 1e-6 and covariance.any():
        weights = np.linalg.solve(covariance, (means - centre).T).T
    else:
        white = whitener(covariance)
        weights = (means - centre) @ white @ white.T
    bias = -0.5 * np.vecdot(weights, means - centre)
    return Linear(weights, centre, bias - bias.mean())


def held_out_accuracy(
    features: Array, labels: Array, n_folds: int = 10, shrinkage: Shrinkage = "ledoit-wolf"
) -> float:
    """Return the cross-validated accuracy of an LDA."""
    hits = 0
    for test in interleaved_folds(labels, n_folds):
        scores = fit_lda(features[~test], labels[~test], shrinkage)(features[test])
        hits += int(np.sum(scores.argmax(axis=1) == labels[test]))
    return hits / len(labels)


def _by_validation(features: Array, labels: Array) -> float:
    """Return the shrinkage with the fewest errors in five folds; on a tie, the largest."""
    return max(reversed(_GRID), key=lambda amount: held_out_accuracy(features, labels, 5, amount))


def unit_scale(scores: Array, labels: Array) -> float:
    """Return the factor with which a trial's own class scores +1 on average.

    Where the classes hardly differ, it is limited so that the noise does not grow without bound.
    """
    separation = np.diagonal(class_means(scores, labels)).mean()
    return float(1 / max(separation, 0.25 * scores.std(), 1e-12))

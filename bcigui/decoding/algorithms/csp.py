"""Common spatial patterns, for two classes or more."""

import contextlib
import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.matrices import (
    mean_eigenvalue,
    packed,
    powers,
    traces,
    unpacked,
    whitener,
)
from bcigui.eeg.arrays import Array

MULTICLASS = ("one-vs-rest", "pairwise", "simultaneous")
MU_AND_BETA = ((8.0, 13.0), (13.0, 30.0))
RIDGE = 0.02  # of the mean eigenvalue, where covariances are regularised
_MOST_PER_END = 3
_KEEP_SHARE = 0.66


@dataclass(frozen=True, eq=False)
class SpatialFilters:
    """CSP filters, each with its class and its eigenvalue.

    A filter belongs to the class whose power differs most from the others' on it. Of two classes
    that is the one with more power. The eigenvalue is that class's share of the power: 0.5 means
    that the filter does not separate the classes, and 1 that it does so perfectly.
    """

    filters: Array  # (channels, filters)
    classes: Array  # (filters,)
    eigenvalues: Array  # (filters,)

    def take(self, keep: Array) -> "SpatialFilters":
        return SpatialFilters(self.filters[:, keep], self.classes[keep], self.eigenvalues[keep])


def contrast(first: Array, second: Array, ridge: float = 0.0) -> tuple[Array, Array]:
    """Solve Σ₁w = λ(Σ₁ + Σ₂)w in the subspace that the data span; return rising λ, and each w.

    `ridge`, a share of the mean eigenvalue, is added to both and favours smooth filters.
    """
    total = first + second
    if ridge:
        extra = ridge * mean_eigenvalue(total) / 2 * np.eye(len(total))
        first, total = first + extra, total + 2 * extra
    white = whitener(total)
    values, rotation = np.linalg.eigh(white.T @ first @ white)
    return values, white @ rotation


def outermost(class_covs: Array, per_end: int, ridge: float = 0.0) -> SpatialFilters:
    """Return the `per_end` best filters of the first class, then those of the second."""
    values, filters = contrast(class_covs[0], class_covs[1], ridge)
    n = len(values)
    low = np.arange(min(per_end, n // 2))
    high = n - 1 - np.arange(min(per_end, n - len(low)))
    return SpatialFilters(
        filters[:, np.r_[high, low]],
        np.repeat([0, 1], [len(high), len(low)]),
        np.r_[values[high], 1 - values[low]],
    )


def worth_keeping(variances: Array, is_first: Array, ends: Array) -> Array:
    """Return a mask of the filters to keep, from their variances as (trials, filters).

    A filter's score is |m₁ − m₂| / (m₁ + m₂), m being each class's median variance. `ends` gives
    each filter's class. The first filter of each class stays, and any other near the best score.
    """
    first, second = np.median(variances[is_first], 0), np.median(variances[~is_first], 0)
    score = np.abs(second - first) / (first + second).clip(1e-300)
    keep = score >= _KEEP_SHARE * score.max()
    keep[np.unique(ends, return_index=True)[1]] = True
    return keep


def mean_covariances(covs: Array, labels: Array, equalise: bool = False) -> Array:
    """Return each class's mean covariance. Trials with the label −1 are left out.

    With `equalise`, each trial is scaled to one total power, so that no loud trial dominates.
    """
    triangles = packed(covs)
    weights = (labels == np.arange(labels.max() + 1)[:, None]).astype(float)
    weights /= weights.sum(axis=1, keepdims=True)
    if equalise:
        weights /= traces(triangles).clip(1e-30)
    return unpacked(np.stack([row @ triangles for row in weights]))  # quicker than one product


def fit_csp(
    covs: Array,
    labels: Array,
    per_class: int | None = None,
    multiclass: str = "one-vs-rest",
    ridge: float = 0.0,
) -> SpatialFilters:
    """Return CSP filters from per-trial covariances; label −1 is left out.

    With `per_class` None, each class gets one to three filters. A `ridge` also gives all trials
    equal weight.
    """
    covs = packed(covs)
    means = mean_covariances(covs, labels, equalise=ridge > 0)
    if len(means) > 2 and multiclass == "simultaneous":
        return _simultaneous(means, per_class or 2)
    parts = []
    for first, others in _comparisons(len(means), multiclass):
        pair = np.stack([means[first], means[others].mean(axis=0)])
        part = outermost(pair, per_class or _MOST_PER_END, ridge)
        if per_class is None:
            used = np.isin(labels, [first, *others])
            variances = powers(covs, part.filters)[used]
            part = part.take(worth_keeping(variances, labels[used] == first, part.classes))
        parts.append(_with_classes(part, first, others))
    return SpatialFilters(
        np.hstack([part.filters for part in parts]),
        np.concatenate([part.classes for part in parts]),
        np.concatenate([part.eigenvalues for part in parts]),
    )


def _comparisons(n_classes: int, multiclass: str) -> list[tuple[int, list[int]]]:
    """Return the two-sided CSP problems to solve, each as (one class, the opposing classes)."""
    if n_classes == 2 or multiclass == "pairwise":
        return [(a, [b]) for a, b in itertools.combinations(range(n_classes), 2)]
    return [(a, [b for b in range(n_classes) if b != a]) for a in range(n_classes)]


def _with_classes(part: SpatialFilters, first: int, others: list[int]) -> SpatialFilters:
    """Give the filters of one comparison their classes. Against the rest, all get `first`."""
    if len(others) == 1:
        return replace(part, classes=np.array([first, *others])[part.classes])
    shares = np.where(part.classes == 0, part.eigenvalues, 1 - part.eigenvalues)
    return SpatialFilters(part.filters, np.full(len(shares), first), shares)


def _joint_diagonaliser(whitened: Array) -> Array:
    from pyriemann.geometry.ajd import uwedge

    # Filters that have not quite converged still serve, and validation judges them.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        # The first matrix fixes the scale and the starting point.
        unmixing, _ = uwedge(np.concatenate([[np.eye(whitened.shape[1])], whitened]), eps=1e-6)
        if np.isfinite(unmixing).all():
            return unmixing.T
    # Sources that no class tells apart make U-WEDGE divide by zero. Where an exact answer exists,
    # the eigenvectors of an uneven sum are that answer.
    return np.linalg.eigh(np.tensordot(np.sqrt(np.arange(len(whitened))), whitened, 1))[1]


def _simultaneous(means: Array, per_class: int) -> SpatialFilters:
    """Diagonalise all class covariances at once (Dornhege et al. 2004)."""
    white = whitener(means.sum(axis=0))
    filters = white @ _joint_diagonaliser(white.T @ means @ white)
    shares = powers(means, filters)
    shares /= shares.sum(axis=0)
    inside = shares.clip(1e-9, 1 - 1e-9)  # with fewer trials than channels, shares reach 0 and 1
    odds = np.abs(np.log(inside / (1 - inside) * (len(means) - 1)))
    chosen: dict[int, int] = {}
    for _ in range(per_class):
        for k in range(len(means)):
            free = [i for i in np.argsort(-odds[k]) if i not in chosen]
            chosen.update(dict.fromkeys(free[:1], k))
    columns, classes = np.array(sorted(chosen.items(), key=lambda item: item[1])).T
    return SpatialFilters(filters[:, columns], classes, shares[classes, columns])

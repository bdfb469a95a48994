"""Logistic regression that starts from given weights, and leaves them as far as the trials ask.

With no trial the result is the prior; with hundreds it is the subject's own.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array

TYPICAL_SCORE = 1.25  # the RMS of a two-class output whose class means are ±1

# The prior, in log odds between two classes on a typical trial.
_TRUST = 1.0  # what the prior's own score is expected to be worth
_TRUST_SPREAD = 0.5  # the standard deviation of that: ten good trials can reverse it
_BIAS_SPREAD = 0.3
OWN_SPREAD = 1.5  # the standard deviation of what the features add to the prior's score
# Left and right hand differ mainly between the hemispheres, and less in what both share.
_BETWEEN, _SHARED = 2.0, 0.7


@dataclass(frozen=True, eq=False)
class Prior:
    """What is believed before any trial. Its scores should have a typical size, `typical_rms`."""

    classes: Sequence[str]
    weights: Array  # (classes, features)
    bias: Array  # (classes,)
    spread: Array  # (features,): how far each weight may move; see `spread_of`
    mirror: Array  # (features,): each one's counterpart on the other hemisphere, or itself


def typical_rms(n_classes: int) -> float:
    """Return the RMS of scores that give +1 to the true class on average, and add up to zero."""
    return TYPICAL_SCORE / (n_classes - 1) ** 0.5


def spread_of(groups: Sequence[Array], total: float = OWN_SPREAD) -> Array:
    """Return a spread per feature with which each group of (trials, features) counts the same.

    The features must be centred. Their unit then makes no difference.
    """
    sizes = [np.sqrt(len(groups) * np.mean(np.sum(group**2, axis=1))) for group in groups]
    spreads = [total / size if size > 1e-9 else 0.0 for size in sizes]
    return np.repeat(spreads, [group.shape[1] for group in groups])


def fit_near_prior(
    prior: Prior, features: Array, labels: Array, importance: Array | None = None
) -> tuple[Array, Array]:
    """Return the (classes, features) weights and the bias for centred (trials, features).

    Each pair of classes gets a regression of its own, and a class's score is its mean log odds
    against the others. `importance` weighs the trials.
    """
    n_classes = len(prior.classes)
    importance = np.ones(len(labels)) if importance is None else importance
    result = np.zeros((n_classes, features.shape[1] + 1))
    for pair in itertools.combinations(range(n_classes), 2):
        own = np.isin(labels, pair)
        odds = _fit_pair(prior, pair, features[own], labels[own] == pair[1], importance[own])
        result[list(pair)] += np.outer([-1, 1], odds) / n_classes
    return result[:, :-1], result[:, -1]


def _fit_pair(
    prior: Prior, pair: tuple[int, ...], features: Array, is_second: Array, importance: Array
) -> Array:
    """Return the weights, and last the bias, of the log odds of the pair's second class.

    Three things are learned: how to mix the prior's class scores, which can undo swapped
    classes, a bias, and a correction to each weight.
    """
    n_classes = len(prior.classes)
    scores = np.column_stack([prior.weights, prior.bias]) / TYPICAL_SCORE
    expected = _TRUST * (scores[pair[1]] - scores[pair[0]]) / 2
    mixing = scores * _TRUST_SPREAD / n_classes**0.5
    hands = {prior.classes[k] for k in pair} == {"left", "right"}

    def correction(values: Array) -> Array:
        return prior.spread * (_damp_shared(values, prior.mirror) if hands else values)

    extended = np.column_stack([features, np.ones(len(features))])
    design = np.column_stack(
        [extended @ mixing.T, _BIAS_SPREAD * extended[:, -1], correction(features)]
    )
    found = _newton(design, extended @ expected, is_second, _balanced(importance, is_second))
    mix, bias, own = found[:n_classes], found[n_classes], found[n_classes + 1 :]
    return expected + mix @ mixing + np.append(correction(own), _BIAS_SPREAD * bias)


def _damp_shared(values: Array, mirror: Array) -> Array:
    """Scale up the difference between mirrored features, and scale down their mean."""
    shared = (values + values[..., mirror]) / 2
    damped = _BETWEEN * (values - shared) + _SHARED * shared
    return np.where(mirror == np.arange(len(mirror)), values, damped)


def _balanced(importance: Array, is_second: Array) -> Array:
    """Give both classes about the same total weight, so that the commoner is not favoured."""
    totals = np.bincount(is_second, importance, minlength=2) + 1
    return importance * (totals.mean() / totals)[is_second.astype(int)]


def _newton(design: Array, offset: Array, is_second: Array, importance: Array) -> Array:
    """Return the w that minimises the log loss of `offset` + `design` · w, plus |w|² / 2."""
    signs = np.where(is_second, 1.0, -1.0)
    wide = design.shape[1] > len(design)
    gram = design @ design.T if wide else None

    def loss(w: Array) -> float:
        return float(importance @ np.logaddexp(0, -signs * (offset + design @ w)) + w @ w / 2)

    w = np.zeros(design.shape[1])
    for _ in range(30):
        wrong = 0.5 - 0.5 * np.tanh(signs * (offset + design @ w) / 2)
        gradient = w - design.T @ (importance * signs * wrong)
        root = np.sqrt(importance * wrong * (1 - wrong))
        scaled = design * root[:, None]
        if gram is None:
            step = np.linalg.solve(scaled.T @ scaled + np.eye(len(w)), gradient)
        else:  # the same step from a smaller system, by Woodbury's identity
            small = gram * np.outer(root, root) + np.eye(len(root))
            step = gradient - scaled.T @ np.linalg.solve(small, scaled @ gradient)
        size, before = 1.0, loss(w)
        while size > 1e-4 and loss(w - size * step) > before:  # full steps diverge on a wrong prior
            size /= 2
        w = w - size * step
        if gradient @ step < 1e-2:
            break
    return w

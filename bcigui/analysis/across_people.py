"""Means, effects and tests in which each person counts once, by one number."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bcigui.eeg.arrays import Array

# With fewer people, hardly any rearrangement of them could give p < 0.05.
FEWEST_IN_A_GROUP, FEWEST_PAIRS = 5, 6
_REARRANGEMENTS = 4999


class Estimate(NamedTuple):
    value: float
    low: float = math.nan  # of its interval
    high: float = math.nan
    p: float | None = None


def mean_of(values: Array) -> Estimate:
    """Return the mean of the finite values, with Student's 95 % interval from three on."""
    from scipy.special import stdtrit

    values = values[np.isfinite(values)]
    if (n := len(values)) < 3:
        return Estimate(float(values.mean()) if n else math.nan)
    mean, half = float(values.mean()), stdtrit(n - 1, 0.975) * values.std(ddof=1) / math.sqrt(n)
    return Estimate(mean, mean - half, mean + half)


def weights_for(values: Array, variances: Array) -> Array:
    """Weigh each person by 1 / (their own error variance + the variance between people).

    The second is DerSimonian and Laird's estimate. It does not see the groups, so a permutation
    test stays exact.
    """
    own = 1 / variances
    excess = own @ (values - np.average(values, weights=own)) ** 2 - (len(values) - 1)
    between = max(0.0, excess / max(own.sum() - own @ own / own.sum(), 1e-12))
    return np.asarray(1 / (variances + between))


def between_groups(values: Array, weights: Array, is_first: Array, n_tests: int = 1) -> Estimate:
    """Return the first group's weighted mean less the other's, tested by permuting the groups.

    The statistic is Welch's, so groups of unequal size may also differ in their spread.
    """
    n, n_first = len(values), int(is_first.sum())
    means = [np.average(values[own], weights=weights[own]) for own in (is_first, ~is_first)]
    effect = float(means[0] - means[1])
    if min(n_first, n - n_first) < FEWEST_IN_A_GROUP:
        return Estimate(effect)
    if math.comb(n, n_first) <= _REARRANGEMENTS:
        chosen = itertools.combinations(range(n), n_first)
        masks = np.array([np.isin(range(n), each) for each in chosen])
    else:
        shuffled = np.random.default_rng(0).permuted(
            np.tile(is_first, (_REARRANGEMENTS, 1)), axis=1
        )
        masks = np.vstack([is_first, shuffled])
    masks = np.vstack([is_first, masks])
    sides = _averager(weights * masks), _averager(weights * ~masks)

    def statistics(shift: float) -> Array:
        moved = values - values.mean() - shift * is_first
        (a, a_error), (b, b_error) = (average(moved) for average in sides)
        return np.asarray((a - b) / np.sqrt(a_error + b_error + 1e-16))

    return _tested(effect, statistics, float(np.ptp(values)), n_tests)


def against_zero(values: Array, weights: Array, n_tests: int = 1) -> Estimate:
    """Return the weighted mean of each person's difference, tested by flipping their signs."""
    n, effect = len(values), float(np.average(values, weights=weights))
    if n < FEWEST_PAIRS:
        return Estimate(effect)
    if 2**n <= _REARRANGEMENTS:
        signs = np.array([[1] * n, *itertools.product((1, -1), repeat=n)])
    else:
        signs = np.random.default_rng(0).choice((1, -1), (_REARRANGEMENTS + 2, n))
        signs[:2] = 1
    return _tested(
        effect, lambda shift: signs @ (weights * (values - shift)), np.ptp(values), n_tests
    )


def _averager(weights: Array) -> Callable[[Array], tuple[Array, Array]]:
    """Return what gives the mean under each row of `weights`, and its squared standard error."""
    shares, n = weights / weights.sum(axis=1, keepdims=True), np.count_nonzero(weights[0])
    squares = shares**2 * n / (n - 1)
    total = squares.sum(axis=1)

    def average(values: Array) -> tuple[Array, Array]:
        means = shares @ values
        errors = squares @ values**2 - 2 * means * (squares @ values) + means**2 * total
        return means, errors.clip(0)

    return average


def _tested(
    effect: float, statistics: Callable[[float], Array], spread: float, n_tests: int
) -> Estimate:
    """The interval holds each effect that the test would not reject, so the two always agree.

    `statistics` gives the observed one, and then that of each rearrangement, the true one included.
    Both p and the interval allow for `n_tests`, after Bonferroni.
    """

    def p_of(shift: float) -> float:
        sizes = np.abs(statistics(shift))
        return min(1.0, n_tests * float(np.mean(sizes[1:] >= sizes[0] * (1 - 1e-9))))

    def end(outside: float) -> float:
        inside = effect
        if spread and p_of(outside) >= 0.05:
            return math.copysign(math.inf, outside - effect)
        for _ in range(18 if spread else 0):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if p_of(middle) >= 0.05 else (inside, middle)
        return inside

    return Estimate(effect, end(effect - 20 * spread), end(effect + 20 * spread), p_of(0.0))

"""Accuracies that are watched while they grow, and what chance could make of them."""

from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array

CURVE_TRIALS = 20  # that one point of the learning curve averages
_RISK = 0.05
_GRID = np.linspace(0, 1, 1001)


def anytime_interval(hits: int, n_trials: int) -> tuple[float, float]:
    """Return a 95 % interval of an accuracy that holds however often one looks at it.

    An ordinary interval, renewed after each trial, sooner or later excludes the truth. This is
    Robbins's: all p that explain the hits at least 1/20 as well as the average p does.
    """
    from scipy.special import betaln, xlogy

    misses = n_trials - hits
    likelihood = xlogy(hits, _GRID) + xlogy(misses, 1 - _GRID)
    inside = _GRID[likelihood >= betaln(hits + 1, misses + 1) + np.log(_RISK)]
    return float(inside[0]), float(inside[-1])


def learning_curve(hits: Sequence[bool], width: int = CURVE_TRIALS) -> Array:
    """Return, after each trial, the share of hits among the last `width` trials."""
    total = np.r_[0, np.cumsum(hits)]
    ends = np.arange(1, len(total))
    return (total[ends] - total[(ends - width).clip(0)]) / ends.clip(max=width)


def chance_band(n_trials: int, n_classes: int, width: int = CURVE_TRIALS) -> tuple[Array, Array]:
    """Return, for each point of `learning_curve`, the limits that hold 95 % of guessing.

    This is per point: over a long run, guessing leaves the band now and then.
    """
    from scipy.special import bdtr

    counts = np.arange(width + 1)
    sizes = np.arange(1, n_trials + 1).clip(max=width)[:, None]
    below = bdtr(np.minimum(counts, sizes), sizes, 1 / n_classes)
    low, high = (np.argmax(below >= share, axis=1) for share in (_RISK / 2, 1 - _RISK / 2))
    return low / sizes[:, 0], high / sizes[:, 0]

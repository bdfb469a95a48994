"""Confidence intervals of an accuracy, and how high it can get by chance."""

import functools
import math

import numpy as np

from bcigui.eeg.arrays import Array

SIGNIFICANCE = 0.01
# In cross-validation each trial helps to predict the others, so hits are not independent. With
# shuffled labels on real EEG, an accuracy's variance was up to this many times the binomial one.
_MUTUAL_VARIANCE = 1.5
_ANYTIME_RISK = 0.05
_GRID = np.linspace(0, 1, 1001)


def wilson_interval(accuracy: float, n: int, z: float = 1.96) -> tuple[float, float]:
    """Return the 95 % interval of a proportion of `n` trials."""
    middle = (accuracy + z**2 / (2 * n)) / (1 + z**2 / n)
    half = z * math.sqrt(accuracy * (1 - accuracy) / n + z**2 / (4 * n**2)) / (1 + z**2 / n)
    return max(0.0, middle - half), min(1.0, middle + half)


def anytime_interval(accuracy: float, n: int) -> tuple[float, float]:
    """Return a 95 % interval of an accuracy that holds however often one looks at it.

    An ordinary interval, renewed after each trial, sooner or later excludes the truth. This is
    Robbins's: all p that explain the hits at least 1/20 as well as the average p does.
    """
    inside = _GRID[_is_plausible(accuracy * n, n, _GRID)]
    return float(inside[0]), float(inside[-1])


def chance_level(labels: Array) -> float:
    """Return the accuracy of always naming the commonest class."""
    return float(np.bincount(labels).max() / len(labels))


@functools.lru_cache(1024)
def chance_limit(n: int, level: float, significance: float = SIGNIFICANCE) -> float:
    """Return the accuracy on `n` trials that guessing exceeds with at most that probability."""
    from scipy.special import bdtr

    return int(np.argmax(bdtr(np.arange(n + 1), n, level) >= 1 - significance)) / n


def cross_validated_limit(n: int, level: float, significance: float = SIGNIFICANCE) -> float:
    """Return the higher limit that holds where every trial is both trained on and tested."""
    margin = chance_limit(n, level, significance) - level
    return min(1.0, level + math.sqrt(_MUTUAL_VARIANCE) * margin)


@functools.lru_cache(1024)
def anytime_limit(n: int, level: float, significance: float = SIGNIFICANCE) -> float:
    """Return the higher limit that holds for an accuracy that is looked at after every trial."""
    hits = np.arange(n + 1)
    guessable = (hits <= level * n) | _is_plausible(hits, n, level)
    return max(int(hits[guessable][-1]) / n, chance_limit(n, level, significance))


def detection_limit(n_attempts: int, n_rest: int, n_fired: int, significance: float) -> float:
    """Return the balanced accuracy that so many detections could reach if they fell at random.

    That is Fisher's exact test of whether attempts are detected more often than rest.
    """
    counts = range(max(0, n_fired - n_rest), min(n_attempts, n_fired) + 1)
    ways = [math.comb(n_attempts, k) * math.comb(n_rest, n_fired - k) for k in counts]
    tails = np.cumsum([each / sum(ways) for each in ways][::-1])[::-1]
    most = counts[int(np.sum(tails > significance)) - 1]
    return (most / n_attempts + 1 - (n_fired - most) / n_rest) / 2


def _is_plausible(hits: Array | float, n: int, accuracy: Array | float) -> Array:
    from scipy.special import betaln, xlogy

    likelihood = xlogy(hits, accuracy) + xlogy(n - hits, 1 - accuracy)
    return np.asarray(likelihood >= betaln(hits + 1, n - hits + 1) + np.log(_ANYTIME_RISK))

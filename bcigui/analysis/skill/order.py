"""Whether the order of the trials gives their class away.

EEG drifts: electrodes dry, and people tire. If the classes came one after the other, or in files
of their own, a decoder can read that drift, and needs no brain signal to score well.
"""

import math
from dataclasses import dataclass

import numpy as np

from bcigui.analysis.skill.chance import chance_level
from bcigui.eeg.arrays import Array

_SIGNIFICANCE = 0.001  # of each test, so that a shuffled order is hardly ever suspected
_FEWEST_BLOCKS = 5  # of each class; with fewer, the blocks cannot stand in for trials
_SHORTEST_BLOCK = 3  # trials; a shuffled order nearly always has shorter ones
_FEWEST_IN_A_FILE = 4
_TELLING = 0.3  # of the way from chance to 100 %


@dataclass(frozen=True, eq=False)
class Order:
    """What the order of some trials means for their validation."""

    blocks: Array  # (trials,): those with the same number are not independent of each other
    guessable: float  # the accuracy that needs no EEG
    giveaway: str = ""  # "time" or "file", if that predicts the class

    @property
    def independent_share(self) -> float:
        """How many independent trials one trial is worth: 1, unless they come in blocks."""
        sizes = np.bincount(self.blocks)
        return float(sizes.sum() / np.sum(sizes**2))


def examine_order(labels: Array, files: Array | None = None) -> Order:
    """Judge the class indices `labels`, which are in the order of their recording."""
    files = np.zeros(len(labels), int) if files is None else files
    blocks = np.cumsum(np.diff(labels, prepend=labels[0]) != 0)
    in_blocks = _has_long_blocks(labels, blocks)
    blocks = blocks if in_blocks else np.arange(len(labels))
    firsts = np.unique(blocks, return_index=True)[1]
    level = chance_level(labels)
    if in_blocks and np.unique(labels[firsts], return_counts=True)[1].min() < _FEWEST_BLOCKS:
        by_file = len(np.unique(files)) > 1 and _best_guess(labels, files) == 1
        return Order(blocks, level, "file" if by_file else "time")
    quarters = np.arange(len(labels)) * 4 // len(labels)
    for cause, groups in (("file", files), ("time", quarters)):
        if _differ(labels[firsts], groups[firsts]):
            guessable = _best_guess(labels, groups)
            telling = guessable - level >= _TELLING * (1 - level)
            return Order(blocks, level, cause) if telling else Order(blocks, guessable)
    return Order(blocks, max(level, _held_out_guess(labels, files)))


def _has_long_blocks(labels: Array, blocks: Array) -> bool:
    """Say whether the class changes less often than in a shuffled order (Wald and Wolfowitz)."""
    n, sizes = len(labels), np.bincount(blocks)
    if len(sizes) < 2:
        return False
    squares, cubes = (float(np.sum(np.bincount(labels).astype(float) ** k)) for k in (2, 3))
    mean = n + 1 - squares / n
    variance = (squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3) / (n**2 * (n - 1))
    z = (len(sizes) + 0.5 - mean) / math.sqrt(max(variance, 1e-9))
    return bool(sizes.min() >= _SHORTEST_BLOCK) or math.erfc(-z / math.sqrt(2)) / 2 < _SIGNIFICANCE


def _counts(labels: Array, groups: Array) -> Array:
    """Return (groups, classes): how often each class came in each group."""
    counts = np.zeros((groups.max() + 1, labels.max() + 1))
    np.add.at(counts, (groups, labels), 1)
    return counts


def _differ(labels: Array, groups: Array) -> bool:
    """Say whether the classes' shares differ from group to group, by Pearson's χ²."""
    from scipy.special import chdtrc

    counts = _counts(labels, groups)
    counts = counts[counts.sum(axis=1) >= _FEWEST_IN_A_FILE]
    counts = counts[:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return False
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return bool(chdtrc(freedom, np.sum((counts - expected) ** 2 / expected)) < _SIGNIFICANCE)


def _best_guess(labels: Array, groups: Array) -> float:
    """Return the accuracy of naming each group's commonest class."""
    return float(_counts(labels, groups).max(axis=1).sum() / len(labels))


def _held_out_guess(labels: Array, groups: Array) -> float:
    """Return the accuracy of naming the commonest class among the other trials of each group.

    A decoder that can tell the groups apart gets that, whether or not they differ by design.
    """
    others = _counts(labels, groups)[groups] - np.eye(labels.max() + 1)[labels]
    commonest = others == others.max(axis=1, keepdims=True)
    hits = commonest[np.arange(len(labels)), labels] / commonest.sum(axis=1)
    return float(np.mean(hits * others.any(axis=1)))

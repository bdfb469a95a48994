"""Learning from labelled trials: the weights are fitted anew to the trials in memory."""

import itertools
from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.algorithms.logistic import (
    OWN_SPREAD,
    Prior,
    fit_near_prior,
    spread_of,
    typical_rms,
)
from bcigui.decoding.learning.state import TrialMemory
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.arrays import Array

MEMORY = 240  # trials
_HALF_LIFE = 80.0  # trials, after which a trial counts half
_PRIOR_TRIALS = 100  # weights that were trained on this many trials are half as free to move
# Two classes count as swapped when at most 4 of their last 20 trials were right. Guessing does
# that once in 170 times.
_RECENT, _FEWEST_RIGHT = 20, 5
_SCALE_TRIALS = 4  # until there are more, the size of the output rests mainly on the prior


def empty_memory(model: Model) -> TrialMemory:
    """Return a memory without trials, whose prior is the model as it is."""
    weights = np.hstack([branch.readout.weights for branch in model.branches])
    bias = np.sum([branch.readout.bias for branch in model.branches], axis=0)
    n_classes, n_features = weights.shape
    return TrialMemory(
        weights,
        bias,
        model.n_trials,
        features=np.zeros((0, n_features)),
        labels=np.zeros(0, int),
        scores=np.zeros((0, n_classes)),
    )


def remembered(memory: TrialMemory, features: Array, label: int, scores: Array) -> TrialMemory:
    """Add a trial, and drop those that are too old or that the latest ones contradict."""
    labels, all_scores = np.append(memory.labels, label), np.vstack([memory.scores, scores])
    keep = slice(max(len(labels) - MEMORY, _start_of_swap(labels, all_scores)), None)
    all_features = np.vstack([memory.features, features])
    return replace(
        memory, features=all_features[keep], labels=labels[keep], scores=all_scores[keep]
    )


def _start_of_swap(labels: Array, scores: Array) -> int:
    """Return the trial since which two classes are taken for each other, or 0 if none are."""
    for first, second in itertools.combinations(range(scores.shape[1]), 2):
        recent = np.flatnonzero(np.isin(labels, (first, second)))[-_RECENT:]
        right = (scores[recent, first] > scores[recent, second]) == (labels[recent] == first)
        if len(recent) == _RECENT and right.sum() < _FEWEST_RIGHT:
            return int(recent[0])
    return 0


def refitted(
    model: Model, memory: TrialMemory, half_life: float = _HALF_LIFE
) -> tuple[Branch, ...]:
    """Return the model's branches with weights that fit the memory, scaled to suit the cursor."""
    edges = np.cumsum([len(branch.readout.centre) for branch in model.branches])[:-1]
    ages = np.arange(len(memory.labels))[::-1]
    importance = 0.5 ** (ages / half_life)
    prior = _prior(model, memory, edges)
    weights, bias = fit_near_prior(prior, memory.features, memory.labels, importance)
    scale = _output_scale(memory.features @ weights.T + bias, importance)
    shared_bias = scale * bias / len(model.branches)
    return tuple(
        replace(branch, readout=Linear(scale * own, branch.readout.centre, shared_bias))
        for branch, own in zip(model.branches, np.split(weights, edges, axis=1), strict=True)
    )


def _prior(model: Model, memory: TrialMemory, edges: Array) -> Prior:
    groups = np.split(memory.features, edges, axis=1)
    # A visible target draws the eyes, so slow potentials get no weights of their own.
    groups = [0 * x if b.is_slow else x for b, x in zip(model.branches, groups, strict=True)]
    freedom = OWN_SPREAD * _PRIOR_TRIALS / (_PRIOR_TRIALS + memory.prior_trials)
    mirrors = [
        first + (np.arange(group.shape[1]) if branch.mirror is None else branch.mirror)
        for first, group, branch in zip([0, *edges], groups, model.branches, strict=True)
    ]
    spread, mirror = spread_of(groups, freedom), np.concatenate(mirrors)
    return Prior(model.classes, memory.prior_weights, memory.prior_bias, spread, mirror)


def _output_scale(scores: Array, importance: Array) -> float:
    """Return the factor that gives log odds the size that the cursor's gain expects."""
    wanted = typical_rms(scores.shape[1])
    expected = (0.4 * wanted) ** 2  # of the prior's scores, as `fit_near_prior` returns them
    total = importance @ np.mean(scores**2, axis=1) + _SCALE_TRIALS * expected
    return float(wanted / np.sqrt(total / (importance.sum() + _SCALE_TRIALS)))

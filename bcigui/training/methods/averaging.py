"""`auto`: an average of methods, weighted by what is expected of each and by how it does.

With a few dozen trials, picking the best method picks noise. An average loses little when one
method is best, and the weights move to it as the trials grow in number.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.lda import interleaved_folds
from bcigui.eeg.arrays import Array
from bcigui.training.methods.fitting import Fit, Task, added

_PRIOR_TRIALS = 30  # the prior counts as much as this many trials
_INNER_FOLDS = 4


@dataclass(frozen=True)
class Member:
    """A method, and the correlation with the class that is expected of its scores beforehand."""

    fit: Callable[[Task], Fit]
    prior: float


def average(task: Task, members: Mapping[str, Member]) -> Fit:
    """Return the weighted sum of the members' standardised scores."""
    known = task.known
    folds = [known[test] for test in interleaved_folds(task.labels[known], _INNER_FOLDS)]
    beliefs, spreads = {}, {}
    for name, member in members.items():
        correlation, spreads[name] = _held_out(task, member, folds)
        beliefs[name] = (len(known) * correlation + _PRIOR_TRIALS * member.prior) / (
            len(known) + _PRIOR_TRIALS
        )
    shares = _shares(beliefs, members)
    fits = [
        _standardised(members[n].fit(task), task).scaled(shares[n] / spreads[n]) for n in shares
    ]
    return replace(added(fits), shares=shares)


def _shares(beliefs: dict[str, float], members: Mapping[str, Member]) -> dict[str, float]:
    """Turn each method's correlation r into a share, by r²/(1 − r²). Small shares are dropped."""
    r = np.clip(list(beliefs.values()), 0, 0.99)
    if not r.any():  # nothing works: fall back on the priors
        r = np.array([max(0.0, member.prior) for member in members.values()])
    weights = r**2 / (1 - r**2)
    weights[weights < 0.1 * weights.max()] = 0
    return {name: float(w / weights.sum()) for name, w in zip(beliefs, weights, strict=True) if w}


def _standardised(fit: Fit, task: Task) -> Fit:
    return fit.scaled(1 / max(float(fit.scores[task.known].std()), 1e-12))


def _held_out(task: Task, member: Member, folds: list[Array]) -> tuple[float, float]:
    """Return how a method's held-out scores correlate with the classes, and their RMS."""
    if not folds:
        return member.prior, 1.0
    scores = np.zeros((len(task.labels), len(task.classes)))
    for test in folds:
        labels = task.labels.copy()
        labels[test] = -1
        inner = replace(task, labels=labels)
        scores[test] = _standardised(member.fit(inner), inner).scores[test]
    scores = scores[task.known]
    truth = np.eye(len(task.classes))[task.labels[task.known]] - 1 / len(task.classes)
    spread = max(float(np.sqrt(np.mean(scores**2))), 1e-3)
    return float(np.mean(scores * truth) / spread / truth.std()), spread

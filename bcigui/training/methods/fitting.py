"""What a method is given, what it returns, and how several methods are added or averaged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from bcigui.decoding.algorithms.csp import SpatialFilters
from bcigui.decoding.algorithms.lda import Linear, fit_lda, interleaved_folds
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.training.data.trials import Trials
from bcigui.training.methods.search import Choice
from bcigui.training.settings import SHRINKAGE, TrainingSettings

_PRIOR_TRIALS = 30  # the prior counts as much as this many trials
_INNER_FOLDS = 4


@dataclass(frozen=True, eq=False)
class Task:
    """What a method is fitted on: all trials, with the labels of the test trials hidden."""

    trials: Trials
    labels: Array  # (trials,): indices into `classes`, and −1 where hidden
    classes: tuple[str, ...]
    choice: Choice
    settings: TrainingSettings
    unrejected: Array | None = None  # `labels` with those of outlying trials, if any are hidden
    by_day: bool = False  # whether each day is centred on itself; only within `auto`

    @property
    def known(self) -> Array:
        """The indices of the trials whose labels are not hidden."""
        return np.flatnonzero(self.labels >= 0)

    @property
    def span(self) -> tuple[int, int]:
        return self.trials.span(self.choice.window)

    @property
    def lengths(self) -> tuple[int, int]:
        """The number of samples in the live window, and in the trial window."""
        n_trial = self.span[1] - self.span[0]
        return min(n_trial, round(self.settings.live_window * self.trials.sfreq)), n_trial

    def centred_by_day(self, features: Array) -> Array:
        """Return (trials, features) with each day's trials moved to the centre of all days.

        Days and classes are fitted together to the known trials, so a day's offset does not depend
        on how often each class came that day. A day without known trials stays where it is, as
        tomorrow's run will.
        """
        days = self.trials.day_of
        if not self.by_day or not days.any():
            return features
        on_day = np.eye(days.max() + 1)[days[self.known]]
        in_class = np.eye(len(self.classes))[self.labels[self.known]]
        effects = np.linalg.pinv(np.hstack([on_day, in_class]), rcond=1e-8) @ features[self.known]
        offsets, shares = effects[: on_day.shape[1]], on_day.mean(axis=0)
        return features - ((offsets - shares @ offsets) * (shares > 0)[:, None])[days]

    def lda(self, features: Array, usual: str = "shrunk") -> Linear:
        """Fit the user's kind of LDA, or else the `usual` one, to the known rows of `features`."""
        kind = usual if self.settings.classifier == "auto" else self.settings.classifier
        return fit_lda(features[self.known], self.labels[self.known], SHRINKAGE[kind])


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted method. Validation needs only `scores`, so the branches are built on demand."""

    scores: Array  # (trials, classes), for the hidden trials too
    branches: Callable[[], list[Branch]]  # their filters span all channels of the trials
    maps: SpatialFilters | None = None  # filters worth showing, over all channels
    shares: dict[str, float] = field(default_factory=dict)  # of the methods that `auto` averages

    def scaled(self, factor: float) -> "Fit":
        return replace(
            self,
            scores=self.scores * factor,
            branches=lambda: [branch.scaled(factor) for branch in self.branches()],
        )


Fitter = Callable[[Task], Fit]


def added(fits: Sequence[Fit]) -> Fit:
    """Return a fit whose scores are the sum of these fits' scores."""
    return Fit(
        np.sum([fit.scores for fit in fits], axis=0),
        lambda: [branch for fit in fits for branch in fit.branches()],
        next((fit.maps for fit in fits if fit.maps), None),
    )


def on_all_channels(task: Task, filters: SpatialFilters, picks: Array) -> SpatialFilters:
    return replace(filters, filters=task.trials.embed(filters.filters, picks))


def average(task: Task, members: Mapping[str, Fitter], priors: Mapping[str, float]) -> Fit:
    """`auto`: sum the members' standardised scores, weighted by their priors and their results.

    A prior is the correlation with the class that is expected of a method's scores beforehand.
    With a few dozen trials, picking the best method picks noise. An average loses little when one
    method is best, and the weights move to it as the trials grow in number.
    """
    known = task.known
    folds = [known[test] for test in interleaved_folds(task.labels[known], _INNER_FOLDS)]
    beliefs, spreads = {}, {}
    for name, member in members.items():
        correlation, spreads[name] = _held_out(task, member, folds, priors[name])
        beliefs[name] = (len(known) * correlation + _PRIOR_TRIALS * priors[name]) / (
            len(known) + _PRIOR_TRIALS
        )
    shares = _shares(beliefs, priors)
    fits = [_standardised(members[n](task), task).scaled(shares[n] / spreads[n]) for n in shares]
    return replace(added(fits), shares=shares)


def _shares(beliefs: dict[str, float], priors: Mapping[str, float]) -> dict[str, float]:
    """Turn each method's correlation r into a share, by r²/(1 − r²). Small shares are dropped."""
    r = np.clip(list(beliefs.values()), 0, 0.99)
    if not r.any():  # nothing works: fall back on the priors
        r = np.array([max(0.0, priors[name]) for name in beliefs])
    weights = r**2 / (1 - r**2)
    weights[weights < 0.1 * weights.max()] = 0
    return {name: float(w / weights.sum()) for name, w in zip(beliefs, weights, strict=True) if w}


def _standardised(fit: Fit, task: Task) -> Fit:
    return fit.scaled(1 / max(float(fit.scores[task.known].std()), 1e-12))


def _held_out(task: Task, member: Fitter, folds: list[Array], prior: float) -> tuple[float, float]:
    """Return how a method's held-out scores correlate with the classes, and their RMS."""
    if not folds:
        return prior, 1.0
    scores = np.zeros((len(task.labels), len(task.classes)))
    for test in folds:
        labels = task.labels.copy()
        labels[test] = -1
        inner = replace(task, labels=labels)
        scores[test] = _standardised(member(inner), inner).scores[test]
    scores = scores[task.known]
    truth = np.eye(len(task.classes))[task.labels[task.known]] - 1 / len(task.classes)
    spread = max(float(np.sqrt(np.mean(scores**2))), 1e-3)
    return float(np.mean(scores * truth) / spread / truth.std()), spread

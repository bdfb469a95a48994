"""What a method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bcigui.decoding.algorithms.csp import SpatialFilters
from bcigui.decoding.algorithms.lda import Linear, fit_lda
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.training.data.trials import Trials
from bcigui.training.methods.search import Choice
from bcigui.training.settings import SHRINKAGE, TrainingSettings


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
        return Fit(
            self.scores * factor,
            lambda: [branch.scaled(factor) for branch in self.branches()],
            self.maps,
            self.shares,
        )


def added(fits: Sequence[Fit]) -> Fit:
    """Return a fit whose scores are the sum of these fits' scores."""
    return Fit(
        np.sum([fit.scores for fit in fits], axis=0),
        lambda: [branch for fit in fits for branch in fit.branches()],
        next((fit.maps for fit in fits if fit.maps), None),
    )


def on_all_channels(task: Task, filters: SpatialFilters, picks: Array) -> SpatialFilters:
    full = task.trials.embed(filters.filters, picks)
    return SpatialFilters(full, filters.classes, filters.eigenvalues)

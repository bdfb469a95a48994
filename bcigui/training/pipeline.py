"""Every step that sees labels, in one function: validation runs all of it inside each fold."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.lda import interleaved_folds, unit_scale
from bcigui.eeg.arrays import Array
from bcigui.training.data.cleaning import without_outliers
from bcigui.training.data.trials import Trials
from bcigui.training.methods.catalogue import method_named
from bcigui.training.methods.fitting import Fit, Task
from bcigui.training.methods.rhythm_methods import csp
from bcigui.training.methods.search import choose, usual_choice
from bcigui.training.methods.slow_methods import lrp
from bcigui.training.settings import TrainingSettings


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted method, with the trials, classes and settings that were chosen for it."""

    task: Task
    fit: Fit
    classes: Array  # indices of the trials' classes that it tells apart
    n_rejected: int

    def scaled(self, factor: float) -> "Fitted":
        return replace(self, fit=self.fit.scaled(factor))


def fit_pipeline(trials: Trials, among: Array, settings: TrainingSettings) -> Fitted:
    """Reject outliers, choose the classes and the settings, and fit, all on the trials `among`."""
    method = method_named(settings.method)
    kept = without_outliers(trials, among, settings.outliers)
    n_rejected = len(among) - len(kept)
    classes = np.arange(len(trials.classes))
    if settings.best_pair and len(classes) > 2:
        pairs = (np.array(pair) for pair in itertools.combinations(classes, 2))
        classes = max(
            pairs, key=lambda pair: _pair_accuracy(make_task(trials, kept, pair, settings))
        )
    task = make_task(trials, kept, classes, settings)
    if n_rejected:
        task = replace(task, unrejected=make_task(trials, among, classes, settings).labels)
    if not method.slow or settings.method == "prob":  # the searches look at rhythms
        searches = replace(
            settings,
            band_search=settings.band_search and not method.band,
            window_search="off" if method.slow else settings.window_search,
            search_around_key=settings.search_around_key and not method.slow,
        )
        task = replace(task, choice=choose(trials, task.known, searches))
    if method.plugin and settings.use_channels == "auto":  # its author may want to pick
        task = replace(task, choice=replace(task.choice, picks=trials.eeg))
    fit = method.fit(task)
    scale = unit_scale(fit.scores[task.known], task.labels[task.known])
    return Fitted(task, fit.scaled(scale), classes, n_rejected)


def make_task(trials: Trials, among: Array, classes: Array, settings: TrainingSettings) -> Task:
    """Return the task of telling `classes` apart in the trials `among`, with the usual settings."""
    labels = np.full(len(trials.labels), -1)
    for new, old in enumerate(classes):
        labels[among[trials.labels[among] == old]] = new
    names = tuple(trials.classes[k] for k in classes)
    return Task(trials, labels, names, usual_choice(trials, settings), settings)


def _pair_accuracy(task: Task) -> float:
    """Return the held-out accuracy of a pair of classes, with CSP or, for slow methods, LRP."""
    fit = lrp if task.settings.method in ("lrp", "csp-scp") else csp
    hits = 0
    for held in interleaved_folds(task.labels[task.known], 5):
        test, labels = task.known[held], task.labels.copy()
        labels[test] = -1
        scores = fit(replace(task, labels=labels)).scores[test]
        hits += int(np.sum(scores.argmax(axis=1) == task.labels[test]))
    return hits / len(task.known)

"""Cross-validation over whole trials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcigui.analysis.skill.assessment import Assessment, assess
from bcigui.decoding.algorithms.lda import interleaved_folds
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial
from bcigui.errors import BciguiError
from bcigui.training.data.parallel import each_in_parallel
from bcigui.training.data.trials import Trials, Window
from bcigui.training.pipeline import Fitted, fit_pipeline
from bcigui.training.settings import TrainingSettings

Fold = tuple[Array, Array]  # indices of the training and of the test trials

# From this many trials on, four folds are as accurate as ten, and much quicker.
_PLENTY = 800
_FEWEST_IN_A_RUN = 2  # trials on average; a file of one trial is no run

SCHEME_TITLES = {
    "runs": "leaving one run out",
    "blocks": "in consecutive blocks",
    "10x10": "in 10 × 10 random folds",
    "halves": "on the second half",
    "forward": "each run from the runs before it",
    "last-quarter": "on the last quarter of the runs",
}


@dataclass(frozen=True, eq=False)
class Validation:
    """The predictions for the test trials, with an entry for each fold that tested a trial."""

    score: Assessment
    tested: Array  # trial indices
    correct: Array
    # Each fold's fit with its test trials; of repeated splits, only those of the first.
    first_pass: list[tuple[Fitted, Array]]
    windows: tuple[Window, ...] = ()  # that the folds decoded


def choose_scheme(trials: Trials, settings: TrainingSettings) -> str:
    """Return the user's scheme, or the one that best predicts the accuracy on the next run.

    Two runs are validated in blocks: training on only one of them would give too low an accuracy.
    """
    if settings.cv != "auto":
        return settings.cv
    by_run = "forward" if settings.method in ("cva-frequency", "cva-time") else "runs"
    most = 4 if len(trials.labels) >= _PLENTY else len(trials.runs)
    most = min(most, len(trials.labels) // _FEWEST_IN_A_RUN)
    usable = 3 <= len(trials.runs) <= most and all(
        _can_learn(trials, train) for train, _ in _folds(trials, by_run)
    )
    return by_run if usable else "blocks"


def make_folds(trials: Trials, scheme: str) -> list[Fold]:
    if scheme in ("runs", "forward", "last-quarter") and len(trials.runs) < 2:
        raise BciguiError(
            f"Validation by {scheme} needs two runs or more, and there is one. "
            "Add a run, or validate in blocks."
        )
    folds = _folds(trials, scheme)
    if not all(_can_learn(trials, train) for train, _ in folds):
        raise BciguiError(
            f"Validation by {scheme} leaves a fold too few trials of one class to learn from. "
            "Validate in blocks, or add a run."
        )
    return folds


def _can_learn(trials: Trials, train: Array) -> bool:
    return bool(np.bincount(trials.labels[train], minlength=len(trials.classes)).min() >= 2)


def _folds(trials: Trials, scheme: str) -> list[Fold]:
    labels, run_of = trials.labels, trials.run_of
    everything, runs = np.arange(len(labels)), range(len(trials.runs))
    if scheme == "forward":
        first = max(1, len(runs) // 2)
        return [(everything[run_of < r], everything[run_of == r]) for r in runs[first:]]
    if scheme == "last-quarter":
        first = 3 * len(runs) // 4
        return [(everything[run_of < first], everything[run_of >= first])]
    if scheme == "runs":
        return [(everything[run_of != r], everything[run_of == r]) for r in runs]
    # Trials that came in one block of a class stay together, unless there are too few blocks for
    # any fold. Then the order gives the class away, and the verdict says so.
    unit_of = everything if trials.order.giveaway else trials.order.blocks
    classes = labels[np.unique(unit_of, return_index=True)[1]]
    if scheme == "halves":
        tests = [np.arange(len(classes)) >= len(classes) // 2]
    elif scheme == "blocks":
        tests = _blocks(classes, 4 if len(labels) >= _PLENTY else 10)
    else:
        tests = _random_tenths(classes)
    return [(everything[~test[unit_of]], everything[test[unit_of]]) for test in tests]


def _blocks(labels: Array, most: int) -> list[Array]:
    """Cut each class's trials into consecutive blocks, so that every fold keeps the balance."""
    n_blocks = min(most, int(np.bincount(labels).min()))
    block = np.empty(len(labels), int)
    for k, count in enumerate(np.bincount(labels)):
        block[labels == k] = np.arange(count) * n_blocks // count
    return [block == b for b in range(n_blocks)]


def _random_tenths(labels: Array) -> list[Array]:
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(labels)) for _ in range(10)]
    return [test[np.argsort(o)] for o in orders for test in interleaved_folds(labels[o], 10)]


def validate(
    trials: Trials,
    settings: TrainingSettings,
    scheme: str,
    progress: Callable[[float], None] = lambda share: None,
    **about: Any,
) -> Validation:
    """Fit the whole pipeline in each fold, and predict every one of its test trials.

    `about` are further arguments of `assess`.
    """
    folds = make_folds(trials, scheme)
    tested, predicted, first_pass, n_seen = [], [], [], 0
    voids: list[int] = []
    windows = []
    fits = each_in_parallel(lambda fold: fit_pipeline(trials, fold[0], settings), folds)
    for number, ((_, test), fitted) in enumerate(zip(folds, fits, strict=True)):
        own = test[np.isin(trials.labels[test], fitted.classes)]  # all, but for the best pair
        tested.append(own)
        windows.append(fitted.task.choice.window)
        predicted.append(fitted.classes[fitted.fit.scores[own].argmax(axis=1)])
        voids += [k for k in trials.voids_beside(test) if k in fitted.classes]
        if n_seen < len(trials.labels):
            first_pass.append((fitted, own))
        n_seen += len(test)
        progress((number + 1) / len(folds))
    indices, guesses = np.concatenate(tested), np.concatenate(predicted)
    repeats = max(1, round(n_seen / len(trials.labels)))
    names = trials.classes
    outcomes = [
        Trial(names[k], names[g]) for k, g in zip(trials.labels[indices], guesses, strict=True)
    ]
    # The trials that are left are those that the subject did not void, perhaps for their outcome.
    outcomes += [Trial(names[k], "", "disturbed") for k in voids]
    outcomes += [trial for run in trials.runs for trial in run.broken_off] * repeats
    score = assess(
        outcomes, names, scheme,
        order=trials.order, repeats=repeats, n_choices=len(fitted.classes), **about,
    )  # fmt: skip
    if score is None:
        raise BciguiError(f"Validation by {scheme} tests no trial here. Validate in blocks.")
    return Validation(score, indices, trials.labels[indices] == guesses, first_pass, tuple(windows))

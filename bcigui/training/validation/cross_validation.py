"""Cross-validation over whole trials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bcigui.analysis.outcome import Score
from bcigui.decoding.algorithms.lda import interleaved_folds
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.training.data.parallel import each_in_parallel
from bcigui.training.data.trials import Trials
from bcigui.training.pipeline import Fitted, fit_pipeline
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.chance import (
    chance_level,
    chance_limit,
    cross_validated_limit,
    wilson_interval,
)

Fold = tuple[Array, Array]  # indices of the training and of the test trials

# From this many trials on, four folds are as accurate as ten, and much quicker.
_PLENTY = 800

SCHEME_TITLES = {
    "runs": "leaving one run out",
    "blocks": "in consecutive blocks",
    "10x10": "in 10 × 10 random folds",
    "halves": "on the second half",
    "forward": "each run from the runs before it",
}


@dataclass(frozen=True, eq=False)
class Validation:
    """The predictions for the test trials, with an entry for each fold that tested a trial."""

    score: Score
    tested: Array  # trial indices
    correct: Array
    # Each fold's fit with its test trials; of repeated splits, only those of the first.
    first_pass: list[tuple[Fitted, Array]]


def choose_scheme(trials: Trials, settings: TrainingSettings) -> str:
    """Return the user's scheme, or the one that best predicts the accuracy on the next run.

    Two runs are validated in blocks: training on only one of them would give too low an accuracy.
    """
    if settings.cv != "auto":
        return settings.cv
    by_run = "forward" if settings.method.startswith("cva") else "runs"
    most = 4 if len(trials.labels) >= _PLENTY else len(trials.runs)
    usable = 3 <= len(trials.runs) <= most and all(
        _can_learn(trials, train) for train, _ in _folds(trials, by_run)
    )
    return by_run if usable else "blocks"


def make_folds(trials: Trials, scheme: str) -> list[Fold]:
    if scheme in ("runs", "forward") and len(trials.runs) < 2:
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
    if scheme == "runs":
        tests = [run_of == r for r in runs]
    elif scheme == "halves":
        tests = [everything >= len(labels) // 2]
    elif scheme == "blocks":
        tests = _blocks(labels)
    else:
        tests = _random_tenths(labels)
    return [(everything[~test], everything[test]) for test in tests]


def _blocks(labels: Array) -> list[Array]:
    """Cut each class's trials into consecutive blocks, so that every fold keeps the balance."""
    n_blocks = min(4 if len(labels) >= _PLENTY else 10, int(np.bincount(labels).min()))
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
) -> Validation:
    """Fit the whole pipeline in each fold, and predict every one of its test trials."""
    folds = make_folds(trials, scheme)
    tested, predicted, first_pass, n_seen = [], [], [], 0
    fits = each_in_parallel(lambda fold: fit_pipeline(trials, fold[0], settings), folds)
    for number, ((_, test), fitted) in enumerate(zip(folds, fits, strict=True)):
        own = test[np.isin(trials.labels[test], fitted.classes)]  # all, but for the best pair
        tested.append(own)
        predicted.append(fitted.classes[fitted.fit.scores[own].argmax(axis=1)])
        if n_seen < len(trials.labels):
            first_pass.append((fitted, own))
        n_seen += len(test)
        progress((number + 1) / len(folds))
    indices, guesses = np.concatenate(tested), np.concatenate(predicted)
    repeats = max(1, round(n_seen / len(trials.labels)))
    score = _score(trials, scheme, trials.labels[indices], guesses, repeats, len(fitted.classes))
    return Validation(score, indices, trials.labels[indices] == guesses, first_pass)


def _score(
    trials: Trials, scheme: str, truth: Array, guesses: Array, repeats: int, n_choices: int
) -> Score:
    n = max(1, len(truth) // repeats)  # testing a trial again does not make it two
    accuracy = float(np.mean(truth == guesses))
    chance = max(chance_level(truth), 1 / n_choices)
    confusion = np.zeros((len(trials.classes),) * 2)
    np.add.at(confusion, (truth, guesses), 1)
    counts = np.round(confusion / repeats).astype(int)
    limit = (chance_limit if scheme in ("halves", "forward") else cross_validated_limit)(n, chance)
    return Score(scheme, accuracy, wilson_interval(accuracy, n), chance, limit, counts)

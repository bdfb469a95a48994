"""What else the folds of a validation tell: a better pair, the live answers, and a scale."""

import itertools
import math
from dataclasses import replace

import numpy as np

from bcigui.analysis.skill.assessment import Assessment, assess, bits_per_trial
from bcigui.analysis.skill.wording import percent
from bcigui.decoding.algorithms.lda import unit_scale
from bcigui.decoding.algorithms.logistic import typical_rms
from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS, KnownAnswers
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial
from bcigui.errors import Notice
from bcigui.training.data.trials import Trials
from bcigui.training.evidence.accuracy import held_out_outputs
from bcigui.training.validation.cross_validation import Validation

_USUAL = ("left", "right")
_WORTH_SAYING = 0.05  # more accuracy than the usual pair has
# The latest trials say most about the next run, and the verdict has to wait for these outputs.
_MOST_TRIALS = 40
_EVERY = 0.5  # s; the live windows of neighbouring steps are nearly the same


def better_pair(trials: Trials, validation: Validation) -> list[Notice]:
    """Return advice if a pair gives more bits than all classes, or beats left against right.

    Each pair is judged by the validation's own test scores, among its two classes alone.
    """
    names, whole = trials.classes, validation.score
    if len(names) < 3 or any(len(fit.classes) < len(names) for fit, _ in validation.first_pass):
        return []
    pairs = {
        pair: score
        for pair in itertools.combinations(names, 2)
        if (score := _assess_pair(trials, validation, pair))
    }
    best = max(pairs, key=lambda pair: pairs[pair].accuracy - pairs[pair].chance)
    usual = next((score for pair, score in pairs.items() if set(pair) == set(_USUAL)), None)
    accuracy = pairs[best].accuracy
    beats_usual = usual is not None and accuracy >= usual.accuracy + _WORTH_SAYING
    beats_all = bits_per_trial(accuracy, 2) > bits_per_trial(whole.accuracy, len(names))
    if not (pairs[best].above_chance and (beats_usual or beats_all)):
        return []
    others = [f"{percent(usual.accuracy)} for left against right"] if usual and beats_usual else []
    others += [f"{percent(whole.accuracy)} for all classes"] if beats_all else []
    message = (
        f"{best[0].capitalize()} against {best[1]} would serve this subject better: about "
        f"{percent(accuracy)} of unseen trials, beside {' and '.join(others)}. That is the best of "
        'several pairs, so it is optimistic. Train again with "Best pair only" for a fair figure.'
    )
    return [Notice("better_pair", message)]


def _assess_pair(
    trials: Trials, validation: Validation, pair: tuple[str, ...]
) -> Assessment | None:
    indices = np.array([trials.classes.index(name) for name in pair])
    outcomes = [
        Trial(trials.classes[label], pair[scores[indices].argmax()])
        for fitted, test in validation.first_pass
        for label, scores in zip(trials.labels[test], fitted.fit.scores[test], strict=True)
        if label in indices
    ]
    voids = (trials.classes[k] for run in trials.runs for _, k in run.voids if k in indices)
    outcomes += [Trial(name, "", "disturbed") for name in voids]
    n_pairs = math.comb(len(trials.classes), 2)
    return assess(outcomes, pair, validation.score.scheme, order=trials.order, looks=n_pairs)


def held_out_scale(validation: Validation) -> float:
    """Return the factor that gives the scores of unseen trials the size that the cursor expects.

    A forest or a network is far surer of its training trials than of new ones.
    """
    scores = np.concatenate([fitted.fit.scores[test] for fitted, test in validation.first_pass])
    labels = np.concatenate(
        [
            np.searchsorted(fitted.classes, fitted.task.trials.labels[test])
            for fitted, test in validation.first_pass
        ]
    )
    most = typical_rms(scores.shape[1]) / max(float(np.sqrt(np.mean(scores**2))), 1e-12)
    return min(unit_scale(scores, labels), most) if len({*labels}) == scores.shape[1] else most


def live_answers(trials: Trials, validation: Validation, classes: Array) -> KnownAnswers | None:
    """Return the answers of the final model's `classes`; None if its trials are too short."""
    last = min(LENGTHS[-1], trials.extent[1])
    times = np.arange(FIRST_OUTPUT + _EVERY / 2, last + 1e-6, _EVERY)
    folds = [fold for fold in validation.first_pass if np.array_equal(fold[0].classes, classes)]
    tested = np.sort([trial for _, test in folds for trial in test])[-_MOST_TRIALS:]
    if trials.before_key or last < LENGTHS[0] or not len(tested) or validation.score.giveaway:
        return None
    latest = replace(validation, first_pass=[(fit, t[t >= tested[0]]) for fit, t in folds])
    scores, labels = held_out_outputs(trials, latest, np.floor(times * trials.sfreq).astype(int))
    return KnownAnswers.of(times, scores[..., classes], np.searchsorted(classes, labels))

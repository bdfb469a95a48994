"""The live output in the test trials, from which a speller or a menu learns whom it is asking."""

from dataclasses import replace

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS, KnownAnswers
from bcigui.eeg.arrays import Array
from bcigui.training.data.trials import Trials
from bcigui.training.evidence.accuracy import held_out_outputs
from bcigui.training.validation.cross_validation import Validation

# The latest trials say most about the next run, and the verdict has to wait for these outputs.
_MOST_TRIALS = 40
_EVERY = 0.5  # s; the live windows of neighbouring steps are nearly the same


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

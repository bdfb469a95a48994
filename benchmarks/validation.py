"""10 × 10 validation of CSP + LDA, beside pyRiemann and scikit-learn on the same folds.

The peer is run as its best user would: each trial's covariance is computed once, and the folds fit
only CSP and LDA. Both sides get one thread.
"""

from functools import partial
from unittest import mock

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording
from bcigui.training.data import parallel
from bcigui.training.data.collecting import collect
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from bcigui.training.validation.cross_validation import Fold, make_folds
from benchmarks.accuracy_peers import band_passed_trials
from benchmarks.common import Row, require_same, timed
from benchmarks.simulated import calibration, eeg_only

_TEXTBOOK = TrainingSettings(
    method="csp",
    band_search=False,
    window_search="off",
    use_channels="all",
    filters=3,
    regularise=False,
    classifier="plain",
    outliers="off",
    drop_bad_channels=False,
    cv="10x10",
)
_PEER = "pyRiemann covariances once, then its CSP + LDA, 10 × 10"
_PLAIN = "10 × 10 validation of CSP + LDA, 280 trials × 118 channels"
_WORK = {
    _PLAIN: (_TEXTBOOK, 2),
    "the same with cleaning and searches in every fold": (TrainingSettings("csp", cv="10x10"), 0),
    "auto with its nested validation, same data": (TrainingSettings(), 0),
}
_ROUNDS = 2
_SAME_ACCURACY = 0.02  # pyRiemann takes the six best filters, and bcigui three for each class


def rows() -> list[Row]:
    """Ours is all of `train` without figures, filtering included; the peer gets filtered trials."""
    recording = eeg_only(calibration(280, 118, 100))
    epochs, labels = band_passed_trials(recording, {"S  1": "left", "S  2": "right"})
    folds = make_folds(collect([recording], None, _TEXTBOOK).trials, "10x10")
    sides = [partial(_peer_accuracy, epochs, labels, folds)]
    sides += [partial(_accuracy, recording, settings) for settings, _ in _WORK.values()]
    _accuracy(recording, TrainingSettings(cv="none"))  # imports are no part of the work
    with threadpool_limits(1), mock.patch.object(parallel, "MOST_THREADS", 1):
        # Taking turns, so that a busy spell slows both.
        results = [[timed(side) for side in sides] for _ in range(_ROUNDS)]
    (theirs, ours, *_), (peer_time, *times) = np.mean(results, axis=0).T
    require_same(_PLAIN, abs(ours - theirs) < _SAME_ACCURACY, f"{ours:.1%} against {theirs:.1%}")
    return [
        Row(work, _PEER, seconds, peer_time, target)
        for (work, (_, target)), seconds in zip(_WORK.items(), times, strict=True)
    ]


def _peer_accuracy(epochs: Array, labels: Array, folds: list[Fold]) -> float:
    covariances = Covariances("scm", assume_centered=True).transform(epochs)
    pipeline = make_pipeline(CSP(6), LinearDiscriminantAnalysis(priors=[0.5, 0.5]))
    return float(cross_val_score(pipeline, covariances, labels, cv=folds).mean())


def _accuracy(recording: Recording, settings: TrainingSettings) -> float:
    return train([recording], None, settings, Extras(figures=False)).model.summary["accuracy"]

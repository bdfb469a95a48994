"""10 × 10 validation of CSP + LDA, and `auto`, beside one run of MNE and scikit-learn.

The peer takes minutes.
"""

from dataclasses import replace
from functools import partial

import mne
import numpy as np
from sklearn.model_selection import cross_val_score
from threadpoolctl import threadpool_limits

from bcigui.eeg.recording import Recording
from bcigui.training.data.collecting import collect
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from bcigui.training.validation.cross_validation import make_folds
from benchmarks import plain_csp
from benchmarks.accuracy_peers import band_passed_trials
from benchmarks.common import Row, require_same, timed
from benchmarks.simulated import calibration, eeg_only

_PEER = "MNE CSP + scikit-learn cross_val_score, 10 × 10"
_PLAIN = "10 × 10 validation of CSP + LDA, 280 trials × 118 channels"
_WORK = {
    _PLAIN: (replace(plain_csp.SETTINGS, cv="10x10"), 150),
    "the same with cleaning and searches in every fold": (TrainingSettings("csp", cv="10x10"), 0),
    "auto with its nested validation, same data": (TrainingSettings(), 20),
}
_ROUNDS = 5


def rows() -> list[Row]:
    """Ours is all of `train` without figures, filtering included; the peer gets filtered trials."""
    recording = eeg_only(calibration(280, 118, 100))
    epochs, labels = band_passed_trials(recording, plain_csp.CLASSES)
    folds = make_folds(collect([recording], None, plain_csp.SETTINGS).trials, "10x10")
    peer_time, hits, times = 0.0, [], []
    _accuracy(recording, TrainingSettings(cv="halves"))  # imports are no part of the work
    with threadpool_limits(1), mne.use_log_level("error"):
        for part in range(_ROUNDS):  # taking turns, so that a busy spell slows both
            peer = partial(cross_val_score, plain_csp.peer(), epochs, labels)
            scores, seconds = timed(partial(peer, cv=folds[part::_ROUNDS]))
            peer_time += seconds
            hits += list(scores)
            results = [timed(partial(_accuracy, recording, s)) for s, _ in _WORK.values()]
            times.append([seconds for _, seconds in results])
    ours, theirs = results[0][0], float(np.mean(hits))
    require_same(_PLAIN, abs(ours - theirs) < 0.005, f"{ours:.1%} against {theirs:.1%}")
    return [
        Row(work, _PEER, float(seconds), peer_time, target)
        for (work, (_, target)), seconds in zip(_WORK.items(), np.mean(times, axis=0), strict=True)
    ]


def _accuracy(recording: Recording, settings: TrainingSettings) -> float:
    return train([recording], None, settings, Extras(figures=False)).model.summary["accuracy"]

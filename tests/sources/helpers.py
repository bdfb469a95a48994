"""Experiments on the simulated subject, scored with MNE and scikit-learn alone.

`python -m tests.sources.helpers` prints the accuracies that docs/amplifiers.md quotes.
"""

import mne
import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from bcigui.eeg.channels import pick
from bcigui.eeg.intent import Intent
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock

SFREQ = 250


class Experiment:
    """A simulated subject with everything that it has sent so far."""

    def __init__(self, profile="good", seed=0, **options):
        self.clock = ManualClock()
        self.subject = SimulatedSubject(profile, seed=seed, clock=self.clock, **options)
        self.names = [channel.name for channel in self.subject.info.channels]
        self.eeg = pick(self.subject.info.channels, "eeg")
        self.rng = np.random.default_rng(seed)
        self.pieces = []

    def do(self, seconds, action="rest", **details):
        since = self.clock.now()
        self.subject.intend(Intent(action, since, **details))
        self.clock.advance(seconds)
        self.pieces.append(self.subject.read(0).data)
        return since

    def imagine(self, n_trials, tasks=("left", "right")):
        """Return the cues' times and their tasks."""
        labels = self.rng.permutation(np.resize(tasks, n_trials))
        self.do(2)
        cues = []
        for task in labels:
            cues.append(self.do(3.5, "imagine", task=str(task)))
            self.do(1.75)
        return np.array(cues), labels

    def press(self, n_trials, action="type"):
        """Return the keys' times and their hands."""
        self.do(2)
        if action == "type":
            self.do(1.5 * n_trials, "type", pace=1.5)
        else:
            for hand in self.rng.permutation(np.resize(["left", "right"], n_trials)):
                self.do(2, "react", task=str(hand))
        self.do(1)
        presses = self.subject.take_presses()
        return np.array([p.time for p in presses]), np.array([p.hand for p in presses])

    def epochs(self, times, window, band=None, names=None):
        """Return (trials, channels, samples), of the EEG unless `names` says otherwise."""
        rows = [self.names.index(name) for name in names] if names else self.eeg
        data = np.hstack(self.pieces)[rows].astype(float)
        if band:
            data = signal.sosfilt(signal.butter(4, band, "bandpass", fs=SFREQ, output="sos"), data)
        starts = np.round((times + window[0]) * SFREQ).astype(int)
        length = round((window[1] - window[0]) * SFREQ)
        return np.stack([data[:, start : start + length] for start in starts])


def lda_accuracy(features, labels):
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return cross_val_score(lda, features.reshape(len(labels), -1), labels, cv=5).mean()


def csp_lda():
    return make_pipeline(mne.decoding.CSP(6), LinearDiscriminantAnalysis())


def imagery_accuracy(profile, seed):
    experiment = Experiment(profile, seed)
    cues, labels = experiment.imagine(70)
    epochs = experiment.epochs(cues, (0.5, 3.5), (8, 30))
    with mne.use_log_level("error"):
        return cross_val_score(csp_lda(), epochs[:, :, ::3], labels, cv=5).mean()


def key_accuracy(profile, seed, action="type"):
    """Three 50 ms means per channel, ending 100 ms before the key."""
    experiment = Experiment(profile, seed)
    keys, hands = experiment.press(200, action)
    epochs = experiment.epochs(keys, (-0.244, -0.1))
    return lda_accuracy(epochs.reshape(*epochs.shape[:2], 3, -1).mean(axis=3), hands)


def mental_task_accuracy(profile, seed):
    experiment = Experiment(profile, seed)
    cues, labels = experiment.imagine(72, ("left", "rest", "words"))
    epochs = experiment.epochs(cues, (0.5, 3.5), (10, 14))
    return lda_accuracy(np.log((epochs - epochs.mean(axis=1, keepdims=True)).var(axis=2)), labels)


if __name__ == "__main__":
    measures = {
        "imagery": imagery_accuracy,
        "typing": key_accuracy,
        "d2": lambda profile, seed: key_accuracy(profile, seed, "react"),
        "mental tasks": mental_task_accuracy,
    }
    for name, measure in measures.items():
        for profile in ("good", "weak", "none", "eyes"):
            scores = 100 * np.array([measure(profile, seed) for seed in range(8)])
            print(f"{name}, {profile}: {scores.mean():.0f} ({scores.min():.0f}–{scores.max():.0f})")

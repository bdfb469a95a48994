"""MNE's and pyRiemann's standard pipelines, on trials cut without bcigui's training code."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import TLCenter, encode_domains
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording

Cut = tuple[Array, Array]  # one run's (trials, channels, samples), and their classes
Peer = Callable[[Sequence[Cut], Array], Array]  # training runs, test trials → predictions

# Patterns for the channels' names. Each peer is tried with both, and its better result counts.
CHANNEL_CHOICES = {"all channels": r".*", "FC, C and CP": r"(FC|C|CP)[\dZ]\.*"}


def mne_csp(runs: Sequence[Cut], test: Array) -> Array:
    with mne.use_log_level("error"):
        pipeline = make_pipeline(CSP(min(6, test.shape[1])), LinearDiscriminantAnalysis())
        return pipeline.fit(*_joined(runs)).predict(test)


def tangent_space(runs: Sequence[Cut], test: Array) -> Array:
    return make_pipeline(Covariances("oas"), _classifier()).fit(*_joined(runs)).predict(test)


def recentred_tangent_space(runs: Sequence[Cut], test: Array) -> Array:
    """Centre each day on its own mean. For the test day, that takes all its trials in advance."""
    days = [(_recentred(epochs), labels) for epochs, labels in runs]
    return _classifier().fit(*_joined(days)).predict(_recentred(test))


PEERS: dict[str, Peer] = {"MNE CSP + LDA": mne_csp, "pyRiemann": tangent_space}


def _classifier() -> Any:
    return make_pipeline(TangentSpace(), LogisticRegression(max_iter=1000))


def _joined(runs: Sequence[Cut]) -> list[Array]:
    return [np.concatenate(part) for part in zip(*runs, strict=True)]


def _recentred(epochs: Array) -> Array:
    no_labels, one_day = np.zeros(len(epochs), int), ["day"] * len(epochs)
    covariances = Covariances("oas").transform(epochs)
    return TLCenter("day").fit_transform(*encode_domains(covariances, no_labels, one_day))


def band_passed_trials(recording: Recording, classes: Mapping[str, str], names: str = ".*") -> Cut:
    """Return 0.5–3.5 s of every trial after a causal 8–30 Hz band-pass, and the classes."""
    picks = [i for i, name in enumerate(recording.names) if re.fullmatch(names, name.upper())]
    sections = butter(4, (8, 30), "bandpass", fs=recording.sfreq, output="sos")
    length = recording.epoching.n_samples if recording.epoching else recording.n_samples
    data = sosfilt(sections, recording.data[picks].reshape(len(picks), -1, length))
    data = data.reshape(len(picks), -1)
    tmin = recording.epoching.tmin if recording.epoching else 0
    start, stop = (round((edge - tmin) * recording.sfreq) for edge in (0.5, 3.5))
    events = [event for event in recording.events if event.label in classes]
    epochs = np.stack([data[:, e.sample + start : e.sample + stop] for e in events])
    return epochs, np.array([classes[event.label] for event in events])


def leave_one_run_out(peer: Peer, runs: Sequence[Cut]) -> float:
    hits = [
        peer([*runs[:held], *runs[held + 1 :]], epochs) == labels
        for held, (epochs, labels) in enumerate(runs)
    ]
    return float(np.concatenate(hits).mean())


def on_later_days(peer: Peer, earlier: Sequence[Cut], later: Sequence[Cut]) -> float:
    return float(np.mean(np.concatenate([peer(earlier, test) == labels for test, labels in later])))

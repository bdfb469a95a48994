"""MNE's and pyRiemann's standard pipelines, on trials cut without bcigui's training code."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording


def csp_lda() -> Any:
    return make_pipeline(CSP(6), LinearDiscriminantAnalysis())


def tangent_space() -> Any:
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))


PEERS: dict[str, Callable[[], Any]] = {"MNE CSP + LDA": csp_lda, "pyRiemann": tangent_space}


def band_passed_trials(recording: Recording, classes: Mapping[str, str]) -> tuple[Array, Array]:
    """Return 0.5–3.5 s of every trial after a causal 8–30 Hz band-pass, and the classes."""
    sections = butter(4, (8, 30), "bandpass", fs=recording.sfreq, output="sos")
    data = sosfilt(sections, recording.data)
    start, stop = round(0.5 * recording.sfreq), round(3.5 * recording.sfreq)
    events = [event for event in recording.events if event.label in classes]
    epochs = np.stack([data[:, e.sample + start : e.sample + stop] for e in events])
    return epochs, np.array([classes[event.label] for event in events])


def leave_one_run_out(peer: str, runs: Sequence[Recording], classes: Mapping[str, str]) -> float:
    cut = [band_passed_trials(run, classes) for run in runs]
    hits = []
    with mne.use_log_level("error"):
        for held, (epochs, labels) in enumerate(cut):
            others = zip(*cut[:held], *cut[held + 1 :], strict=True)
            hits += list(PEERS[peer]().fit(*map(np.concatenate, others)).predict(epochs) == labels)
    return float(np.mean(hits))

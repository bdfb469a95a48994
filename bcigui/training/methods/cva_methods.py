"""Galán's two methods: canonical variates of band power, in the frequency or the time domain."""

from dataclasses import dataclass

import numpy as np

from bcigui.decoding.algorithms.cva import (
    FREQUENCY_BAND,
    TIME_BAND,
    power_estimates,
    spectral_estimates,
    variates,
    welch_length,
)
from bcigui.decoding.algorithms.features import Power, Welch
from bcigui.decoding.algorithms.lda import Linear, class_means, fit_lda
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.eeg.scalp import common_average
from bcigui.errors import BciguiError
from bcigui.training.methods.fitting import Fit, Task


@dataclass(frozen=True, eq=False)
class Estimates:
    """Band power every 62.5 ms of every trial, and how a branch measures the same."""

    rows: Array  # (trials, estimates, features); a channel's features are neighbours
    whole: Array  # (trials, features), over the whole window
    spatial: Array
    sections: Array | None
    feature: Power | Welch
    n_live: int


def in_frequency(task: Task) -> Estimates:
    trials, (low, high) = task.trials, task.settings.band or FREQUENCY_BAND
    welch = Welch(np.arange(low, high + 1e-9, 2.0), trials.sfreq)
    n_trial = task.lengths[1]
    if n_trial < welch.length:
        raise BciguiError(
            "The method cva-frequency needs a window of 0.5 s or more. "
            "Set a longer window, or choose cva-time."
        )

    def estimates(cut: Array) -> Array:
        return np.concatenate([spectral_estimates(cut, welch), welch(cut)[:, None]], axis=1)

    spatial = _average_reference(task)
    values = trials.remember(
        ("welch", low, high, task.span, task.choice.picks.tobytes()),
        lambda: trials.measure(estimates, spatial, task.span),
    )
    n_live = welch_length(welch, n_trial)
    return Estimates(values[:, :-1], values[:, -1], spatial, None, welch, n_live)


def in_time(task: Task) -> Estimates:
    trials, n_live = task.trials, task.lengths[0]
    band: Band = task.settings.band or TIME_BAND
    power, sections = Power(log=False), trials.band_pass(band)

    def estimates(cut: Array) -> Array:
        rows = power_estimates(cut, n_live, trials.sfreq)
        return np.concatenate([rows, power(cut)[:, None]], axis=1)

    spatial = _average_reference(task)
    values = trials.remember(
        ("squared", band, task.span, n_live, task.choice.picks.tobytes()),
        lambda: trials.measure(estimates, spatial, task.span, sections),
    )
    return Estimates(values[:, :-1], values[:, -1], spatial, sections, power, n_live)


def cva_frequency(task: Task) -> Fit:
    return _fit(task, in_frequency(task))


def cva_time(task: Task) -> Fit:
    return _fit(task, in_time(task))


def _fit(task: Task, found: Estimates) -> Fit:
    rows, labels = found.rows[task.known], task.labels[task.known]
    vectors = variates(rows, labels, task.settings.classifier != "plain").vectors
    projected = rows.reshape(-1, rows.shape[2]) @ vectors
    small = fit_lda(projected, np.repeat(labels, rows.shape[1]), shrinkage=0.0)
    centre = class_means(rows.mean(axis=1), labels).mean(axis=0)
    readout = Linear(small.weights @ vectors.T, centre, small.bias)
    n_trial = task.lengths[1]
    branch = Branch(found.spatial, found.sections, found.feature, readout, found.n_live, n_trial)
    return Fit(readout(found.whole), lambda: [branch])


def _average_reference(task: Task) -> Array:
    eeg = task.trials.eeg
    return task.trials.embed(common_average(len(eeg))[:, np.isin(eeg, task.choice.picks)], eeg)

"""Is it working yet? Predicts each trial of a calibration from the trials before it."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from bcigui.analysis.skill.assessment import WATCHED, Assessment, assess
from bcigui.analysis.skill.wording import interval_text, percent
from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.algorithms.features import log_power
from bcigui.decoding.algorithms.matrices import (
    covariances,
    mean_eigenvalue,
    packed,
    powers,
    symmetric_function,
)
from bcigui.decoding.algorithms.motor_areas import MotorPrior
from bcigui.decoding.learning.from_labels import MEMORY
from bcigui.decoding.learning.motor_model import from_anatomy
from bcigui.decoding.learning.starter import working_rate
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.eeg.events import Trial
from bcigui.eeg.filters import HoldInvalid, Resampler, StreamFilter, butterworth
from bcigui.eeg.scalp import angles_to, positions_of
from bcigui.errors import BciguiError

_SETTLING = 0.5  # s after the cue, in which the subject reacts and the filters settle
_SHORTEST = 1.0  # s, of a trial
_MOST_CHANNELS = 40  # those nearest to the vertex; this bounds the time that a trial takes
_PATIENCE = 40  # trials, about five minutes


def progress_text(score: Assessment) -> tuple[str, bool]:
    """Return the figures so far with what to make of them, and whether to worry."""
    share = f"{percent(score.accuracy)} ({interval_text(score.interval)})"
    near_chance = score.accuracy <= score.chance + 0.2 * (1 - score.chance)
    doubtful = near_chance and score.n_trials >= _PATIENCE
    advice = "Too few trials to tell: guessing could still do this."
    if score.verdict == "works well":
        advice = "It is working well. You could stop after this run and train."
    elif score.above_chance:
        advice = "It is working, but not well yet. More trials will help."
    elif doubtful:
        advice = (
            "No sign of control so far. Check the electrodes over the motor areas, and repeat the "
            "instructions."
        )
    return f"{score.hits} of {score.n_trials} predicted rightly: {share}. {advice}", doubtful


def progress_tone(score: Assessment) -> Literal["", "good", "warning"]:
    """Return how far the figures so far are good news."""
    return "good" if score.above_chance else "warning" if progress_text(score)[1] else ""


class RunningAccuracy:
    """Takes the trials of one person in order, over any number of runs."""

    def __init__(self, channels: Sequence[Channel], sfreq: float, classes: Sequence[str]) -> None:
        """`channels` describes all rows of the samples that `add` will get."""
        eeg = np.array(pick(channels, "eeg"), int)
        if not len(eeg):
            raise BciguiError("No EEG channel is switched on. Check the channels' types.")
        angles = angles_to(positions_of(channels)[eeg], np.array([0, 0, 1.0]))
        self._picks = eeg[np.argsort(angles, kind="stable")[:_MOST_CHANNELS]]
        self._positions = positions_of(channels)[self._picks]
        self._rates = sfreq, working_rate(sfreq)
        self._filters = [butterworth(band, self._rates[1]) for band in motor_areas.BANDS]
        self._classes = tuple(classes)
        self._covariances: list[Array] = []  # of each trial: (bands, packed)
        self._labels: list[int] = []
        self.outcomes: list[Trial] = []

    def add(self, samples: Array, label: str) -> Assessment | None:
        """Predict a trial, then remember it. `samples` is (channels, samples) from cue to end.

        A trial of another class, or one that is too short or flat, is ignored.
        """
        if label in self._classes and samples.shape[1] >= _SHORTEST * self._rates[0]:
            covs = self._band_covariances(samples)
            if covs.max() > 1e-8:
                self._covariances = [*self._covariances[-MEMORY:], covs]
                self.outcomes.append(Trial(label, self._classes[self._predict_latest()]))
                self._labels.append(self._classes.index(label))
        return assess(self.outcomes, self._classes, WATCHED)

    def _band_covariances(self, samples: Array) -> Array:
        signals = Resampler(*self._rates)(HoldInvalid()(samples[self._picks]))
        filtered = np.array([StreamFilter(sections)(signals) for sections in self._filters])
        return packed(covariances(filtered[:, :, round(_SETTLING * self._rates[1]) :]))

    def _predict_latest(self) -> int:
        covs = np.array(self._covariances)
        spatial = self._spatial(motor_areas.typical_covariance(covs.sum(axis=1)))
        features = np.hstack([log_power(powers(c, spatial.filters)) for c in covs.swapaxes(0, 1)])
        labels = np.array(self._labels[len(self._labels) - len(covs) + 1 :], int)
        model = from_anatomy(spatial, motor_areas.BANDS, self._classes, features)
        return int(model.fitted(features[:-1], labels).readout(features[-1]).argmax())

    def _spatial(self, covariance: Array) -> MotorPrior:
        """Return filters for the motor areas or, where anatomy cannot help, whitened channels."""
        if motor_areas.covered(self._positions, self._classes):
            return motor_areas.motor_prior(self._positions, covariance, self._classes)
        n = len(covariance)
        regularised = covariance + 0.03 * mean_eigenvalue(covariance) * np.eye(n)
        filters = symmetric_function(regularised, lambda values: values**-0.5)
        return MotorPrior(filters, np.zeros((len(self._classes), n)), np.arange(n))

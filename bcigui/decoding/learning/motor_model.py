"""The motor-areas model: of a starter, of the method of that name, and of the running accuracy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.algorithms.lda import Linear, class_means
from bcigui.decoding.algorithms.logistic import Prior, fit_near_prior, spread_of, typical_rms
from bcigui.decoding.algorithms.motor_areas import MotorPrior
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band, butterworth

_LEAST_NOISE = 0.05  # of the scores before they are scaled; a test signal has none


@dataclass(frozen=True, eq=False)
class MotorModel:
    """Class scores from features: the log power of each filter, band after band."""

    bands: tuple[Band, ...]
    motor: MotorPrior
    prior: Prior
    readout: Linear

    def fitted(self, features: Array, labels: Array) -> "MotorModel":
        """Return the model with its weights corrected by labelled (trials, features)."""
        centre = self.readout.centre
        weights, bias = fit_near_prior(self.prior, features - centre, labels)
        return replace(self, readout=Linear(weights, centre, bias))

    def branches(self, spatial: Array, sfreq: float, n_live: int, n_trial: int) -> list[Branch]:
        """Return one branch per band. `spatial` is the filters over the model's channels."""
        n, whole = len(self.bands), self.readout
        parts = zip(np.split(whole.weights, n, axis=1), np.split(whole.centre, n), strict=True)
        readouts = [Linear(weights, centre, whole.bias / n) for weights, centre in parts]
        mirror = self.motor.mirror
        return [
            Branch(spatial, butterworth(band, sfreq), Power(), readout, n_live, n_trial, mirror)
            for band, readout in zip(self.bands, readouts, strict=True)
        ]


def from_anatomy(
    motor: MotorPrior,
    bands: Mapping[Band, float],
    classes: Sequence[str],
    features: Array,
    labels: Array | None = None,
) -> MotorModel:
    """Return the model with anatomy's weights, centred and scaled for these (trials, features).

    With `labels`, the centre lies midway between the classes, however common each is.
    """
    centre = (features if labels is None else class_means(features, labels)).mean(axis=0)
    centred = features - centre
    weights = np.hstack([weight * motor.weights for weight in bands.values()])
    # How far this person's classes lie apart is unknown, so the noise sets the output's size.
    noise = np.sqrt(np.mean((centred @ weights.T) ** 2))
    weights *= typical_rms(len(classes)) / max(noise, _LEAST_NOISE)
    mirror = np.concatenate([i * len(motor.mirror) + motor.mirror for i in range(len(bands))])
    bias, spread = np.zeros(len(classes)), spread_of(np.split(centred, len(bands), axis=1))
    prior = Prior(classes, weights, bias, spread, mirror)
    return MotorModel(tuple(bands), motor, prior, Linear(weights, centre, bias))

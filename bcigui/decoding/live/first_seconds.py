"""A stand-in reference for a model that was saved without one: the first healthy seconds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms.features import Power, Tangent
from bcigui.decoding.algorithms.matrices import upper_triangle
from bcigui.decoding.live.correcting.corrections import Corrections
from bcigui.decoding.live.reference import SignalReference, reference_from_frames
from bcigui.decoding.live.watching.frames import Frame, n_frames
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.arrays import Array

_N_FRAMES = n_frames(10)
_OTHER_GAIN = 2.0  # features give the gain only roughly, so a smaller factor is not believed


class FirstSeconds:
    """Collects frames, and the model's features, which tell the gain against the calibration."""

    def __init__(self, model: Model, names: Sequence[str]) -> None:
        self._branches, self._names = model.branches, names
        self._frames: list[Array] = []
        self._log_powers: list[float] = []

    def add_features(self, features: list[Array]) -> None:
        for branch, own in zip(self._branches, features, strict=True):
            self._log_powers += _excess_log_power(branch, own)

    def add_frame(
        self, frame: Frame, corrections: Corrections, guess: SignalReference
    ) -> SignalReference | None:
        """Return the reference once there are enough frames. `guess` fills in for bad channels."""
        self._frames.append(corrections.rebuilt(frame.rhythms))
        if len(self._frames) < _N_FRAMES:
            return None
        measured, self._frames = reference_from_frames(self._frames, self._names), []
        if measured is None:
            return None
        scale = np.trace(measured.covariance) / np.trace(guess.covariance)
        covariance = measured.covariance + scale * corrections.lost
        return replace(measured, covariance=covariance / self._gain() ** 2)

    def _gain(self) -> float:
        gain = math.exp(np.median(self._log_powers or [0]) / 2)
        return 1.0 if 1 / _OTHER_GAIN < gain < _OTHER_GAIN else gain


def _excess_log_power(branch: Branch, features: Array) -> list[float]:
    """Return how far the mean log power lies above the training's, if these features tell."""
    excess = features - branch.readout.centre
    if isinstance(branch.feature, Power) and branch.feature.log:
        return [float(excess.mean())]
    if isinstance(branch.feature, Tangent):
        rows, columns = upper_triangle(len(branch.feature.whitener))
        return [float(excess[rows == columns].mean())]
    return []

"""What the signal was like in the calibration, and how it differs today. Saved with the model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.decoding.live.frames import HOP, frames_of, lower_median, n_frames
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import match_channels
from bcigui.eeg.positions import cap_positions

TINY = 1e-12  # µV²; keeps ratios and logarithms finite on a dead signal
_LOUD = 3.0  # a frame with so many times the usual power stays out of a covariance
_FEWEST_FRAMES = n_frames(2)
_MOST_FRAMES_A_RUN, _MOST_FRAMES = 600, 5000  # spread evenly; more would only take time
_TYPICAL_UV = 10.0  # RMS of scalp EEG from 8 to 32 Hz


@dataclass(frozen=True, eq=False)
class AlignmentState:
    """Today's signal on the model's channels, as far as the alignment has measured it."""

    gain: float  # today's amplitude over the calibration's
    covariance: Array  # (model's channels, model's channels), with that gain divided out
    n_frames: int  # how many frames these two rest on
    recent_gains: tuple[float, ...]  # of the latest frames, in which a sudden change shows


@dataclass(frozen=True, eq=False)
class SignalReference:
    """The healthy signal from 8 to 32 Hz, on every good EEG channel of the calibration."""

    channels: tuple[str, ...]
    covariance: Array  # (channels, channels) in µV²
    usual_power: float = 1.0  # the median of `relative_power` over the calibration's frames
    alignment: AlignmentState | None = None

    def of_channels(self, names: Sequence[str]) -> "SignalReference":
        """Return the reference for `names`. An unknown channel is taken as unrelated to all."""
        rows = match_channels(names, self.channels)
        known = [i for i, row in enumerate(rows) if row is not None]
        own = [row for row in rows if row is not None]
        covariance = np.median(np.diag(self.covariance)) * np.eye(len(names))
        covariance[np.ix_(known, known)] = self.covariance[np.ix_(own, own)]
        return SignalReference(tuple(names), covariance, self.usual_power, self.alignment)

    def gain_of(self, rhythms: Array, healthy: Array) -> float:
        """Return a frame's amplitude over the calibration's, judged by the `healthy` channels."""
        powers = np.vecdot(rhythms, rhythms)[healthy]
        ratio = relative_power(powers, np.diag(self.covariance)[healthy])
        return math.sqrt(ratio / self.usual_power + TINY)


def relative_power(powers: Array, variances: Array) -> Array:
    """Return the median channel's power over its own variance. A local rhythm hardly moves it."""
    return lower_median(powers / (variances + TINY))


def measure_reference(
    stretches: Iterable[Array], names: Sequence[str], sfreq: float
) -> SignalReference | None:
    """Measure unfiltered runs or epochs, each (channels, samples) in µV. Artifacts are left out.

    Return None if there are less than two seconds of signal.
    """
    kept: list[Array] = []
    for stretch in stretches:
        every = max(HOP, stretch.shape[1] / sfreq / _MOST_FRAMES_A_RUN)
        kept += list(frames_of(stretch, sfreq, every)[1].rhythms)
    return reference_from_frames(kept[:: 1 + len(kept) // _MOST_FRAMES], names)


def reference_from_frames(frames: Sequence[Array], names: Sequence[str]) -> SignalReference | None:
    """Return the reference that the `rhythms` of these frames give; None if they are too few."""
    rhythms = np.array([frame for frame in frames if np.vdot(frame, frame) > TINY], float)
    if len(rhythms) < _FEWEST_FRAMES:
        return None
    powers = np.vecdot(rhythms, rhythms)  # (frames, channels)
    loudness = np.mean(powers / (np.median(powers, axis=0) + TINY), axis=1)
    quiet = rhythms[loudness <= _LOUD * np.median(loudness)]
    covariance = np.tensordot(quiet, quiet, axes=([0, 2], [0, 2])) / len(quiet)
    usual = float(np.median(relative_power(powers, np.diag(covariance))))
    return SignalReference(tuple(names), covariance, max(usual, TINY))


def guess_reference(names: Sequence[str]) -> SignalReference:
    """Return what the names alone suggest: the nearer two electrodes are, the more alike."""
    places = np.array([place or (np.nan,) * 3 for place in cap_positions(names)]).reshape(-1, 3)
    distances = np.linalg.norm(places[:, None] - places, axis=2)  # in radii of the head
    correlations = np.nan_to_num(0.98 * np.exp(-(distances**2)), nan=0.5)
    np.fill_diagonal(correlations, 1)
    return SignalReference(tuple(names), _TYPICAL_UV**2 * correlations)

"""The branches of a model that needs no calibration, from a stretch of unlabelled EEG."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.algorithms.matrices import covariances
from bcigui.decoding.learning.motor_model import from_anatomy
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band, StreamFilter, butterworth
from bcigui.errors import BciguiError

_LOWEST_RATE = 125.0  # Hz; as in training
_LOUD = 4.0  # times the median power: such a second holds an artifact


def working_rate(sfreq: float) -> float:
    """Return the rate divided by a whole number, as far as the decoded bands allow."""
    if sfreq <= 2 * motor_areas.BROAD_BAND[1]:
        raise BciguiError(
            f"A rate of {sfreq:g} Hz cannot hold the rhythms up to {motor_areas.BROAD_BAND[1]:g} "
            "Hz. Raise the amplifier's rate."
        )
    return sfreq / max(1, int(sfreq / _LOWEST_RATE + 0.01))


def seconds_of(stretches: Sequence[Array], band: Band, sfreq: float) -> Array:
    """Band-pass each (channels, samples), and return (windows, channels, samples) of 1 s.

    The windows overlap by half, and the first leaves the filter half a second to settle.
    """
    length, sections = round(sfreq), butterworth(band, sfreq)
    filtered = (StreamFilter(sections)(stretch) for stretch in stretches)
    return np.array(
        [
            signals[:, start : start + length]
            for signals in filtered
            for start in range(length // 2, signals.shape[1] - length + 1, length // 2)
        ]
    )


def starter_branches(
    stretches: Sequence[Array],
    positions: Array,
    classes: Sequence[str],
    sfreq: float,
    n_trial: int,
) -> tuple[Branch, ...]:
    """Return one branch per band of `motor_areas`, centred on the stretches and scaled by them."""
    covs = covariances(seconds_of(stretches, motor_areas.BROAD_BAND, sfreq))
    power = np.trace(covs, axis1=1, axis2=2)
    usual = np.median(power[power > 1e-6 * power.max()])  # of the seconds that are not flat
    clean = (power <= _LOUD * usual) & (power >= usual / _LOUD**2)
    prior = motor_areas.motor_prior(positions, motor_areas.typical_covariance(covs[clean]), classes)
    sources = [prior.filters.T @ stretch for stretch in stretches]
    bands = motor_areas.BANDS
    features = np.hstack([Power()(seconds_of(sources, band, sfreq)[clean]) for band in bands])
    model = from_anatomy(prior, bands, classes, features)
    return tuple(model.branches(prior.filters, sfreq, min(round(sfreq), n_trial), n_trial))

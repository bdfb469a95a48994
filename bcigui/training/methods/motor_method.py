"""`motor-areas`: the starter's weights, corrected by the subject's own trials."""

from functools import partial

import numpy as np

from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.algorithms.motor_areas import MotorPrior
from bcigui.decoding.learning.motor_model import from_anatomy
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.errors import BciguiError, listing
from bcigui.training.methods.fitting import Fit, Task

_LEAST_WIDTH = 2.0  # Hz


def suits(task: Task) -> bool:
    return motor_areas.covered(task.trials.positions(task.trials.eeg), task.classes)


def motor_method(task: Task) -> Fit:
    """Score each limb by how weak the rhythms are over its motor area, and learn the rest."""
    if not suits(task):
        raise BciguiError(
            "The method motor-areas needs classes among left, right, foot and rest, and named "
            f"electrodes over their motor areas; the classes are {listing(task.classes)}. "
            "Choose another method."
        )
    trials, bands, known = task.trials, _bands(task.settings.band), task.known
    motor = trials.remember(("motor filters", task.classes), lambda: _motor_prior(task))
    spatial = trials.embed(motor.filters, trials.eeg)
    features = np.hstack([task.centred_by_day(_log_powers(task, spatial, band)) for band in bands])
    examples = features[known], task.labels[known]
    model = from_anatomy(motor, bands, task.classes, *examples).fitted(*examples)
    branches = partial(model.branches, spatial, trials.sfreq, *task.lengths)
    return Fit(model.readout(features), branches)


def _motor_prior(task: Task) -> MotorPrior:
    """Return the spatial filters. They use no label, so one set serves every fold."""
    trials = task.trials
    covs = trials.packed_covariances(motor_areas.BROAD_BAND, trials.window, trials.eeg)
    covariance = motor_areas.typical_covariance(covs)
    return motor_areas.motor_prior(trials.positions(trials.eeg), covariance, task.classes)


def _log_powers(task: Task, spatial: Array, band: Band) -> Array:
    trials = task.trials
    return trials.remember(
        ("motor powers", task.classes, band, task.span),
        lambda: trials.measure(Power(), spatial, task.span, trials.band_pass(band)),
    )


def _bands(by_hand: Band | None) -> dict[Band, float]:
    """Return band → prior weight: the usual bands, or their parts within the user's band."""
    if by_hand is None:
        return motor_areas.BANDS
    low, high = by_hand
    cut = {(max(a, low), min(b, high)): weight for (a, b), weight in motor_areas.BANDS.items()}
    cut |= {(low, min(high, motor_areas.BROAD_BAND[0])): 0.0}
    cut |= {(max(low, motor_areas.BROAD_BAND[1]), high): 0.0}
    wide = {band: weight for band, weight in cut.items() if band[1] - band[0] >= _LEAST_WIDTH}
    return wide if any(wide.values()) else {by_hand: 1.0}

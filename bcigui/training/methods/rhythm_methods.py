"""The methods that decode the power of rhythms."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.algorithms.csp import MU_AND_BETA, RIDGE, fit_csp
from bcigui.decoding.algorithms.cva import (
    FREQUENCY_BAND,
    TIME_BAND,
    power_estimates,
    spectral_estimates,
    variates,
    welch_length,
)
from bcigui.decoding.algorithms.features import Power, Tangent, Welch, log_power
from bcigui.decoding.algorithms.lda import Linear, class_means, fit_lda
from bcigui.decoding.algorithms.matrices import mean_eigenvalue, powers, principal_axes
from bcigui.decoding.algorithms.motor_areas import MotorPrior
from bcigui.decoding.algorithms.riemann import fit_logistic, mean_whitener, tangent_vectors
from bcigui.decoding.learning.motor_model import from_anatomy
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.eeg.scalp import common_average
from bcigui.errors import BciguiError, listing
from bcigui.training.methods.fitting import Fit, Task, added, on_all_channels
from bcigui.training.methods.search import laplacian_filters

_MOST_DIMENSIONS = 32  # of the tangent space's covariances, which bounds the cost of a live step

_LEAST_WIDTH = 2.0  # Hz, of a band of `motor-areas`


def csp(task: Task, band: Band | None = None, per_class: int | None = None) -> Fit:
    band, picks, settings = band or task.choice.band, task.choice.picks, task.settings
    covs = task.trials.packed_covariances(band, task.choice.window, picks)
    ridge = RIDGE if settings.regularise else 0.0
    found = fit_csp(covs, task.labels, settings.filters or per_class, settings.multiclass, ridge)
    features = task.centred_by_day(log_power(powers(covs, found.filters)))
    maps = on_all_channels(task, found, picks)
    fit = _power_fit(task, band, maps.filters, features, task.lda(features))
    return Fit(fit.scores, fit.branches, maps)


def filter_bank(task: Task) -> Fit:
    return added([csp(task, band, per_class=1) for band in _mu_and_beta(task)])


def laplace(task: Task) -> Fit:
    trials, picks, bands = task.trials, task.choice.picks, _mu_and_beta(task)
    filters = laplacian_filters(trials)[:, np.isin(trials.eeg, picks)]
    parts = [_log_powers(task, ("laplace", picks.tobytes()), filters, band) for band in bands]
    return added(
        [_power_fit(task, b, filters, x, task.lda(x)) for b, x in zip(bands, parts, strict=True)]
    )


def riemann(task: Task, classifier: Callable[[Array, Array], Linear] = fit_logistic) -> Fit:
    trials, choice = task.trials, task.choice
    axes, feature, basis, coordinates = trials.remember(
        ("tangent", choice.band, choice.window, choice.picks.tobytes()),
        lambda: _tangent_space(trials.covariances(choice.band, choice.window, choice.picks)),
    )
    coordinates = task.centred_by_day(coordinates)
    small = classifier(coordinates[task.known], task.labels[task.known])

    def branches() -> list[Branch]:
        readout = Linear(small.weights @ basis, small.centre @ basis, small.bias)
        spatial = trials.embed(axes, choice.picks)
        return [Branch(spatial, trials.band_pass(choice.band), feature, readout, *task.lengths)]

    return Fit(small(coordinates), branches)


def _tangent_space(covs: Array) -> tuple[Array, Tangent, Array, Array]:
    """Return the principal axes, the feature, a basis, and the trials' tangent vectors in it.

    There are fewer trials than features, and the regression is the same in that smaller basis.
    """
    mean = covs.mean(axis=0)
    axes = principal_axes(mean)[1][:, -_MOST_DIMENSIONS:]
    ridge = RIDGE * mean_eigenvalue(mean)
    reduced = axes.T @ covs @ axes + ridge * np.eye(axes.shape[1])
    white = mean_whitener(reduced)
    vectors = tangent_vectors(reduced, white)
    basis = np.linalg.qr(vectors.T)[0].T
    return axes, Tangent(white, ridge), basis, vectors @ basis.T


def _mu_and_beta(task: Task) -> list[Band]:
    """Return the µ and the β band, the user's two, or the user's one divided where they meet."""
    if task.settings.two_bands or not task.settings.band:
        return task.settings.two_bands or list(MU_AND_BETA)
    (low, high), middle = task.settings.band, MU_AND_BETA[0][1]
    return [(low, middle), (middle, high)] if low + 2 <= middle <= high - 2 else [(low, high)]


def _log_powers(task: Task, key: Hashable, spatial: Array, band: Band) -> Array:
    """Return (trials, filters), centred by day. `key` stands for `spatial` in the trials' cache."""
    trials = task.trials
    features = trials.remember(
        (key, band, task.span),
        lambda: trials.measure(Power(), spatial, task.span, trials.band_pass(band)),
    )
    return task.centred_by_day(features)


def _power_fit(task: Task, band: Band, spatial: Array, features: Array, readout: Linear) -> Fit:
    return Fit(
        readout(features),
        lambda: [Branch(spatial, task.trials.band_pass(band), Power(), readout, *task.lengths)],
    )


def suits(task: Task) -> bool:
    """Say whether `auto` and the muscle check use `motor_method` for these classes on this cap.

    With hands or tongue it takes four classes: only there has anatomy helped on real trials.
    """
    is_helpful = len(task.classes) >= 4 or not {"hands", "tongue"} & set(task.classes)
    return is_helpful and _is_covered(task)


def _is_covered(task: Task) -> bool:
    return motor_areas.covered(task.trials.positions(task.trials.eeg), task.classes)


def motor_method(task: Task) -> Fit:
    """Score each limb by how weak the rhythms are over its motor area, and learn the rest."""
    if not _is_covered(task):
        raise BciguiError(
            "The method motor-areas needs classes among left, right, foot, hands, and one of "
            "tongue and rest, and named electrodes over their motor areas; the classes are "
            f"{listing(task.classes)}. Choose another method."
        )
    trials, bands, known = task.trials, _motor_bands(task.settings.band), task.known
    motor = trials.remember(("motor filters", task.classes), lambda: _motor_prior(task))
    spatial = trials.embed(motor.filters, trials.eeg)
    features = np.hstack([_log_powers(task, ("motor", task.classes), spatial, b) for b in bands])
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


def _motor_bands(by_hand: Band | None) -> dict[Band, float]:
    """Return band → prior weight: the usual bands, or their parts within the user's band."""
    if by_hand is None:
        return motor_areas.BANDS
    low, high = by_hand
    cut = {(max(a, low), min(b, high)): weight for (a, b), weight in motor_areas.BANDS.items()}
    cut |= {(low, min(high, motor_areas.BROAD_BAND[0])): 0.0}
    cut |= {(max(low, motor_areas.BROAD_BAND[1]), high): 0.0}
    wide = {band: weight for band, weight in cut.items() if band[1] - band[0] >= _LEAST_WIDTH}
    return wide if any(wide.values()) else {by_hand: 1.0}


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
    return _cva_fit(task, in_frequency(task))


def cva_time(task: Task) -> Fit:
    return _cva_fit(task, in_time(task))


def _cva_fit(task: Task, found: Estimates) -> Fit:
    """Galán's method: an LDA on the canonical variates of band power."""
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

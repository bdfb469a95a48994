"""The methods that decode the power of rhythms."""

import numpy as np

from bcigui.decoding.algorithms.csp import MU_AND_BETA, RIDGE, fit_csp
from bcigui.decoding.algorithms.features import Power, Tangent, log_power
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.algorithms.matrices import mean_eigenvalue, powers, principal_axes
from bcigui.decoding.algorithms.riemann import fit_logistic, mean_whitener, tangent_vectors
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.training.methods.fitting import Fit, Task, added, on_all_channels
from bcigui.training.methods.search import laplacian_filters

_MOST_DIMENSIONS = 32  # of the tangent space's covariances, which bounds the cost of a live step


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
    return added([csp(task, band, per_class=1) for band in _split(task, MU_AND_BETA)])


def laplace(task: Task) -> Fit:
    trials, window, picks = task.trials, task.choice.window, task.choice.picks
    filters = laplacian_filters(trials)[:, np.isin(trials.eeg, picks)]
    bands = _split(task, MU_AND_BETA)
    parts = [
        trials.remember(
            ("laplace", band, window, picks.tobytes()),
            lambda band=band: trials.measure(Power(), filters, task.span, trials.band_pass(band)),  # type: ignore[misc]
        )
        for band in bands
    ]
    parts = [task.centred_by_day(part) for part in parts]
    return added(
        [_power_fit(task, b, filters, x, task.lda(x)) for b, x in zip(bands, parts, strict=True)]
    )


def riemann(task: Task) -> Fit:
    trials, choice = task.trials, task.choice
    axes, feature, basis, coordinates = trials.remember(
        ("tangent", choice.band, choice.window, choice.picks.tobytes()),
        lambda: _tangent_space(trials.covariances(choice.band, choice.window, choice.picks)),
    )
    coordinates = task.centred_by_day(coordinates)
    small = fit_logistic(coordinates[task.known], task.labels[task.known])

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


def _split(task: Task, bands: tuple[Band, ...]) -> list[Band]:
    """Return `bands`, or the user's band divided where they meet."""
    if not task.settings.band:
        return list(bands)
    (low, high), middle = task.settings.band, bands[0][1]
    return [(low, middle), (middle, high)] if low + 2 <= middle <= high - 2 else [(low, high)]


def _power_fit(task: Task, band: Band, spatial: Array, features: Array, readout: Linear) -> Fit:
    return Fit(
        readout(features),
        lambda: [Branch(spatial, task.trials.band_pass(band), Power(), readout, *task.lengths)],
    )

"""The methods that decode slow potentials, alone or together with rhythms."""

from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms import slow
from bcigui.decoding.algorithms.csp import RIDGE, fit_csp
from bcigui.decoding.algorithms.features import Kernel
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.algorithms.matrices import packed
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.training.data.trials import Trials, Window
from bcigui.training.methods import rhythm_methods
from bcigui.training.methods.fitting import Fit, Task, added, on_all_channels


def chain_band(trials: Trials, by_hand: Band | None) -> Band:
    """Return the user's band if it is a slow one and the trials end at a key, else the usual."""
    if by_hand and by_hand[0] < slow.FFT_BAND[1] and trials.before_key:
        return by_hand
    return slow.FFT_BAND


def temporal_kernel(trials: Trials, window: Window, band: Band | None) -> Array:
    """Return the kernel that turns a window into slow-potential features, (features, samples)."""
    start, stop = trials.span(window)
    available = trials.available(stop)
    if trials.before_key:
        own = chain_band(trials, band)
        return trials.remember(
            ("kernel", available, own),
            lambda: slow.premovement_kernel(trials.sfreq, available, own),
        )
    return slow.imagery_kernel(trials.sfreq, stop - start, available)


def lrp(task: Task) -> Fit:
    picks = task.choice.picks
    temporal, potentials = slow_potentials(task, picks)
    return _fit(task, np.eye(len(picks)), potentials, temporal, "shrunk")


def csp_scp(task: Task) -> Fit:
    temporal, potentials = slow_potentials(task, task.choice.picks)
    covs = task.trials.remember(
        ("outer", temporal.tobytes(), task.span, task.choice.picks.tobytes()),
        lambda: packed(slow.outer_products(potentials)),
    )
    # With few trials, some direction fits them by chance; the ridge keeps it from winning.
    few = task.settings.regularise and len(task.known) < 6 * len(task.choice.picks)
    per_class, multiclass = task.settings.filters or 2, task.settings.multiclass
    found = fit_csp(covs, task.labels, per_class, multiclass, ridge=RIDGE if few else 0.0)
    fit = _fit(task, found.filters, found.filters.T @ potentials, temporal, "plain")
    return replace(fit, maps=on_all_channels(task, found, task.choice.picks))


def rhythm_branch(task: Task) -> Fit:
    return rhythm_methods.csp(task, per_class=2 if task.trials.before_key else None)


def prob(task: Task) -> Fit:
    return added([lrp(task), rhythm_branch(task)])


def slow_potentials(task: Task, picks: Array) -> tuple[Array, Array]:
    """Return the weights that average each part of the window, and (trials, picks, parts)."""
    temporal = temporal_kernel(task.trials, task.choice.window, task.settings.band)
    return temporal, task.trials.potentials(temporal, task.span[1], picks)


def _fit(task: Task, filters: Array, potentials: Array, temporal: Array, usual: str) -> Fit:
    features = potentials.reshape(len(potentials), -1)
    linear = task.lda(features, usual)

    def branches() -> list[Branch]:
        weights = filters @ linear.weights.reshape(-1, *potentials.shape[1:])
        spatial, kernel = slow.fold(weights, temporal)
        readout = Linear(np.eye(len(kernel)), linear.weights @ linear.centre, linear.bias)
        full, n = task.trials.embed(spatial, task.choice.picks), temporal.shape[1]
        return [Branch(full, task.trials.drift_filter(), Kernel(kernel), readout, n, n)]

    return Fit(linear(features), branches)

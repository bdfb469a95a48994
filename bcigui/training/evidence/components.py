"""Takes a decoder apart into spatial filters, each with the pattern of what it picks up."""

from dataclasses import dataclass

import numpy as np

from bcigui.analysis.figures import seconds_text
from bcigui.decoding.algorithms.csp import SpatialFilters, mean_covariances
from bcigui.decoding.algorithms.features import Kernel, Tangent
from bcigui.decoding.algorithms.matrices import powers, whitener
from bcigui.decoding.algorithms.slow import outer_products
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.methods.slow_methods import temporal_kernel

_MINOR = 0.33  # of the greatest weight in the output; a class's second filter needs this much


@dataclass(frozen=True, eq=False)
class Component:
    """A filter and its pattern over the EEG channels."""

    title: str  # its class, if it has one
    subtitle: str
    weights: Array
    pattern: Array
    scale: tuple[str, str] = ("Amplitude", "µV")  # of the pattern


def csp_components(inputs: FigureInputs, maps: SpatialFilters) -> list[Component]:
    """Return CSP's own filters."""
    return _of_filters(inputs, maps, _class_covariances(inputs, inputs.band))


def scp_components(inputs: FigureInputs, maps: SpatialFilters) -> list[Component]:
    """Return the filters of CSP-SCP, whose covariances are those of the slow potentials."""
    parts = _slow_parts(inputs)[1]
    # Unlike the filters, the patterns take centred potentials, or they would map electrode offsets.
    covs = outer_products(parts - parts[inputs.task.known].mean(axis=0))
    return _of_filters(inputs, maps, mean_covariances(covs, inputs.task.labels))


def bank_components(inputs: FigureInputs) -> list[Component]:
    """Return the filters of each band of a filter bank."""
    components = []
    for branch in inputs.branches:
        band = _pass_band(branch, inputs.trials.sfreq)
        means = _class_covariances(inputs, band)
        favoured = branch.readout.weights
        favoured = favoured if len(favoured) == 2 else np.abs(favoured)
        for weights, k in zip(branch.spatial[inputs.trials.eeg].T, favoured.argmax(0), strict=True):
            components.append(_component(inputs, weights, k, means, f"{band[0]:g}–{band[1]:g} Hz"))
    return components


def leading_components(inputs: FigureInputs) -> list[Component]:
    """Return the filters whose power moves the output most, whatever the method.

    Near the mean covariance Σ a class's score is tr(QΣ). The eigenvectors of Q in whitened
    space split that sum into uncorrelated signals, and its eigenvalues are their weights.
    """
    means = _class_covariances(inputs, inputs.band)
    covariance = means.mean(axis=0)
    rhythms = [branch for branch in inputs.branches if not branch.is_slow]
    slopes = np.sum([_slope(branch, inputs.trials.eeg, covariance) for branch in rhythms], axis=0)
    used = np.flatnonzero(slopes.any(axis=(0, 1)))
    white = np.eye(len(covariance))[:, used] @ whitener(covariance[np.ix_(used, used)])
    root = covariance @ white
    weights, rotations = np.linalg.eigh(root.T @ slopes @ root)
    # Of two classes, what lowers one's score raises the other's, and is shown there.
    merits = weights if len(means) == 2 else np.abs(weights)
    order = np.argsort(-merits, axis=1)[:, :2]
    return [
        _component(inputs, white @ rotations[k, :, i], k, means)
        for rank, best in enumerate(order.T)
        for k, i in enumerate(best)
        if merits[k, i] > (_MINOR if rank else 1e-6) * merits.max()
    ]


def _slope(branch: Branch, eeg: Array, covariance: Array) -> Array:
    """Return each class's Q, (classes, channels, channels), for relative changes of power."""
    spatial, weights = branch.spatial[eeg], branch.readout.weights
    if isinstance(branch.feature, Tangent):
        spatial = spatial @ branch.feature.whitener.T
        rows, columns = np.triu_indices(spatial.shape[1])
        inner = np.zeros((len(weights), spatial.shape[1], spatial.shape[1]))
        halved = weights / np.where(rows == columns, 1, np.sqrt(2))
        inner[:, rows, columns] = inner[:, columns, rows] = halved
        return spatial @ inner @ spatial.T
    if not getattr(branch.feature, "log", False):  # plain power, perhaps in several bins
        relative = weights * branch.readout.centre
        weights = relative.reshape(len(weights), spatial.shape[1], -1).sum(axis=2)
    power = powers(covariance[None], spatial)[0].clip(1e-30)
    return (spatial * (weights / power)[:, None]) @ spatial.T


def slow_components(inputs: FigureInputs, every_part: bool) -> list[Component]:
    """Return the slow weights, and the potential that goes with one unit of a class's score.

    Each class gets the part of the window in which that potential is largest, or `every_part`.
    """
    temporal, parts = _slow_parts(inputs)
    known, classes = inputs.task.known, inputs.task.classes
    kernels = [
        branch.spatial[inputs.trials.eeg] @ branch.feature.kernel
        for branch in inputs.branches
        if isinstance(branch.feature, Kernel)
    ]
    weights = np.sum(kernels, axis=0) @ np.linalg.pinv(temporal)  # (classes, channels, parts)
    centred = parts[known] - parts[known].mean(axis=0)
    components = []
    for k in range(1 if len(classes) == 2 else 0, len(classes)):
        score = np.tensordot(centred, weights[k], 2)
        patterns = np.tensordot(score, centred, 1) / max(len(score) * score.std(), 1e-30)
        strongest = int(patterns.std(axis=0).argmax())
        for part in range(len(temporal)) if every_part else [strongest]:
            when = _part_times(inputs, part, len(temporal))
            components.append(Component(classes[k], when, weights[k, :, part], patterns[:, part]))
    return components


def _slow_parts(inputs: FigureInputs) -> tuple[Array, Array]:
    """Return the temporal kernel, and its result on every trial and EEG channel."""
    task, trials = inputs.task, inputs.trials
    temporal = temporal_kernel(trials, task.choice.window, task.settings.band)
    return temporal, trials.potentials(temporal, task.span[1], trials.eeg)


def _part_times(inputs: FigureInputs, part: int, n_parts: int) -> str:
    start, stop = inputs.task.choice.window
    length = 0.05 if inputs.trials.before_key else (stop - start) / n_parts
    first = stop - (n_parts - part) * length
    return f"slow, {seconds_text(round(first, 2), round(first + length, 2))}"


def _class_covariances(inputs: FigureInputs, band: Band) -> Array:
    covs = inputs.trials.covariances(band, inputs.task.choice.window, inputs.trials.eeg)
    return mean_covariances(covs, inputs.task.labels)


def _of_filters(inputs: FigureInputs, maps: SpatialFilters, means: Array) -> list[Component]:
    """Return the best filter of each class first, then the second best, and so on."""
    shares = maps.eigenvalues
    if inputs.task.settings.multiclass == "simultaneous":  # there, no use is 1 / classes
        shares = shares / (shares + (1 - shares) / (len(means) - 1))
    strength = np.abs(shares - 0.5)
    rank = [
        np.sum(strength[maps.classes == k] > s) for k, s in zip(maps.classes, strength, strict=True)
    ]
    filters = maps.filters[inputs.trials.eeg]
    return [
        _component(inputs, filters[:, i], maps.classes[i], means, share=shares[i])
        for i in np.lexsort((maps.classes, rank))
    ]


def _component(
    inputs: FigureInputs,
    weights: Array,
    k: int,
    means: Array,
    note: str = "",
    share: float | None = None,
) -> Component:
    """Describe a filter of class `k` by the class covariances `means`."""
    power = powers(means, weights[:, None])[:, 0].clip(1e-30)
    if share is None:
        share = power[k] / (power[k] + np.delete(power, k).mean())
    # A = Σw(wᵀΣw)⁻¹, times the source's amplitude so that it is in µV.
    pattern = means.mean(axis=0) @ weights / np.sqrt(power.mean())
    sign = np.sign(pattern[np.abs(pattern).argmax()])  # arbitrary, so the peak is made positive
    note = note or ("stronger" if share >= 0.5 else "weaker")
    subtitle = f"{note}, λ = {share:.2f}"
    return Component(inputs.task.classes[k], subtitle, sign * weights, sign * pattern)


def _pass_band(branch: Branch, sfreq: float) -> Band:
    from scipy.signal import sosfreqz

    freqs = np.arange(0.1, sfreq / 2, 0.1).round(1)
    passed = freqs[np.abs(sosfreqz(branch.sections, freqs, fs=sfreq)[1]) ** 2 > 0.499]
    return float(passed[0]), float(passed[-1])

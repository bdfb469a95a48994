"""Splits a decoder into sources, each with its spatial filter and its pattern on the scalp.

A source of rhythms is named for the class that weakens it, however many classes there are.
"""

from dataclasses import dataclass

import numpy as np

from bcigui.analysis.figures import limb_name, seconds_text
from bcigui.decoding.algorithms.csp import SpatialFilters, mean_covariances
from bcigui.decoding.algorithms.features import Kernel, Tangent
from bcigui.decoding.algorithms.matrices import powers, unpacked, whitener
from bcigui.decoding.algorithms.slow import outer_products
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.methods.slow_methods import slow_potentials

_MINOR = 0.33  # a class's second source is shown if it has this share of the largest weight


@dataclass(frozen=True, eq=False)
class Component:
    """A source: the filter that extracts it, and how it shows at the EEG channels."""

    classes: tuple[str, ...]  # those that it is named for; usually one
    subtitle: str
    weights: Array
    pattern: Array
    scale: tuple[str, str] = ("Amplitude", "µV")  # the pattern's quantity and unit

    @property
    def title(self) -> str:
        return " and ".join(map(limb_name, self.classes))


def csp_components(inputs: FigureInputs, maps: SpatialFilters) -> list[Component]:
    """Return the sources of CSP's filters, the best of each class first."""
    means = _class_covariances(inputs, inputs.band)
    filters = maps.filters[inputs.trials.eeg]
    power = powers(means, filters).clip(1e-30)
    best_first = np.argsort(power.min(axis=0) / power.mean(axis=0))
    return _in_turn(inputs, [_rhythm(inputs, filters[:, i], means) for i in best_first])


def scp_components(inputs: FigureInputs, maps: SpatialFilters) -> list[Component]:
    """Return the sources of CSP-SCP, each named for the class whose slow potential stands out."""
    parts, classes = slow_potentials(inputs.task, inputs.trials.eeg)[1], inputs.task.classes
    # Unlike the filters, the patterns take centred potentials, or they would map electrode offsets.
    covs = outer_products(parts - parts[inputs.task.known].mean(axis=0))
    means, shares = mean_covariances(covs, inputs.task.labels), maps.eigenvalues
    if inputs.task.settings.multiclass == "simultaneous":  # so that 0.5 means no difference
        shares = shares / (shares + (1 - shares) / (len(means) - 1))
    found = [
        Component(
            (classes[maps.classes[i]],),
            f"{'stronger' if shares[i] >= 0.5 else 'weaker'}, λ = {shares[i]:.2f}",
            *_filter_and_pattern(maps.filters[inputs.trials.eeg, i], means),
        )
        for i in np.argsort(-np.abs(shares - 0.5))
    ]
    return _in_turn(inputs, found)


def bank_components(inputs: FigureInputs) -> list[Component]:
    """Return the sources of a filter bank, band by band."""
    components = []
    for branch in inputs.branches:
        band = _pass_band(branch, inputs.trials.sfreq)
        means, note = _class_covariances(inputs, band), f"{band[0]:g}–{band[1]:g} Hz"
        found = [_rhythm(inputs, w, means, note) for w in branch.spatial[inputs.trials.eeg].T]
        components += _in_turn(inputs, found)
    return components


def leading_components(inputs: FigureInputs) -> list[Component]:
    """Return the sources whose power moves the decoder's output most, whatever the method.

    Near the mean covariance, a class's score is tr(QΣ) for a trial's covariance Σ and some
    matrix Q. After whitening, the eigenvectors of Q split that sum into uncorrelated sources,
    and its eigenvalues are their weights in the score.
    """
    means = _class_covariances(inputs, inputs.band)
    covariance = means.mean(axis=0)
    rhythms = [branch for branch in inputs.branches if not branch.is_slow]
    slopes = np.sum([_slope(branch, inputs.trials.eeg, covariance) for branch in rhythms], axis=0)
    used = np.flatnonzero(slopes.any(axis=(0, 1)))
    white = np.eye(len(covariance))[:, used] @ whitener(covariance[np.ix_(used, used)])
    root = covariance @ white
    weights, rotations = np.linalg.eigh(root.T @ slopes @ root)
    # With two classes, one's Q is minus the other's, so the positive ends cover all sources.
    sizes = weights if len(means) == 2 else np.abs(weights)
    order = np.argsort(-sizes, axis=1)[:, :2]
    found = [
        _rhythm(inputs, white @ rotations[k, :, i], means)
        for rank, best in enumerate(order.T)
        for k, i in enumerate(best)
        if sizes[k, i] > (_MINOR if rank else 1e-6) * sizes.max()
    ]
    return _in_turn(inputs, found)


def _slope(branch: Branch, eeg: Array, covariance: Array) -> Array:
    """Return each class's Q, (classes, channels, channels), for relative changes of power."""
    spatial, weights = branch.spatial[eeg], branch.readout.weights
    if isinstance(branch.feature, Tangent):
        spatial = spatial @ branch.feature.whitener.T
        rows, columns = np.triu_indices(spatial.shape[1])
        inner = unpacked(weights / np.where(rows == columns, 1, np.sqrt(2)))
        return spatial @ inner @ spatial.T
    if not getattr(branch.feature, "log", False):  # plain power, perhaps in several bins
        relative = weights * branch.readout.centre
        weights = relative.reshape(len(weights), spatial.shape[1], -1).sum(axis=2)
    power = powers(covariance[None], spatial)[0].clip(1e-30)
    return (spatial * (weights / power)[:, None]) @ spatial.T


def slow_components(inputs: FigureInputs, every_part: bool) -> list[Component]:
    """Return the potential that goes with one standard deviation more of each class's score.

    The decoder averages the potential over several parts of the window. Each class gets a map of
    the part in which the pattern is largest or, with `every_part`, a map of each.
    """
    temporal, parts = slow_potentials(inputs.task, inputs.trials.eeg)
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
            components.append(
                Component((classes[k],), when, weights[k, :, part], patterns[:, part])
            )
    return components


def _part_times(inputs: FigureInputs, part: int, n_parts: int) -> str:
    start, stop = inputs.task.choice.window
    length = 0.05 if inputs.trials.before_key else (stop - start) / n_parts
    first = stop - (n_parts - part) * length
    return f"slow, {seconds_text(round(first, 2), round(first + length, 2))}"


def _class_covariances(inputs: FigureInputs, band: Band) -> Array:
    covs = inputs.trials.packed_covariances(band, inputs.task.choice.window, inputs.trials.eeg)
    return mean_covariances(covs, inputs.task.labels)


def _in_turn(inputs: FigureInputs, found: list[Component]) -> list[Component]:
    """Put the first source of every class before the second of any, and shared sources last.

    Of four classes, a shared source takes its turn too: each hand shares its own with both hands.
    """

    def place(index: int) -> tuple[int, int, int]:
        named = found[index].classes
        rank = sum(other.classes == named for other in found[:index])
        turn = (rank, len(named)) if len(inputs.task.classes) >= 4 else (len(named), rank)
        return *turn, inputs.task.classes.index(named[0])

    return [found[index] for index in sorted(range(len(found)), key=place)]


def _rhythm(inputs: FigureInputs, weights: Array, means: Array, note: str = "") -> Component:
    """Name a filter's source for the class that weakens it, given the class covariances `means`.

    A further class is named too if it weakens the source nearly as much.
    """
    power = powers(means, weights[:, None])[:, 0].clip(1e-30)
    weak = power - power.min() < 0.25 * np.ptp(power)
    weak[power.argmin()] = True
    ratio = power[weak].mean() / power[~weak].mean()
    names = tuple(name for name, named in zip(inputs.task.classes, weak, strict=True) if named)
    drop = f"{100 * (1 - ratio):.0f} % weaker"
    subtitle = f"{note}, {drop}" if note else f"{drop}, λ = {ratio / (1 + ratio):.2f}"
    return Component(names, subtitle, *_filter_and_pattern(weights, means))


def _filter_and_pattern(weights: Array, means: Array) -> tuple[Array, Array]:
    """Return the filter w and its pattern Σw / √(wᵀΣw) in µV, with a positive peak."""
    projected = means.mean(axis=0) @ weights
    pattern = projected / np.sqrt(max(weights @ projected, 1e-30))
    sign = np.sign(pattern[np.abs(pattern).argmax()])  # a source's sign is arbitrary
    return sign * weights, sign * pattern


def _pass_band(branch: Branch, sfreq: float) -> Band:
    from scipy.signal import sosfreqz

    freqs = np.arange(0.1, sfreq / 2, 0.1).round(1)
    passed = freqs[np.abs(sosfreqz(branch.sections, freqs, fs=sfreq)[1]) ** 2 > 0.499]
    return float(passed[0]), float(passed[-1])

"""Scalp maps of what a decoder reads: its patterns and filters, and CVA's ranking of channels."""

from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import PATTERNS
from bcigui.analysis.figures import Bars, Figure, Panel, ScalpMap
from bcigui.decoding.algorithms.cva import Variates, variates
from bcigui.eeg.arrays import Array
from bcigui.errors import listing
from bcigui.training.evidence import components
from bcigui.training.evidence.components import Component
from bcigui.training.evidence.inputs import FigureInputs, columns_for
from bcigui.training.methods import slow_methods
from bcigui.training.methods.rhythm_methods import in_frequency, in_time

_NAMED = "Each is named for the class that weakens it; λ is that class's share of its power."
_SLOW = 'A "slow" map shows the potential that goes with the named class.'
_SCP = (
    "Each is named for the class whose slow potential stands out. λ is that class's share of the "
    "source's power; 0.5 means no difference."
)
_FILTERS = (
    "The weight that each channel gets, in the order of the patterns. Filters also cancel noise, "
    "so they look rough. To locate a source, use its pattern."
)
_BY_RUN = (
    "Each channel's contribution, computed from one run at a time. If the same channels stand "
    "out in every run, the decoder is likely to work in the next one too."
)
_AGAINST_TEST = (
    "Each channel's contribution in the runs that the validation trained on, and in those that it "
    "tested. The more a test map resembles the first, the better the decoder should do there."
)

_RANKED = 24  # channels
_POWER = ("Discriminant power", "%")
_CORRELATION = ("Correlation", "r")


def decoder_maps(inputs: FigureInputs) -> list[Figure]:
    found, caption = _sources(inputs)
    filters = tuple(_map(inputs, c, _relative(c.weights), ("Filter", "weight")) for c in found)
    return [
        _patterns(inputs, PATTERNS, caption, found),
        Figure("Filters", _FILTERS, filters, columns_for(len(filters))),
    ]


def scp_maps(inputs: FigureInputs) -> list[Figure]:
    """Return the patterns of CSP-SCP, unless they are the decoder's own and already shown."""
    task = inputs.task
    # Covariances of slow potentials may have too low a rank to be diagonalised all at once.
    task = replace(task, settings=replace(task.settings, multiclass="one-vs-rest"))
    maps = slow_methods.csp_scp(task).maps
    if task.settings.method == "csp-scp" or maps is None:
        return []
    inputs = replace(inputs, fitted=replace(inputs.fitted, task=task))
    caption = f"The slow sources that CSP-SCP finds in the training trials. {_SCP}"
    return [_patterns(inputs, "CSP-SCP patterns", caption, components.scp_components(inputs, maps))]


def _patterns(inputs: FigureInputs, title: str, caption: str, found: list[Component]) -> Figure:
    panels = tuple(_map(inputs, c, c.pattern, c.scale) for c in found)
    return Figure(title, caption + inputs.layout_note, panels, columns_for(len(panels)))


def _map(
    inputs: FigureInputs, source: Component, values: Array, scale: tuple[str, str]
) -> ScalpMap | Bars:
    panel = inputs.on_scalp(source.title, values, scale, source.subtitle)
    if isinstance(panel, ScalpMap) and len(source.classes) == 1:
        return replace(panel, class_name=source.classes[0])
    return panel


def _sources(inputs: FigureInputs) -> tuple[list[Component], str]:
    """Return the decoder's sources, and a caption that says what they are."""
    method, maps = inputs.task.settings.method, inputs.fitted.fit.maps
    own = "The sources that the decoder's CSP filters pick up."
    if method.startswith("cva"):
        return cva_components(inputs), (
            "How each channel's power correlates with the decoder's canonical variates. The named "
            "class weakens the rhythm where this is positive. A larger λ separates classes better."
        )
    if method == "csp-scp" and maps:
        caption = "The slow sources that the decoder's CSP-SCP filters pick up."
        return components.scp_components(inputs, maps), f"{caption} {_SCP}"
    if not inputs.reads_rhythms:
        return components.slow_components(inputs, len(inputs.task.classes) == 2), (
            "The slow potential that goes with the named class. Expect it to be negative opposite "
            "the hand. A peak at the forehead comes from the eyes."
        )
    if method == "filter-bank":
        found, caption = components.bank_components(inputs), own
    elif method in ("csp", "prob") and maps:
        found, caption = components.csp_components(inputs, maps), own
    else:
        found = components.leading_components(inputs)
        caption = "The sources that best summarise the decoder."
    caption = f"{caption} {_NAMED}"
    if "right" in inputs.task.classes:
        caption += " Expect the right hand over C3."
    if any(branch.is_slow for branch in inputs.branches):
        n = len(inputs.task.classes)
        slow = components.slow_components(inputs, every_part=False)
        return [*found[:n], *slow, *found[n:]], f"{caption} {_SLOW}"
    return found, caption


def _relative(weights: Array) -> Array:
    """Scale to the largest weight, and leave out the channels that have none."""
    return np.where(weights == 0, np.nan, weights / max(np.abs(weights).max(), 1e-300))


def cva_components(inputs: FigureInputs) -> list[Component]:
    """Return each variate, named for the class that stands out on it and signed to fall with it."""
    rows = _cva_estimates(inputs)
    found = _variates(inputs, rows, inputs.task.known)
    levels = inputs.means(rows.mean(axis=1) @ found.vectors)
    levels -= levels.mean(axis=0)
    components = []
    for i, eigenvalue in enumerate(found.eigenvalues):
        k = 1 if len(levels) == 2 else int(np.abs(levels[:, i]).argmax())
        sign = 1 if levels[k, i] < 0 else -1
        weights = sign * np.nan_to_num(_per_channel(inputs, found.vectors[:, i]).sum(axis=1))
        pattern = sign * _per_channel(inputs, found.structure[:, i]).mean(axis=1)
        subtitle = f"variate {i + 1}, λ = {eigenvalue:.2f}"
        components.append(
            Component((inputs.task.classes[k],), subtitle, weights, pattern, _CORRELATION)
        )
    return components


def discriminant_power(inputs: FigureInputs) -> list[Figure]:
    rows, known = _cva_estimates(inputs), inputs.task.known
    power = _channel_power(inputs, rows, known)
    order = np.argsort(-power)[: min(_RANKED, len(inputs.task.choice.picks))]
    names = tuple(inputs.names[i] for i in order)
    panels: list[Panel] = [Bars("Best channels", "Discriminant power (%)", names, power[order])]
    if inputs.has_layout:
        panels.append(inputs.on_scalp("All runs", power, _POWER, symmetric=False))
    caption = (
        "How much each channel contributes to separating the classes. The channels that the "
        "decoder reads add up to 100 %."
    )
    run_of = inputs.trials.run_of[known]
    runs = {f"Run {run + 1}": known[run_of == run] for run in range(len(inputs.trials.runs))}
    by_run = _ranking_by(inputs, rows, runs, "Ranking by run", _BY_RUN)
    note = "" if by_run or len(runs) < 2 else _without_map(inputs, runs)
    ranking = Figure("Channel ranking", caption + note, tuple(panels), 2)
    return [ranking, *by_run, *_training_against_test(inputs, rows, runs)]


def _training_against_test(
    inputs: FigureInputs, rows: Array, runs: dict[str, Array]
) -> list[Figure]:
    """Galán's figures 1 to 3: the training runs, the test runs together, and each of those."""
    if not inputs.validation or inputs.validation.score.scheme != "last-quarter":
        return []
    first = inputs.trials.run_of[inputs.validation.tested].min()
    known = inputs.task.known
    is_test = inputs.trials.run_of[known] >= first
    parts = {"Training runs": known[~is_test], "Test runs": known[is_test]}
    each = dict(list(runs.items())[first:]) if first < len(runs) - 1 else {}
    return _ranking_by(inputs, rows, parts | each, "Training against test", _AGAINST_TEST)


def _ranking_by(
    inputs: FigureInputs, rows: Array, parts: dict[str, Array], title: str, caption: str
) -> list[Figure]:
    """Return a map for each of these sets of trials, on one scale, if two or more have one."""
    powers = {
        name: _channel_power(inputs, rows, own)
        for name, own in parts.items()
        if _can_rank(inputs, own)
    }
    if len(powers) < 2:
        return []
    limit = float(np.nanmax(list(powers.values())))
    panels = tuple(
        inputs.on_scalp(name, power, _POWER, symmetric=False, limit=limit)
        for name, power in powers.items()
    )
    return [Figure(title, caption + _without_map(inputs, parts), panels, columns_for(len(panels)))]


def _can_rank(inputs: FigureInputs, among: Array) -> bool:
    task = inputs.task
    return bool(np.bincount(task.labels[among], minlength=len(task.classes)).min() >= 2)


def _without_map(inputs: FigureInputs, parts: dict[str, Array]) -> str:
    names = [name.lower() for name, own in parts.items() if not _can_rank(inputs, own)]
    why = "a map takes two trials of each class that are neither lost nor outlying"
    return f" There is no map of {listing(names, len(parts))}: {why}." if names else ""


def _cva_estimates(inputs: FigureInputs) -> Array:
    estimate = in_time if inputs.task.settings.method == "cva-time" else in_frequency
    return estimate(inputs.task).rows


def _variates(inputs: FigureInputs, rows: Array, among: Array) -> Variates:
    shrink = inputs.task.settings.classifier != "plain"
    return variates(rows[among], inputs.task.labels[among], shrink)


def _channel_power(inputs: FigureInputs, rows: Array, among: Array) -> Array:
    return _per_channel(inputs, _variates(inputs, rows, among).discriminant_power).sum(axis=1)


def _per_channel(inputs: FigureInputs, features: Array) -> Array:
    """Return (EEG channels, bins), with NaN for a channel that the decoder does not read."""
    read = np.isin(inputs.trials.eeg, inputs.task.choice.picks)
    values = np.full((len(read), len(features) // read.sum()), np.nan)
    values[read] = features.reshape(read.sum(), -1)
    return values

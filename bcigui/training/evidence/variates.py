"""Figures of the CVA methods: the canonical variates, and each channel's discriminant power."""

import numpy as np

from bcigui.analysis.figures import Bars, Figure, Panel
from bcigui.decoding.algorithms.cva import Variates
from bcigui.eeg.arrays import Array
from bcigui.training.evidence.components import Component
from bcigui.training.evidence.inputs import FigureInputs, columns_for
from bcigui.training.methods import cva_methods

_RANKED = 24  # channels
_POWER = ("Discriminant power", "%")
_CORRELATION = ("Correlation", "r")


def cva_components(inputs: FigureInputs) -> list[Component]:
    """Return each variate, named for the class that stands out on it and signed to fall with it."""
    rows = _estimates(inputs)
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
    rows, known = _estimates(inputs), inputs.task.known
    power = _power(inputs, rows, known)
    order = np.argsort(-power)[: min(_RANKED, len(inputs.task.choice.picks))]
    names = tuple(inputs.names[i] for i in order)
    panels: list[Panel] = [Bars("Best channels", "Discriminant power (%)", names, power[order])]
    if inputs.has_layout:
        panels.append(inputs.on_scalp("All runs", power, _POWER, symmetric=False))
    caption = (
        "How much each channel contributes to separating the classes. The channels that the "
        "decoder reads add up to 100 %."
    )
    return [Figure("Channel ranking", caption, tuple(panels), 2), *_by_run(inputs, rows)]


def _by_run(inputs: FigureInputs, rows: Array) -> list[Figure]:
    task, powers = inputs.task, {}
    for run in range(len(inputs.trials.runs)):
        own = task.known[inputs.trials.run_of[task.known] == run]
        if np.bincount(task.labels[own], minlength=len(task.classes)).min() >= 2:
            powers[f"Run {run + 1}"] = _power(inputs, rows, own)
    if len(powers) < 2:
        return []
    limit = float(np.nanmax(list(powers.values())))
    panels = tuple(
        inputs.on_scalp(title, power, _POWER, symmetric=False, limit=limit)
        for title, power in powers.items()
    )
    caption = (
        "Each channel's contribution, computed from one run at a time. If the same channels stand "
        "out in every run, the decoder is likely to work in the next one too."
    )
    return [Figure("Ranking by run", caption, panels, columns_for(len(panels)))]


def _estimates(inputs: FigureInputs) -> Array:
    in_time = inputs.task.settings.method == "cva-time"
    return (cva_methods.in_time if in_time else cva_methods.in_frequency)(inputs.task).rows


def _variates(inputs: FigureInputs, rows: Array, among: Array) -> Variates:
    shrink = inputs.task.settings.classifier != "plain"
    return cva_methods.variates(rows[among], inputs.task.labels[among], shrink)


def _power(inputs: FigureInputs, rows: Array, among: Array) -> Array:
    return _per_channel(inputs, _variates(inputs, rows, among).discriminant_power).sum(axis=1)


def _per_channel(inputs: FigureInputs, features: Array) -> Array:
    """Return (EEG channels, bins), with NaN for a channel that the decoder does not read."""
    read = np.isin(inputs.trials.eeg, inputs.task.choice.picks)
    values = np.full((len(read), len(features) // read.sum()), np.nan)
    values[read] = features.reshape(read.sum(), -1)
    return values

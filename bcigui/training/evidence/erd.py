"""Event-related desynchronisation (ERD): how the rhythms weaken during a trial."""

from dataclasses import replace

import numpy as np

from bcigui.analysis.figures import (
    ByChannel,
    Curves,
    Figure,
    Line,
    limb_name,
    seconds_text,
    with_channels,
)
from bcigui.analysis.rhythms import binned, erd_percent, smoothed
from bcigui.eeg.arrays import Array
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.evidence.spectra import best_channels
from bcigui.training.methods.search import laplacian_filters

_SETTLING = 0.2  # s that the band-pass needs at the start of an epoch
_LEAST_REFERENCE = 0.2  # s


def erd_figures(inputs: FigureInputs) -> list[Figure]:
    times, power = _band_power(inputs)
    reference, origin = _reference(inputs, times, power)
    start, stop = inputs.task.choice.window
    away = np.abs(times - np.clip(times, start, stop))
    inside = away == away.min()
    change = erd_percent(smoothed(power, 5), smoothed(reference, 5))
    overall = erd_percent(power[..., inside].mean(axis=-1), reference[..., inside].mean(axis=-1))
    what = f"Change of power at {inputs.band[0]:g}–{inputs.band[1]:g} Hz (Laplacian) from {origin}."
    return [_curves(inputs, times, change, what), _maps(inputs, overall, what)]


def _band_power(inputs: FigureInputs) -> tuple[Array, Array]:
    """Return times, and the power of each class and Laplacian channel at them."""
    trials = inputs.trials
    width = max(1, round((0.02 if trials.before_key else 0.05) * trials.sfreq))
    power = trials.measure(
        lambda cut: binned(cut**2, width).astype(np.float32),
        laplacian_filters(trials),
        trials.span(trials.extent),
        trials.band_pass(inputs.band),
    )
    return binned(trials.times(trials.extent), width), inputs.means(power).astype(float)


def _reference(inputs: FigureInputs, times: Array, power: Array) -> tuple[Array, str]:
    """Return the power that counts as no change, (channels, times), and its description."""
    trials, common = inputs.trials, power.mean(axis=0)
    first = trials.extent[0] + _SETTLING * any(run.epoched for run in trials.runs)
    last = -0.6 if trials.before_key else 0.0  # a movement is prepared from then on
    if last - first < _LEAST_REFERENCE - 1e-9:
        return common, "the mean of all classes, as the epochs have no baseline"
    level = common[:, (times >= first) & (times < last)].mean(axis=1, keepdims=True)
    return np.broadcast_to(level, common.shape), f"the baseline, {seconds_text(first, last)}"


def _curves(inputs: FigureInputs, times: Array, change: Array, what: str) -> Figure:
    panel = Curves(
        "", inputs.time_label, "Change of power (%)", times,
        inputs.class_series(change[:, 0]), inputs.window, (Line(0),), y_range=(-100, 100),
    )  # fmt: skip
    caption = (
        f"{what} A dip means that the rhythm weakens (ERD). The shaded window should cover the "
        "time in which the curves differ."
    )
    every = ByChannel(inputs.names, (change.swapaxes(0, 1).astype(np.float32),))
    best = [inputs.names[row] for row in best_channels(inputs)]
    return with_channels(Figure("ERD curves", caption, (panel,), 1, every), best)


def _maps(inputs: FigureInputs, change: Array, what: str) -> Figure:
    classes, limit = inputs.task.classes, float(np.abs(change).max())
    panels = [
        inputs.on_scalp(name, values, ("Change of power", "%"), limit=limit)
        for name, values in zip(classes, change, strict=True)
    ]
    panels = [replace(panel, title=limb_name(panel.title)) for panel in panels]
    if len(classes) == 2:
        scale = ("Difference", "% points")
        panels.append(inputs.on_scalp(" − ".join(classes), change[0] - change[1], scale))
    caption = (
        f"{what} Negative means that the rhythm is weaker (ERD) during the decoded window. "
        "Expect that opposite the hand, and near Cz for the foot."
    )
    return Figure("ERD maps", caption + inputs.layout_note, tuple(panels), len(panels))

"""Figures on rhythms: at which frequencies, channels and times the classes differ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import ERD_MAPS
from bcigui.analysis.figures import (
    BAND,
    ByChannel,
    Curves,
    Figure,
    Heatmap,
    Line,
    Series,
    Span,
    limb_name,
    seconds_text,
    with_channels,
)
from bcigui.analysis.measures import (
    binned,
    contrasts,
    decibels,
    erd_percent,
    evidence,
    signed_r2,
    smoothed,
    spectra,
)
from bcigui.eeg.arrays import Array
from bcigui.training.evidence.components import csp_components
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.methods import rhythm_methods
from bcigui.training.methods.search import best_rows, laplacian_filters, laplacian_spectra

_FREQUENCY = "Frequency (Hz)"
_ROW_ANGLE = np.pi / 10  # between the rows of a 10-10 cap
_READING = (
    "Top: spectra in the decoded window. Bottom: signed r², from 0 (the classes do not differ) to "
    "±1 (fully separated)."
)

_SETTLING = 0.2  # s that the band-pass needs at the start of an epoch
_LEAST_REFERENCE = 0.2  # s


def spectra_figures(inputs: FigureInputs) -> list[Figure]:
    trials, rows = inputs.trials, best_channels(inputs)
    levels = _laplacian_levels(inputs)
    names = [inputs.names[row] for row in rows]
    laplacian = "The best channels, each minus the mean of its neighbours (Laplacian)."
    raw = "The same channels as on the Laplacian page, as they were recorded."
    figures = [
        with_channels(_spectra_figure(inputs, title, what, inputs.names, values), names)
        for title, what, values in (
            ("Spectra, Laplacian", laplacian, levels),
            ("Spectra, raw", raw, _levels(inputs, trials.eeg)),
        )
    ]
    return [*figures, *_csp_figure(inputs), _r2_map(inputs, levels)]


def best_channels(inputs: FigureInputs) -> list[int]:
    """Return the best Laplacian channel on the left, in the middle and on the right."""
    freqs, (low, high) = _frequencies(inputs), inputs.band
    inside = (freqs >= low - 0.5) & (freqs <= high + 0.5)
    levels = _laplacian_levels(inputs)[inputs.task.known]
    strength = evidence(levels, inputs.labels)[:, inside].sum(axis=1)
    return best_rows(inputs.trials, inputs.task.choice.picks, strength, inputs.has_layout)


def _frequencies(inputs: FigureInputs) -> Array:
    top = min(max(40.0, inputs.band[1] + 5), inputs.trials.sfreq / 2 - 1)
    return np.arange(min(4.0, np.ceil(inputs.band[0])), top + 0.5)


def _laplacian_levels(inputs: FigureInputs) -> Array:
    return decibels(
        laplacian_spectra(inputs.trials, inputs.task.choice.window, _frequencies(inputs))
    )


def _levels(inputs: FigureInputs, signals: Array) -> Array:
    """Return (trials, signals, frequencies) in dB."""
    trials, freqs = inputs.trials, _frequencies(inputs)
    return decibels(
        trials.measure(lambda cut: spectra(cut, trials.sfreq, freqs), signals, inputs.task.span)
    )


def _csp_figure(inputs: FigureInputs) -> list[Figure]:
    maps = rhythm_methods.csp(inputs.task, inputs.band).maps
    if maps is None:
        return []
    sources = csp_components(inputs, maps)
    best = [c for i, c in enumerate(sources) if c.classes not in [d.classes for d in sources[:i]]]
    best = best[: len(inputs.task.classes)]
    filters = inputs.trials.embed(np.column_stack([c.weights for c in best]), inputs.trials.eeg)
    names = [f"CSP, {source.title}" for source in best]
    levels = _levels(inputs, filters / np.linalg.norm(filters, axis=0))
    what = (
        "Each class's best CSP source. CSP was fitted to these trials, which exaggerates the gap."
    )
    figure = _spectra_figure(inputs, "Spectra, CSP", what, names, levels)
    return [replace(figure, by_channel=None)]


def _band(inputs: FigureInputs) -> Span | None:
    return Span(*inputs.band, BAND) if inputs.reads_rhythms else None


def _r2(inputs: FigureInputs, levels: Array) -> dict[str, Array]:
    """Return the signed r² of each contrast, under its name."""
    classes, known = inputs.task.classes, levels[inputs.task.known]
    others = classes[1] if len(classes) == 2 else "others"
    return {
        f"{name} − {others}": signed_r2(known, mask)
        for name, mask in zip(classes, contrasts(inputs.labels), strict=False)
    }


def _spectra_figure(
    inputs: FigureInputs, title: str, what: str, names: Sequence[str], levels: Array
) -> Figure:
    freqs, band, classes = _frequencies(inputs), _band(inputs), inputs.task.classes
    means, r2 = inputs.means(levels), _r2(inputs, levels)
    limit = 1.1 * float(np.abs(list(r2.values())).max())
    compared = next(iter(r2)) if len(r2) == 1 else "each class − others"
    unlabelled = band and Span(band.start, band.stop)
    above, below = [], []
    for i, name in enumerate(names):
        series = inputs.class_series(means[:, i])
        above.append(Curves(name, _FREQUENCY, "Power (dB µV²/Hz)", freqs, series, band))
        series = tuple(
            Series(contrast, values[i], classes[k] if len(r2) > 1 else "")
            for k, (contrast, values) in enumerate(r2.items())
        )
        below.append(
            Curves(
                compared, _FREQUENCY, "Signed r²", freqs, series, unlabelled,
                (Line(0),), y_range=(-limit, limit), legend=False,
            )
        )  # fmt: skip
    rows = (np.swapaxes(each, 0, 1).astype(np.float32) for each in (means, list(r2.values())))
    every = ByChannel(tuple(names), tuple(rows))
    return Figure(title, f"{what} {_READING}", (*above, *below), len(names), every)


def _r2_map(inputs: FigureInputs, levels: Array) -> Figure:
    r2 = _r2(inputs, levels)
    limit = float(np.abs(list(r2.values())).max())
    panels = tuple(
        Heatmap(
            contrast, _FREQUENCY, _frequencies(inputs), tuple(inputs.names[row] for row in rows),
            values[rows], "signed r²", _band(inputs), limit,
        )
        for contrast, values in r2.items()
        for rows in _strips(inputs, split=len(r2) == 1)
    )  # fmt: skip
    caption = (
        "How much the classes differ at each channel (Laplacian) and frequency. Red: the class "
        "named first has more power. Expect patches at 8–30 Hz near C3, Cz and C4. A stripe up to "
        "the highest frequencies at the edge of the cap comes from muscles."
    )
    return Figure("r² map", caption, panels, len(panels))


def _strips(inputs: FigureInputs, split: bool) -> list[Array]:
    """Return the channels from front to back. With `split`, in strips so that all names fit."""
    rows = np.arange(len(inputs.names))
    if inputs.has_layout:
        x, y, _ = np.nan_to_num(inputs.positions).T
        rows = np.lexsort((x, -np.round(np.arcsin(y.clip(-1, 1)) / _ROW_ANGLE)))
    return np.array_split(rows, min(3, -(-len(rows) // 22)) if split else 1)


def erd_figures(inputs: FigureInputs) -> list[Figure]:
    """Show event-related desynchronisation (ERD): how the rhythms weaken during a trial."""
    times, power = _band_power(inputs)
    reference, origin = _erd_reference(inputs, times, power)
    start, stop = inputs.task.choice.window
    away = np.abs(times - np.clip(times, start, stop))
    inside = away == away.min()
    change = erd_percent(smoothed(power, 5), smoothed(reference, 5))
    overall = erd_percent(power[..., inside].mean(axis=-1), reference[..., inside].mean(axis=-1))
    what = f"Change of power at {inputs.band[0]:g}–{inputs.band[1]:g} Hz (Laplacian) from {origin}."
    return [_erd_curves(inputs, times, change, what), _erd_maps(inputs, overall, what)]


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


def _erd_reference(inputs: FigureInputs, times: Array, power: Array) -> tuple[Array, str]:
    """Return the power that counts as no change, (channels, times), and its description."""
    trials, common = inputs.trials, power.mean(axis=0)
    first = trials.extent[0] + _SETTLING * any(run.epoched for run in trials.runs)
    last = -0.6 if trials.before_key else 0.0  # a movement is prepared from then on
    if last - first < _LEAST_REFERENCE - 1e-9:
        return common, "the mean of all classes, as the epochs have no baseline"
    level = common[:, (times >= first) & (times < last)].mean(axis=1, keepdims=True)
    return np.broadcast_to(level, common.shape), f"the baseline, {seconds_text(first, last)}"


def _erd_curves(inputs: FigureInputs, times: Array, change: Array, what: str) -> Figure:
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


def _erd_maps(inputs: FigureInputs, change: Array, what: str) -> Figure:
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
    if "hands" in classes:
        caption += " Both hands weaken it on both sides."
    if "tongue" in classes:
        caption += " The tongue often strengthens it over the hand areas."
    return Figure(ERD_MAPS, caption + inputs.layout_note, tuple(panels), len(panels))

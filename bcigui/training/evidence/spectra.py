"""At which frequencies and channels the classes differ."""

from collections.abc import Sequence

import numpy as np

from bcigui.analysis.discriminability import contrasts, evidence, signed_r2
from bcigui.analysis.figures import Curves, Figure, Heatmap, Line, Series, Span
from bcigui.analysis.rhythms import decibels, spectra
from bcigui.eeg.arrays import Array
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.methods import rhythm_methods
from bcigui.training.methods.search import laplacian_spectra

_FREQUENCY = "Frequency (Hz)"
_ROW_ANGLE = np.pi / 10  # between the rows of a 10-10 cap
_READING = (
    "Above, each class's spectrum in the decoded window; below, signed r², the share of the "
    "variance between trials that the class explains."
)


def spectra_figures(inputs: FigureInputs) -> list[Figure]:
    trials, rows = inputs.trials, best_channels(inputs)
    levels = _laplacian_levels(inputs)
    names = [inputs.names[row] for row in rows]
    figures = [
        _figure(
            inputs,
            "Spectra, Laplacian",
            "The most telling channels, each less the mean of its neighbours.",
            names,
            levels[:, rows],
        ),
        _figure(
            inputs,
            "Spectra, raw",
            "The same channels as for the Laplacian, in the reference of the recording.",
            names,
            _levels(inputs, trials.eeg[rows]),
        ),
    ]
    return [*figures, *_csp_figure(inputs), _r2_map(inputs, levels)]


def best_channels(inputs: FigureInputs) -> list[int]:
    """Return the best Laplacian channel on the left, in the middle and on the right."""
    freqs, (low, high) = _frequencies(inputs), inputs.band
    inside = (freqs >= low - 0.5) & (freqs <= high + 0.5)
    levels = _laplacian_levels(inputs)[inputs.task.known]
    strength = evidence(levels, inputs.labels)[:, inside].sum(axis=1)
    rows = np.flatnonzero(np.isin(inputs.trials.eeg, inputs.task.choice.picks))
    rows = rows[np.argsort(-strength[rows])]
    if not inputs.has_layout:
        return [int(row) for row in rows[:3]]
    x = np.nan_to_num(inputs.positions[rows, 0])
    sides = np.sign(x) * (np.abs(x) > 0.2)
    return [int(row) for row in rows[np.unique(sides, return_index=True)[1]]]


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
    strength = np.abs(maps.eigenvalues - 0.5)
    classes = np.unique(maps.classes)
    filters = maps.filters[:, [np.where(maps.classes == k, strength, -1).argmax() for k in classes]]
    names = [f"CSP {inputs.task.classes[k]}" for k in classes]
    levels = _levels(inputs, filters / np.linalg.norm(filters, axis=0))
    what = "Each class's best CSP filter, fitted to these very trials, which widens the gap."
    return [_figure(inputs, "Spectra, CSP", what, names, levels)]


def _band(inputs: FigureInputs) -> Span | None:
    return Span(*inputs.band, "decoded band") if inputs.reads_rhythms else None


def _r2(inputs: FigureInputs, levels: Array) -> dict[str, Array]:
    """Return the signed r² of each contrast, under its name."""
    classes, known = inputs.task.classes, levels[inputs.task.known]
    others = classes[1] if len(classes) == 2 else "others"
    return {
        f"{name} − {others}": signed_r2(known, mask)
        for name, mask in zip(classes, contrasts(inputs.labels), strict=False)
    }


def _figure(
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
                f"{name}: {compared}", _FREQUENCY, "Signed r²", freqs, series, unlabelled,
                (Line(0),), y_range=(-limit, limit), legend=False,
            )
        )  # fmt: skip
    return Figure(title, f"{what} {_READING}", (*above, *below), len(names))


def _r2_map(inputs: FigureInputs, levels: Array) -> Figure:
    r2 = _r2(inputs, levels)
    limit = float(np.abs(list(r2.values())).max())
    panels = tuple(
        Heatmap(
            contrast, _FREQUENCY, _frequencies(inputs), tuple(inputs.names[row] for row in rows),
            values[rows], "signed r²", _band(inputs), limit,
        )
        for contrast, values in r2.items()
        for rows in _strips(inputs, halves=len(r2) == 1)
    )  # fmt: skip
    caption = (
        "Signed r² of every Laplacian channel at every frequency. Red: the class named first has "
        "more power. Look for patches at 8–30 Hz over the motor areas; a stripe that reaches the "
        "highest frequencies at the edge of the cap is muscle."
    )
    return Figure("r² map", caption, panels, len(panels))


def _strips(inputs: FigureInputs, halves: bool) -> list[Array]:
    """Return the channels row by row from the front, in strips short enough to name all."""
    rows = np.arange(len(inputs.names))
    if inputs.has_layout:
        x, y, _ = np.nan_to_num(inputs.positions).T
        rows = np.lexsort((x, -np.round(np.arcsin(y.clip(-1, 1)) / _ROW_ANGLE)))
    return np.array_split(rows, min(3, -(-len(rows) // 22)) if halves else 1)

"""Average potentials per class, and the figure that shows them."""

from dataclasses import dataclass, replace

import numpy as np

from bcigui.analysis.figures import (
    Curves,
    Figure,
    Line,
    Panel,
    ScalpMap,
    Series,
    Span,
    limb_name,
    seconds_text,
)
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import match_channels

TITLE = "Potentials"


@dataclass(frozen=True, eq=False)
class Potentials:
    """Class averages in µV, each minus the mean of its first 100 ms."""

    classes: tuple[str, ...]
    names: tuple[str, ...]
    positions: Array  # (channels, 3)
    times: Array  # (samples,), seconds from `event`
    averages: Array  # (classes, channels, samples)
    event: str  # "cue" or "key press"
    interval: tuple[float, float]  # that of the maps, unless the user chooses another


def lateralised_readiness(potentials: Potentials) -> Array | None:
    """Return the potential opposite the hand minus that on its side, averaged over both hands."""
    c3, c4 = match_channels(("C3", "C4"), potentials.names)
    if c3 is None or c4 is None or not {"left", "right"} <= set(potentials.classes):
        return None
    left, right = (potentials.averages[potentials.classes.index(n)] for n in ("left", "right"))
    return (left[c4] - left[c3] + right[c3] - right[c4]) / 2


def potentials_figure(
    potentials: Potentials, channel: str = "", interval: tuple[float, float] | None = None
) -> Figure:
    """Show C3, C4 and their lateralisation, or `channel` in its place, above maps of `interval`."""
    start, stop = interval or potentials.interval
    span = Span(start, stop, "maps")
    names = potentials.names
    shown = [i for i in match_channels(("C3", "C4"), names) if i is not None]
    shown = shown or list(range(min(2, len(names))))
    readiness = lateralised_readiness(potentials)
    if channel in names:
        shown.append(names.index(channel))
    reach = 1.08 * potentials.averages[:, shown[:2]]
    shared = (min(0.0, float(reach.min())), max(0.0, float(reach.max())))
    panels: list[Panel] = [
        replace(_channel_curves(potentials, index, span), y_range=shared if number < 2 else None)
        for number, index in enumerate(shown)
    ]
    if channel not in names and readiness is not None:
        title = "Lateralised readiness potential"
        panels.append(
            _curves(potentials, title, (Series("opposite − same side", readiness),), span)
        )
    caption = (
        "Average potential of each class, with the first 100 ms as baseline. Before a hand moves, "
        "the opposite side of the head turns negative: the readiness potential."
    )
    return Figure(TITLE, caption, (*panels, *_maps(potentials, start, stop)), len(panels))


def _channel_curves(potentials: Potentials, index: int, span: Span) -> Curves:
    series = tuple(
        Series(name, average[index], name)
        for name, average in zip(potentials.classes, potentials.averages, strict=True)
    )
    return _curves(potentials, potentials.names[index], series, span)


def _curves(potentials: Potentials, title: str, series: tuple[Series, ...], span: Span) -> Curves:
    x_label = f"Time from {potentials.event} (s)"
    zero = (Line(0),)
    return Curves(title, x_label, "Potential (µV)", potentials.times, series, span, zero, zero)


def _maps(potentials: Potentials, start: float, stop: float) -> list[Panel]:
    if np.isnan(potentials.positions).all():
        return []
    distance = np.abs(potentials.times - np.clip(potentials.times, start, max(start, stop)))
    means = potentials.averages[..., distance == distance.min()].mean(axis=-1)
    limit, when = float(np.abs(means).max()), seconds_text(start, stop)
    cap = (potentials.names, potentials.positions)
    maps: list[Panel] = [
        ScalpMap(limb_name(name), *cap, values, "µV", when, name, limit=limit)
        for name, values in zip(potentials.classes, means, strict=True)
    ]
    if len(means) == 2:
        maps.append(ScalpMap(" − ".join(potentials.classes), *cap, means[0] - means[1], "µV", when))
    return maps

"""The parts of a report as plain data, and what several of them are made of."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bcigui.analysis.across_people import Estimate, mean_of
from bcigui.analysis.figures import Curves, Figure, Line, Series, Table
from bcigui.eeg.arrays import Array
from bcigui.errors import Notice
from bcigui.session.results.cohort import Cohort

FEWEST_WHILE_BLIND = 3  # in a mean of what the person's own EEG says


class Part(NamedTuple):
    figure: Figure  # of plots, of tables, or only a caption
    numbers: Sequence[Sequence[object]] = ()  # what is behind it, under a header


@dataclass(frozen=True)
class Report:
    title: str
    cautions: tuple[str, ...]  # what a reader must know before all else
    parts: tuple[Part, ...]
    warnings: tuple[Notice, ...] = ()


def tabled(
    title: str, caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Part:
    listed = [tuple(row) for row in rows]
    table = Table("", tuple(header), tuple(tuple(map(str, row)) for row in listed))
    return Part(
        Figure(title, caption, (table,) if listed else ()), [header, *listed] * bool(listed)
    )


def number(value: float, digits: int = 1) -> str:
    text = "–" if math.isnan(value) else f"{value:z.{digits}f}"
    return text.replace("-", "−").replace("inf", "∞")


def with_interval(estimate: Estimate, factor: float = 1.0, digits: int = 1) -> str:
    value, low, high = (number(factor * each, digits) for each in estimate[:3])
    return value if math.isnan(estimate.low) else f"{value} ({low} to {high})"


def p_text(p: float | None) -> str:
    return "too few people" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def counted(n: int, thing: str) -> str:
    return f"{n} {thing}{'s' * (n != 1)}"


def people(n: int) -> str:
    return "1 person" if n == 1 else f"{n} people"


def course(
    cohort: Cohort,
    values: Array,
    y_label: str,
    line: Line,
    y_range: tuple[float, float] | None = None,
    shows_people: bool = True,
) -> tuple[list[Curves], list[list[object]]]:
    """Draw (members, sessions) in a panel for each group and one of their means, and list it."""
    x, panels, means = np.arange(1, values.shape[1] + 1), [], []
    level = Series(line.label, np.full(len(x), line.value), dashed=True)
    rows: list[list[object]] = [
        ["group", "subject", "session", y_label, "95 % low", "95 % high", "n"]
    ]
    for index, (group, members) in enumerate(cohort.groups.items()):
        own = values[[cohort.members.index(each) for each in members]]
        counts = np.isfinite(own).sum(axis=0)
        mean, low, high = np.array([mean_of(column)[:3] for column in own.T]).T
        mean[counts < (1 if shows_people else FEWEST_WHILE_BLIND)] = np.nan
        each_one = [pair for pair in zip(members, own, strict=True) if shows_people]
        rows += [[group, m.name, n, y] for m, ys in each_one for n, y in enumerate(ys, 1) if y == y]
        rows += [[group, "mean", *row] for row in zip(x, mean, low, high, counts, strict=True)]
        band = np.clip([low, high], *(y_range or (-np.inf, np.inf)))
        means.append(Series(group, mean, band=(band[0], band[1]), group=index))
        lines = [Series("", ys, faint=True) for _, ys in each_one if np.isfinite(ys).any()]
        sizes = str(counts.max()) if np.ptp(counts) == 0 else f"{counts.min()} to {counts.max()}"
        lines[:1] = [replace(each, name="a person") for each in lines[:1]]
        series = (*lines, replace(means[-1], name="mean"), level)
        panels.append(Curves(f"{group}, n = {sizes}", "Session", y_label, x, series))
    shown = [y for panel in panels for s in panel.series for y in (s.y, *(s.band or ()))]
    shown_values = np.concatenate([[line.value], *shown])
    low, high = np.nanmin(shown_values), np.nanmax(shown_values)
    y_range = y_range or (low - 0.06 * (high - low) - 1e-3, high + 0.06 * (high - low) + 1e-3)
    panels = [replace(panel, y_range=y_range) for panel in panels]
    if len(panels) > 1:
        panels.append(replace(panels[0], title="Means", series=(*means, level)))
    return panels, rows

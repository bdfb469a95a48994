"""Figures as plain data: the training process builds them, the window and the report draw them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bcigui.eeg.arrays import Array

# Labels by which the window knows the intervals that can be dragged. Saved models hold them.
BAND = "decoded band"
WINDOW = "decoded window"


@dataclass(frozen=True)
class Span:
    """A shaded interval of the x axis."""

    start: float
    stop: float
    label: str = ""


@dataclass(frozen=True)
class Line:
    """A reference line at one value of an axis."""

    value: float
    label: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """One curve, in its class's colour or else a neutral one. NaN leaves a gap."""

    name: str  # for the legend; empty to stay out of it
    y: Array
    class_name: str = ""
    dashed: bool = False
    band: tuple[Array, Array] | None = None  # lower and upper edge
    group: int | None = None  # of people; each has its own marker and dashes, which show in grey
    faint: bool = False  # one of many thin lines behind the others


@dataclass(frozen=True, eq=False)
class Curves:
    """Curves over one x axis. Axis labels carry their units: "Time (s)"."""

    title: str
    x_label: str
    y_label: str
    x: Array
    series: tuple[Series, ...]
    span: Span | None = None
    h_lines: tuple[Line, ...] = ()
    v_lines: tuple[Line, ...] = ()
    y_range: tuple[float, float] | None = None
    legend: bool = True


@dataclass(frozen=True, eq=False)
class ScalpMap:
    """One value per electrode, on a head seen from above. A NaN value or position is left out."""

    title: str
    names: tuple[str, ...]
    positions: Array  # (channels, 3), as in bcigui.eeg.positions
    values: Array  # (channels,)
    unit: str = ""
    subtitle: str = ""
    class_name: str = ""
    symmetric: bool = True  # colours run from −limit to limit, or else from 0 to limit
    limit: float | None = None  # shared between maps; by default the largest magnitude
    for_print: bool = False  # from dark to light, so that the sign shows in grey too


@dataclass(frozen=True, eq=False)
class Heatmap:
    """Signed values per channel over an evenly spaced axis."""

    title: str
    x_label: str
    x: Array  # (columns,), the middle of each
    names: tuple[str, ...]  # from the top row down
    values: Array  # (channels, columns)
    unit: str = ""
    span: Span | None = None
    limit: float | None = None


@dataclass(frozen=True, eq=False)
class Bars:
    """One bar per label, rising from zero or from the foot of `value_range`."""

    title: str
    value_label: str
    labels: tuple[str, ...]
    values: Array  # (bars,)
    intervals: Array | None = None  # (bars, 2), lower and upper end
    reference: Line | None = None
    highlight: int | None = None
    value_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Confusion:
    """How often each class was taken for each other."""

    title: str
    classes: tuple[str, ...]
    counts: Array  # (true, predicted)


@dataclass(frozen=True)
class Table:
    """Rows of text. The first column is set flush left, the others flush right."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Timeline:
    """Events and the trials' windows over time, with a row for each label."""

    title: str
    labels: tuple[str, ...]
    classes: tuple[str, ...]  # of each label, or ""
    events: Array  # (events, 2): row and time in s
    windows: Array  # (trials, 3): row, start and stop
    x_range: tuple[float, float]


Panel = Curves | ScalpMap | Heatmap | Bars | Confusion | Table | Timeline


@dataclass(frozen=True, eq=False)
class ByChannel:
    """The curves of every channel, for a figure that shows one channel in each column."""

    names: tuple[str, ...]
    rows: tuple[Array, ...]  # for each row of panels: (channels, series, x)


@dataclass(frozen=True, eq=False)
class Figure:
    """Panels in a grid, filled row by row, with a caption that says how to read them."""

    title: str
    caption: str
    panels: tuple[Panel, ...]
    columns: int = 1
    by_channel: ByChannel | None = None


def with_channels(figure: Figure, names: Sequence[str]) -> Figure:
    """Return a figure that has `by_channel` with these channels in its columns."""
    assert figure.by_channel
    picks, panels = [figure.by_channel.names.index(name) for name in names], []
    for row, values in enumerate(figure.by_channel.rows):
        template, shown = figure.panels[row * figure.columns], values[picks].astype(float)
        assert isinstance(template, Curves)
        low, high = min(float(shown.min()), 0), max(float(shown.max()), 0)
        y_range = template.y_range and (1.06 * low - 0.06 * high, 1.06 * high - 0.06 * low)
        for name, curves in zip(names, shown, strict=True):
            series = tuple(replace(s, y=y) for s, y in zip(template.series, curves, strict=True))
            title = template.title if row else name
            panels.append(replace(template, title=title, series=series, y_range=y_range))
    return replace(figure, panels=tuple(panels), columns=len(names))


def classes_in(figure: Figure) -> list[str]:
    """Return the classes that a figure shows, in the order of their first appearance."""
    names: list[str] = []
    for panel in figure.panels:
        if isinstance(panel, Curves):
            names += [series.class_name for series in panel.series]
        elif isinstance(panel, ScalpMap):
            names.append(panel.class_name)
        elif isinstance(panel, Timeline):
            names += panel.classes
    return list(dict.fromkeys(filter(None, names)))


def tables_in(figure: Figure) -> list[Table]:
    return [panel for panel in figure.panels if isinstance(panel, Table)]


def span_in(figure: Figure) -> Span | None:
    """Return the figure's labelled interval. All its panels shade the same one."""
    spans = (panel.span for panel in figure.panels if isinstance(panel, Curves | Heatmap))
    return next((span for span in spans if span and span.label), None)


def limb_name(class_name: str) -> str:
    """Return "left hand" for "left", which above a map could be taken for a side of the head."""
    names = {"left": "left hand", "right": "right hand", "hands": "both hands"}
    return names.get(class_name, class_name)


def seconds_text(start: float, stop: float) -> str:
    """Return an interval for a subtitle or a caption: "−0.25 to −0.1 s"."""
    return f"{round(start, 3) + 0.0:g} to {round(stop, 3) + 0.0:g} s".replace("-", "−")

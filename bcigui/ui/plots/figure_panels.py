"""The panels that only figures have: bars, tables, confusion matrices, heatmaps and scalp maps."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtWidgets import QGraphicsPathItem

from bcigui.analysis.figures import Bars, Confusion, Heatmap, Line, ScalpMap, Table
from bcigui.analysis.skill.wording import percent
from bcigui.analysis.topography import filled_contours
from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import flatten
from bcigui.ui.plots.axes import AxesPanel
from bcigui.ui.plots.panel import (
    LINE,
    HeadPanel,
    Look,
    PanelItem,
    extent,
    faded,
    finite,
    number,
    plot_font,
    text_item,
    text_width,
    with_unit,
)
from bcigui.ui.theme import class_colour

_CELL = 96  # of a confusion matrix, in pixels at most

_LANDMARKS = ("Fz", "C3", "Cz", "C4", "Pz")
_ROOM_FOR_LANDMARKS = 170  # pixels across a head
_COLOUR_BAR_HEIGHT = LINE + 12
_COLOURS = ["#1c4e9e", "#428ac9", "#a0c8e4", "#f6f5f3", "#f6b896", "#db654c", "#a5182b"]
BLUE_TO_RED = pg.ColorMap(None, _COLOURS)
_DARK_TO_LIGHT = pg.ColorMap(None, ["#0d2b63", "#3f74b5", "#b4bcc4", "#ecd9a4", "#fffbe6"])

_LEVELS = 12  # of a scalp map, on each side of zero
_INK = "#1b2330"  # for marks on the map, whose colours are the same in both themes


class BarsItem(AxesPanel):
    def __init__(self, look: Look, panel: Bars) -> None:
        super().__init__(look, panel.title, "", panel.value_label)
        self.panel, self.bottom.names = panel, panel.labels
        self.links = (panel.labels, None)
        self.least_size = (max(200, 60 + 12 * len(panel.labels)), 190)
        self.show_grid()
        x, values = np.arange(len(panel.labels)), np.nan_to_num(finite(panel.values))
        plain = look.progress if panel.highlight is None else look.outline
        fills = {"brushes": [look.accent if i == panel.highlight else plain for i in x]}
        width, no_pen = min(0.68, 0.16 * len(x)), pg.mkPen(None)
        if len(x):
            self.box.addItem(pg.BarGraphItem(x=x, height=values, width=width, pen=no_pen, **fills))
        ends = np.empty((0, 2)) if panel.intervals is None else finite(panel.intervals)
        x = np.flatnonzero(np.isfinite(ends).all(axis=1))
        whiskers = {"x": x, "y": ends[x].mean(axis=1), "height": np.ptp(ends[x], axis=1)}
        self.box.addItem(pg.ErrorBarItem(**whiskers, beam=width / 7, pen=look.pen(look.text)))
        if panel.reference:  # named in the legend, since a label on the line would hide a bar
            line = self.add_line(Line(panel.reference.value), 0)
            self.legend.add(pg.PlotCurveItem(pen=line.pen), panel.reference.label)
        reach = 1.08 * np.array(extent([0, values, ends, (panel.reference or Line(0)).value]))
        self.box.set_home((-0.5, max(len(values), 1) - 0.5), extent([panel.value_range or reach]))

    def arrange(self, room: QRectF) -> None:
        widest = max(map(text_width, self.panel.labels), default=0)
        self.bottom.upright = (widest + 4) * len(self.panel.labels) > room.width() - 62
        self.margins["bottom"] = int(min(widest, 110)) + 6 if self.bottom.upright else LINE + 4
        super().arrange(room)

    def describe(self, point: QPointF) -> str:
        panel, index = self.panel, round(point.x())
        if not 0 <= index < len(panel.labels):
            return ""
        text = f"{panel.labels[index]}: {with_unit(panel.values[index], panel.value_label)}"
        if panel.intervals is None:
            return text
        low, high = panel.intervals[index]
        return f"{text}\nInterval: {number(low, 3)} to {with_unit(high, panel.value_label)}"


class TableItem(PanelItem):
    def __init__(self, look: Look, panel: Table) -> None:
        super().__init__(look, panel.title)
        self.box.hide()
        rule = f"padding: 3px 6px; white-space: pre; border-bottom: 1px solid {look.border}"
        rows = [
            "".join(
                f"<td align={'right' if column else 'left'} style='{rule}'>{escape(cell)}</td>"
                for column, cell in enumerate(row)
            )
            for row in (panel.header, *panel.rows)
        ]
        header = f"<tr style='font-weight: 600; color: {look.muted}'>"
        html = f"<table width=100% style='border-collapse: collapse'>{header}{'<tr>'.join(rows)}"
        self._table = text_item(self, html, look.text)
        size = self._table.boundingRect()
        self.least_size = (size.width(), size.height() + (20 if panel.title else 0))

    def most_height(self, width: float) -> float:
        return 0

    def arrange(self, room: QRectF) -> None:
        self._table.setPos(room.topLeft())
        self._table.setTextWidth(room.width())


class ConfusionItem(AxesPanel):
    """Each row is shaded by its own shares, so that a rare class counts as much as a common one."""

    def __init__(self, look: Look, panel: Confusion) -> None:
        super().__init__(look, panel.title, "", "True class")
        self.panel, count = panel, len(panel.classes)
        self.least_size = (90 + 44 * count, 60 + 28 * count)
        self.name_rows(panel.classes)
        self.top.setTicks([list(enumerate(panel.classes))])
        self.top.setLabel("Predicted class")
        self.bottom.hide()
        self.margins.update(top=2 * LINE, right=0, bottom=0)
        self._shares = panel.counts / np.maximum(panel.counts.sum(axis=1, keepdims=True), 1)
        for (row, column), share in np.ndenumerate(self._shares):
            fill = {"brush": faded(look.accent, 0.06 + 0.94 * share), "pen": pg.mkPen(None)}
            self.box.addItem(pg.BarGraphItem(x=[column], y=[row], width=0.97, height=0.97, **fill))
            ink = "#ffffff" if share > 0.68 else look.text
            trials = pg.TextItem(f"{panel.counts[row, column]:.0f}", ink, anchor=(0.5, 0.5))
            trials.setFont(plot_font(row == column, 14))
            trials.setPos(column, row)
            self.box.addItem(trials)
        self.box.set_home(*[(-0.5, count - 0.5)] * 2)
        self.box.setMouseEnabled(False, False)

    def most_height(self, width: float) -> float:
        return 52 + min(_CELL * len(self.panel.classes), width - self.margins["left"])

    def arrange(self, room: QRectF) -> None:
        room.setWidth(min(room.width(), self.margins["left"] + _CELL * len(self.panel.classes)))
        room.setHeight(min(room.height(), room.width() - self.margins["left"] + 2 * LINE))
        super().arrange(room)

    def describe(self, point: QPointF) -> str:
        classes = self.panel.classes
        row, column = np.clip([round(point.y()), round(point.x())], 0, len(classes) - 1)
        share = percent(self._shares[row, column])
        return f'{share} of the "{classes[row]}" trials were decoded as "{classes[column]}"'


def colour_limit(values: Array, given: float | None) -> float:
    """Return the magnitude that gets the strongest colour."""
    return given or float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


class _WithoutMenu(pg.PlotItem):
    def __init__(self) -> None:
        super().__init__(enableMenu=False)  # which would take a third of the time to build a bar


class ColourBar(pg.ColorBarItem, _WithoutMenu):
    """Runs from −`limit`, or from 0 if not `symmetric`, to `limit`."""

    def __init__(
        self,
        panel: PanelItem,
        limit: float,
        unit: str,
        symmetric: bool = True,
        colours: pg.ColorMap = BLUE_TO_RED,
    ) -> None:
        low, colours = (-limit, colours) if symmetric else (0, pg.ColorMap(None, _COLOURS[3:]))
        fixed = {"interactive": False, "colorMapMenu": False}
        pg.ColorBarItem.__init__(self, (low, limit), 6, colours, orientation="horizontal", **fixed)
        self.setParentItem(panel)
        for side in ("left", "right", "top"):
            self.hideAxis(side)
        ticks = [(low, number(low, 2)), ((low + limit) / 2, unit), (limit, number(limit, 2))]
        self.axis.setTicks([ticks])
        self.axis.setPen(None)
        self.axis.setTextPen(panel.look.muted)
        self.axis.setStyle(tickFont=plot_font(), hideOverlappingLabels=30)
        self.axis.setHeight(LINE)
        self._width = max(100, text_width(unit) + text_width(ticks[0][1]) + 16)

    def place_under(self, area: QRectF, top: float) -> None:
        width = min(self._width, max(area.width() - 24, 60))
        self.setGeometry(area.center().x() - width / 2, top + 3, width, LINE + 8)
        self.layout.activate()


class HeatmapItem(AxesPanel):
    """Channels against a numeric axis, with colour for the value."""

    def __init__(self, look: Look, panel: Heatmap) -> None:
        super().__init__(look, panel.title, panel.x_label, "")
        self.panel, self.links = panel, (panel.x_label, panel.names)
        self.least_size = (210, 110 + max(70, len(panel.names)))
        self.name_rows(panel.names)
        limit = colour_limit(panel.values, panel.limit)
        self._bar = ColourBar(self, limit, panel.unit)
        if not panel.values.size:
            return
        half = np.ptp(panel.x) / max(len(panel.x) - 1, 1) / 2
        left, right = extent([panel.x - half, panel.x + half])
        cells = pg.ImageItem(finite(panel.values).T, levels=(-limit, limit), axisOrder="col-major")
        cells.setColorMap(BLUE_TO_RED)
        cells.setRect(left, -0.5, right - left, len(panel.names))
        self.box.addItem(cells)
        self.box.set_home((left, right), (-0.5, len(panel.names) - 0.5))
        if panel.span:
            self.add_span(panel.span, opacity=0)  # shading would falsify the colours

    def most_height(self, width: float) -> float:
        return max(width, 110 + 20 * len(self.panel.names))

    def arrange(self, room: QRectF) -> None:
        super().arrange(room.adjusted(0, 0, 0, -_COLOUR_BAR_HEIGHT))
        self._bar.place_under(self.box.geometry(), room.bottom() - _COLOUR_BAR_HEIGHT)

    def describe(self, point: QPointF) -> str:
        panel = self.panel
        if not (panel.values.size and (name := self.channel_at(point))):
            return ""
        column = np.abs(panel.x - point.x()).argmin()
        value = number(panel.values[round(point.y()), column], 3)
        return f"{name}, {with_unit(panel.x[column], panel.x_label)}: {value} {panel.unit}"


class ScalpItem(HeadPanel):
    """A scalp map, as filled contours."""

    def __init__(self, look: Look, panel: ScalpMap, classes: list[str]) -> None:
        super().__init__(look)
        self.panel, self.links = panel, ("head", "head")
        self._colours = _DARK_TO_LIGHT if panel.for_print else BLUE_TO_RED
        widths = text_width(panel.title, True) + 28, text_width(panel.subtitle) + 4
        self.least_size = (min(220, max(104, *widths)), 140)
        lengths = np.linalg.norm(np.reshape(panel.positions, (-1, 3)), axis=1)
        shown = np.flatnonzero(np.isfinite(panel.values) & np.isfinite(lengths) & (lengths > 0))
        positions = np.reshape(panel.positions, (-1, 3))[shown] / lengths[shown, None]
        self._write_heading(classes, panel.subtitle if len(shown) else "No electrode positions")
        limit = colour_limit(panel.values[shown], panel.limit)
        if len(shown):
            self._add_contours(positions, panel.values[shown] / limit * _LEVELS)
        self.add_outline(look.muted)
        self.set_sites([panel.names[i] for i in shown], flatten(positions), True, 0.04)
        size = min(0.036, 0.25 / np.sqrt(max(len(shown), 1)))
        dots = {"size": size, "pen": None, "brush": faded(_INK, 0.7), "antialias": True}
        self.box.addItem(pg.ScatterPlotItem(*self.sites.T, pxMode=False, **dots))
        self._bar = ColourBar(self, limit, panel.unit, panel.symmetric, self._colours)
        self._landmarks = [self._name(name) for name in _LANDMARKS if name in self.names]

    def most_height(self, width: float) -> float:
        return width + 64

    def arrange(self, room: QRectF) -> None:
        room.setHeight(max(2, min(room.height() - _COLOUR_BAR_HEIGHT, room.width())))
        super().arrange(room)
        self._bar.place_under(room, room.bottom())
        for label in self._landmarks:
            label.setVisible(room.height() >= _ROOM_FOR_LANDMARKS)

    def describe(self, point: QPointF) -> str:
        panel, name = self.panel, self.channel_at(point)
        return name and f"{name}: {number(panel.values[panel.names.index(name)], 3)} {panel.unit}"

    def _name(self, name: str) -> pg.TextItem:
        html = f"<span style='font-size: 10px; color: {_INK}'>{name}</span>"
        label = pg.TextItem(html=html, anchor=(0.5, -0.3), fill=faded("#ffffff", 0.7))
        label.textItem.document().setDocumentMargin(1)
        label.setPos(*self.sites[self.names.index(name)])
        self.box.addItem(label, ignoreBounds=True)
        return label

    def _write_heading(self, classes: list[str], subtitle: str) -> None:
        name, title = self.panel.class_name, f"<b>{escape(self.panel.title)}</b>"
        if name:
            title = f"<font color={class_colour(name, classes.index(name)).name()}>●</font> {title}"
        below = f"<div style='font-size:11px; color:{self.look.muted}'>{escape(subtitle)}</div>"
        self.heading.setHtml(f"<center>{title}{below if subtitle else ''}</center>")

    def _add_contours(self, positions: Array, levels: Array) -> None:
        drawn = range(-_LEVELS * self.panel.symmetric, _LEVELS + 1)
        for level, points, joined in filled_contours(positions, levels, drawn):
            area = QGraphicsPathItem(pg.arrayToQPath(*points.T, connect=joined))
            area.setBrush(self._colours.mapToQColor((1 + level / _LEVELS) / 2))
            lined = level and level % 3 == 0
            area.setPen(self.look.pen(faded(_INK, 0.3), 0.6) if lined else pg.mkPen(None))
            self.box.addItem(area)

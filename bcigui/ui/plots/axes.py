"""Panels with pyqtgraph's axes, legend and shaded region, in the window's look."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import QPainter

from bcigui.analysis.figures import Line, Span
from bcigui.ui.plots.panel import (
    LINE,
    Look,
    PanelItem,
    extent,
    faded,
    number,
    plot_font,
    text_width,
)

_FLUSH_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Axis(pg.AxisItem):
    """Shows numbers or, if `names` is set, as many of those as fit, at 0, 1, 2, …"""

    names: Sequence[str] | None = None
    upright = False  # turns the names of a bottom axis to read upwards
    least_step = 0.0

    def __init__(self, side: str, panel: PanelItem, label: str = "") -> None:
        look, bottom = panel.look, side == "bottom"
        pen = look.pen(look.outline) if bottom else pg.mkPen(None)
        super().__init__(side, pen, look.muted, linkView=panel.box, parent=panel)
        self.enableAutoSIPrefix(False)
        self.setStyle(
            tickFont=plot_font(), tickLength=3 * bottom, tickAlpha=255 * bottom, maxTickLevel=0
        )
        self.setTickDensity(1.8)
        self.setZValue(-200)  # the grid lies behind the data
        self.label.setFont(plot_font())
        self.setLabel(escape(label))

    def boundingRect(self) -> QRectF:
        """Leave room for the labels at the very ends, which pyqtgraph would drop."""
        x, y = (0, 8) if self.orientation == "left" else (40, 0)
        return super().boundingRect().adjusted(-x, -y, x, y)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        if self.names is not None:
            return [(max(1, math.ceil(12 * (high - low) / size)), 0)]
        return [(max(step, self.least_step), 0) for step, _ in super().tickSpacing(low, high, size)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.names is None:
            return [number(round(value / spacing) * spacing) for value in values]
        return [self.names[round(v)] if 0 <= round(v) < len(self.names) else "" for v in values]

    def drawPicture(self, painter: QPainter, line: Any, ticks: Any, texts: Any) -> None:
        super().drawPicture(painter, line, ticks, [] if self.upright else texts)
        painter.rotate(-90)
        for box, _, text in texts if self.upright else ():
            turned = QRectF(-box.top() - 200, box.center().x() - LINE / 2, 200, LINE)
            painter.drawText(turned, _FLUSH_RIGHT, text)
        painter.rotate(90)


class Legend(pg.LegendItem):
    """A legend that stays where it is put."""

    def __init__(self, panel: PanelItem) -> None:
        super().__init__(frame=False, labelTextColor=panel.look.text, labelTextSize="11px")
        self.setParentItem(panel)
        self.setEnabled(False)
        self.layout.setContentsMargins(0, 0, 0, 0)
        self.layout.setHorizontalSpacing(2)

    def hoverEvent(self, event: Any) -> None:
        """Unlike pyqtgraph's, do not claim drags."""

    def add(self, sample: pg.GraphicsObject, name: str) -> None:
        self.addItem(sample, escape(name) + "&nbsp;&nbsp;")

    def fit(self, width: float) -> QRectF:
        """Take as many columns as fit into `width`, and return the size."""
        for columns in range(len(self.items), 0, -1):
            self.setColumnCount(columns)
            self.resize(self.layout.effectiveSizeHint(Qt.SizeHint.MinimumSize))
            if self.width() <= width:
                break
        return self.rect() if self.items else QRectF()


class Region(pg.LinearRegionItem):
    def hoverEvent(self, event: Any) -> None:
        """In a zoomed plot a drag on the shading pans, and only the edges move the interval."""
        self.movable = self.lines[0].movable and not self.getViewBox().zoomed
        super().hoverEvent(event)


class AxesPanel(PanelItem):
    """Axes around the box and a legend above it. The top axis holds labels of intervals."""

    region: Region | None = None

    def __init__(self, look: Look, title: str, x_label: str, y_label: str) -> None:
        super().__init__(look, title)
        self.left, self.bottom = Axis("left", self, y_label), Axis("bottom", self, x_label)
        self.top, self.legend = Axis("top", self), Legend(self)
        self.top.setTicks([])
        # The room that the axes take, in pixels.
        self.margins = {"left": 34 + (LINE if y_label else 0), "top": 7, "right": 12}
        self.margins["bottom"] = LINE + 3 + (LINE - 1 if x_label else 0)

    def show_grid(self) -> None:
        self.left.setTickPen(self.look.pen(self.look.border))
        self.left.setStyle(tickAlpha=180)
        self.left.setGrid(255)

    def name_rows(self, names: Sequence[str]) -> None:
        """Put `names` on the left axis, from the top down."""
        self.box.invertY()
        self.left.names, self.left.picture = names, None  # its cached drawing is out of date
        widest = min(110, max(map(text_width, names), default=0))
        self.margins["left"] = int(widest) + 8 + (LINE if self.left.labelText else 0)

    def channel_at(self, point: QPointF) -> str:
        names, row = self.left.names or (), round(point.y())
        return names[row] if 0 <= row < len(names) else ""

    def add_line(self, line: Line, angle: int) -> pg.InfiniteLine:
        """Add a dashed line: horizontal at an `angle` of 0, vertical at 90."""
        item = pg.InfiniteLine(line.value, angle, self.look.pen(self.look.muted, dashed=True))
        if line.label:
            text = line.label.replace("{", "{{").replace("}", "}}")
            fill = faded(self.look.surface, 0.8)
            label = pg.InfLineLabel(item, text, position=0.93, color=self.look.muted, fill=fill)
            label.setFont(plot_font())
        self.box.addItem(item)
        return item

    def add_span(self, span: Span, opacity: float = 0.13) -> None:
        """Shade an interval, with its label above the data."""
        ends, shade = (span.start, span.stop), faded(self.look.muted, opacity)
        edge = pg.mkPen(None) if opacity else self.look.pen(faded("black", 0.6), dashed=True)
        bounds = extent([self.box.home[0], ends])
        region = Region(ends, brush=shade, pen=edge, movable=False, bounds=bounds)
        self.region, self._span_label = region, span.label
        self.box.addItem(region)
        self.margins["top"] = LINE if span.label else 7
        region.sigRegionChanged.connect(self._label_span)
        self._label_span()

    def _label_span(self) -> None:
        if self.region:
            self.top.setTicks([[(sum(self.region.getRegion()) / 2, self._span_label)]])

    def arrange(self, room: QRectF) -> None:
        left, top, right, bottom = (self.margins[k] for k in ("left", "top", "right", "bottom"))
        above = max(0, int(self.legend.fit(room.width()).height()) - 5)
        self.legend.setPos(room.left(), room.top() - 2)
        area = room.adjusted(left, above + top, -right, -bottom)
        area.setSize(area.size().expandedTo(QSizeF(2, 2)))
        self.box.setGeometry(area)
        self.left.setWidth(left)
        self.left.setGeometry(area.left() - left, area.top(), left, area.height())
        self.top.setHeight(top)
        self.top.setGeometry(area.left(), area.top() - top, area.width(), top)
        self.bottom.setHeight(bottom)
        self.bottom.setGeometry(area.left(), area.bottom(), area.width(), bottom)

"""Curves with their bands, reference lines and legend: as a panel, and as a view of its own."""

from collections.abc import Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QSize
from PyQt6.QtGui import QColor

from bcigui.analysis.figures import Curves, Series
from bcigui.ui.plots.axes import AxesPanel
from bcigui.ui.plots.panel import (
    LINE,
    Look,
    PanelItem,
    Range,
    extent,
    faded,
    finite,
    text_width,
    with_unit,
)
from bcigui.ui.plots.view import PlotView
from bcigui.ui.theme import class_colour

_FEW_POINTS = 12  # up to this many, each point gets a dot
_MARKERS, _DASHES = ("o", "s", "t1", "d", "t"), ([4.0, 2.0], [1.0, 2.0], [6.0, 2.0, 1.0, 2.0])
_GROUP_COLOURS = ("#d0661a", "#8c6fe8", "#1b9aaa", "#ad8a00")


class CurvesItem(AxesPanel):
    """`classes` are those of the whole figure, so that spare colours agree between its panels.

    A `live` panel draws its lines in a quicker way, and without dots. The first curve that
    belongs to no class gets the colour `ink`, or that of text.
    """

    def __init__(
        self,
        look: Look,
        panel: Curves,
        classes: Sequence[str] = (),
        live: bool = False,
        ink: str = "",
    ) -> None:
        super().__init__(look, panel.title, panel.x_label, panel.y_label)
        self.least_size = (180, max(156, text_width(panel.y_label) + 3 * LINE))
        self._live = live
        self.show_grid()
        neutral = [ink or look.text, "#8c6fe8", "#ad8a00", "#1b9aaa"] * len(panel.series)
        known = [*classes, *(series.class_name for series in panel.series if series.class_name)]
        self.curves: list[pg.PlotDataItem] = []
        for series in panel.series:
            if name := series.class_name:
                colour = class_colour(name, known.index(name))
            elif series.faint:
                colour = faded(look.muted, 0.45)
            elif series.group is not None:
                colour = QColor((look.text, *_GROUP_COLOURS)[series.group % len(_MARKERS)])
            else:
                colour = QColor(look.muted if series.dashed else neutral.pop(0))
            self.curves.append(self._add_curve(series, colour))
            if panel.legend and series.name:
                self.legend.add(self.curves[-1], series.name)
        self.set_values(panel)
        if panel.span:
            self.add_span(panel.span)
        for lines, angle in ((panel.h_lines, 0), (panel.v_lines, 90)):
            for line in lines:
                self.add_line(line, angle)

    def set_values(self, panel: Curves, x_range: Range | None = None) -> None:
        """Show other values of the same series."""
        self.panel = panel
        self.links = (panel.x_label, panel.y_range and (panel.y_label, panel.y_range))
        self.bottom.least_step = float(panel.x.dtype.kind == "i")  # no tick at half a trial
        for series, curve in zip(panel.series, self.curves, strict=True):
            # A value beyond a fixed range is drawn at its edge, so that the curve never vanishes.
            y = np.clip(finite(series.y), *(panel.y_range or (-np.inf, np.inf)))
            # A single point draws no line, so even a dashed curve needs its dot.
            dots = len(y) <= (1 if series.dashed else _FEW_POINTS) and np.isfinite(y).any()
            marker = _MARKERS[(series.group or 0) % len(_MARKERS)]
            curve.setData(panel.x, y, symbol=marker if dots and not self._live else None)
            if series.band:
                gaps = 0 * finite(series.band[0]) * finite(series.band[1])
                for edge, y in zip(curve.band.curves, series.band, strict=True):
                    edge.setData(panel.x, y + gaps, connect="finite")
        values = [y for series in panel.series for y in (series.y, *(series.band or ()))]
        y_range = panel.y_range or extent([*values, *(line.value for line in panel.h_lines)], 0.06)
        margin = 0.05 * any(series.group is not None for series in panel.series)  # for its marker
        x_range = x_range or extent([panel.x, *(line.value for line in panel.v_lines)], margin)
        self.box.set_home(x_range, extent([y_range]))

    def describe(self, point: QPointF) -> str:
        if not len((panel := self.panel).x):
            return ""
        at = int(np.abs(panel.x - point.x()).argmin())
        values = [
            f"{series.name}: {with_unit(series.y[at], panel.y_label)}".removeprefix(": ")
            for series in panel.series
            if np.isfinite(series.y[at])
        ]
        return "\n".join([with_unit(panel.x[at], panel.x_label), *values])

    def _add_curve(self, series: Series, colour: QColor) -> pg.PlotDataItem:
        pen = self.look.pen(colour, 0.8 if series.faint else 1.6, series.dashed)
        if series.group:
            pen.setDashPattern(_DASHES[(series.group - 1) % len(_DASHES)])
        size = 3.0 if series.faint else 5.6 if series.group is None else 8.0
        curve = pg.PlotDataItem(pen=pen, antialias=True, connect="finite", dynamicRangeLimit=None)
        curve.opts.update(symbolPen=None, symbolBrush=colour, symbolSize=size, useCache=False)
        curve.curve.setSegmentedLineMode("on" if self._live else "off")
        if series.band:
            edges = pg.PlotCurveItem(), pg.PlotCurveItem()
            curve.band = pg.FillBetweenItem(*edges, brush=faded(colour, 0.16))
            self.box.addItem(curve.band)
        self.box.addItem(curve)
        return curve


class CurvesView(PlotView):
    """One panel of curves whose values change, such as a live spectrum or a learning curve.

    It shows the `placeholder` sentence while there are no curves. With `accent`, the first curve
    is in colour, to stand out from a grey band.
    """

    curves: Curves | None = None

    def __init__(
        self, name: str, placeholder: str = "", compact: bool = False, accent: bool = False
    ) -> None:
        super().__init__(name, QSize(260, 140) if compact else QSize(360, 190), compact)
        self._placeholder, self._accent = placeholder, accent
        self._parts: object = None

    def set_curves(self, curves: Curves | None) -> None:
        """While the same series are shown, only their values and the y range are updated."""
        parts = curves and [(s.name, s.class_name, s.dashed, bool(s.band)) for s in curves.series]
        self.curves, changed, self._parts = curves, parts != self._parts, parts
        self.redraw(rebuild=changed)

    def make_panels(self, look: Look) -> list[PanelItem]:
        if self.curves:
            return [CurvesItem(look, self.curves, ink=look.accent_text if self._accent else "")]
        panel = PanelItem(look)
        panel.heading.setHtml(
            f"<center style='color:{look.muted}'><br><br>{escape(self._placeholder)}"
        )
        return [panel]

    def show_data(self) -> None:
        if self.curves:
            self.panels[0].set_values(self.curves)

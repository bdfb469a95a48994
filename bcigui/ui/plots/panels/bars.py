"""Bars with their intervals."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from bcigui.analysis.figures import Bars, Line
from bcigui.ui.plots.panels.axes import AxesPanel
from bcigui.ui.plots.panels.base import extent, finite
from bcigui.ui.plots.panels.look import LINE, Look, number, text_width, with_unit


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

"""The panel that shows a recording's events, and the windows that are cut at them."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF

from bcigui.analysis.figures import Timeline
from bcigui.ui.plots.axes import AxesPanel
from bcigui.ui.plots.panel import Look, extent, faded
from bcigui.ui.theme import class_colour

_ROW = 15  # pixels


class TimelineItem(AxesPanel):
    def __init__(self, look: Look, panel: Timeline, classes: list[str]) -> None:
        super().__init__(look, panel.title, "Time (s)", "")
        self.panel, self.least_size = panel, (260, 66 + _ROW * max(2, len(panel.labels)))
        self.name_rows(panel.labels)
        for row, name in enumerate(panel.classes):
            colour = class_colour(name, classes.index(name)) if name else look.muted
            _, starts, stops = panel.windows[panel.windows[:, 0] == row].T
            if len(starts):
                fill = {"brush": faded(colour, 0.45), "pen": pg.mkPen(None), "height": 0.5}
                self.box.addItem(pg.BarGraphItem(x0=starts, x1=stops, y=row + 0 * starts, **fill))
            times = panel.events[panel.events[:, 0] == row, 1]
            ends = np.tile([row - 0.42, row + 0.42], len(times))
            pen = look.pen(colour, 1.5)
            self.box.addItem(pg.PlotCurveItem(times.repeat(2), ends, connect="pairs", pen=pen))
        self.box.set_home(extent([panel.x_range], 0.005), (-0.5, max(len(panel.labels), 1) - 0.5))

    def most_height(self, width: float) -> float:
        return 66 + 2 * _ROW * len(self.panel.labels)

    def describe(self, point: QPointF) -> str:
        times = self.panel.events[self.panel.events[:, 0] == round(point.y()), 1]
        if not len(times):
            return ""
        return f"{self.channel_at(point)} at {times[np.abs(times - point.x()).argmin()]:.2f} s"

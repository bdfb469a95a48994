"""Channels against a numeric axis, with colour for the value."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from bcigui.analysis.figures import Heatmap
from bcigui.ui.plots.panels.axes import AxesPanel
from bcigui.ui.plots.panels.base import extent, finite
from bcigui.ui.plots.panels.colour_bar import BAR_HEIGHT, BLUE_TO_RED, ColourBar, colour_limit
from bcigui.ui.plots.panels.look import Look, number, with_unit


class HeatmapItem(AxesPanel):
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
        super().arrange(room.adjusted(0, 0, 0, -BAR_HEIGHT))
        self._bar.place_under(self.box.geometry(), room.bottom() - BAR_HEIGHT)

    def describe(self, point: QPointF) -> str:
        panel = self.panel
        if not (panel.values.size and (name := self.channel_at(point))):
            return ""
        column = np.abs(panel.x - point.x()).argmin()
        value = number(panel.values[round(point.y()), column], 3)
        return f"{name}, {with_unit(panel.x[column], panel.x_label)}: {value} {panel.unit}"

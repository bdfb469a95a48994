"""The blue-to-red scale of maps, and the bar that explains it."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF

from bcigui.eeg.arrays import Array
from bcigui.ui.plots.panels.base import PanelItem
from bcigui.ui.plots.panels.look import LINE, number, plot_font, text_width

BAR_HEIGHT = LINE + 12
_STOPS = ["#1c4e9e", "#428ac9", "#a0c8e4", "#f6f5f3", "#f6b896", "#db654c", "#a5182b"]
BLUE_TO_RED = pg.ColorMap(None, _STOPS)


def colour_limit(values: Array, given: float | None) -> float:
    """Return the magnitude that gets the strongest colour."""
    return given or float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


class _WithoutMenu(pg.PlotItem):
    def __init__(self) -> None:
        super().__init__(enableMenu=False)  # which would take a third of the time to build a bar


class ColourBar(pg.ColorBarItem, _WithoutMenu):
    """Runs from −`limit`, or from 0 if not `symmetric`, to `limit`."""

    def __init__(self, panel: PanelItem, limit: float, unit: str, symmetric: bool = True) -> None:
        low, colours = (-limit, BLUE_TO_RED) if symmetric else (0, pg.ColorMap(None, _STOPS[3:]))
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

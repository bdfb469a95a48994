"""A scalp map, as filled contours."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtWidgets import QGraphicsPathItem

from bcigui.analysis.figures import ScalpMap
from bcigui.analysis.topography import filled_contours
from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import flatten
from bcigui.ui.plots.panels.colour_bar import BAR_HEIGHT, BLUE_TO_RED, ColourBar, colour_limit
from bcigui.ui.plots.panels.head import HeadPanel
from bcigui.ui.plots.panels.look import Look, faded, number, text_width
from bcigui.ui.theme import class_colour

_LEVELS = 12  # on each side of zero
_INK = "#1b2330"  # for marks on the map, whose colours are the same in both themes


class ScalpItem(HeadPanel):
    def __init__(self, look: Look, panel: ScalpMap, classes: list[str]) -> None:
        super().__init__(look)
        self.panel, self.links = panel, ("head", "head")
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
        self._bar = ColourBar(self, limit, panel.unit, panel.symmetric)

    def most_height(self, width: float) -> float:
        return width + 64

    def arrange(self, room: QRectF) -> None:
        room.setHeight(max(2, min(room.height() - BAR_HEIGHT, room.width())))
        super().arrange(room)
        self._bar.place_under(room, room.bottom())

    def describe(self, point: QPointF) -> str:
        panel, name = self.panel, self.channel_at(point)
        return name and f"{name}: {number(panel.values[panel.names.index(name)], 3)} {panel.unit}"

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
            area.setBrush(BLUE_TO_RED.mapToQColor((1 + level / _LEVELS) / 2))
            lined = level and level % 3 == 0
            area.setPen(self.look.pen(faded(_INK, 0.3), 0.6) if lined else pg.mkPen(None))
            self.box.addItem(area)

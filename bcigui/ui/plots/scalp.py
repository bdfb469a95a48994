"""Draws a scalp map as filled contours."""

import functools

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainterPath

from bcigui.analysis.figures import ScalpMap
from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import flatten
from bcigui.ui.plots.canvas import CENTRE, LINE, Canvas, faded, polygon
from bcigui.ui.plots.colour_scale import BAR_HEIGHT, colour_limit, draw_colour_bar, shade
from bcigui.ui.plots.field import interpolate, outlines
from bcigui.ui.plots.head import Head, square

_LEVELS = 12  # on each side of zero
_INK = "#1b2330"  # on the map, whose colours are the same in both schemes


def draw_scalp_map(canvas: Canvas, box: QRectF, panel: ScalpMap) -> None:
    if panel.subtitle:
        canvas.text(QRectF(box.left(), box.top(), box.width(), LINE), panel.subtitle, CENTRE)
        box = box.adjusted(0, LINE, 0, 0)
    box.setHeight(min(box.height(), box.width() + BAR_HEIGHT))
    shown, positions = _electrodes(panel)
    head = Head(box.adjusted(0, 2, 0, -BAR_HEIGHT), flatten(positions))
    if not len(shown):
        head.draw_outline(canvas, canvas.colours.outline)
        canvas.text(square(head.centre, head.radius), "No positions", CENTRE)
        return
    for level, path in _layers(panel):
        canvas.brush(shade(level / _LEVELS))
        if level and level % 3 == 0:
            canvas.pen(faded(_INK, 0.3), 0.6)
            canvas.painter.setBrush(shade(level / _LEVELS))
        canvas.painter.drawPath(head.transform.map(path))
    head.draw_outline(canvas, canvas.colours.muted)
    size = float(np.clip(head.radius / np.sqrt(len(shown)) / 8, 0.7, 2.2))
    for index, point in zip(shown, head.points, strict=True):
        canvas.dot(point, size, faded(_INK, 0.7))
        canvas.hits.append((square(point, max(7, head.radius / 10)), panel.names[index]))
    draw_colour_bar(
        canvas, box, colour_limit(panel.values[shown], panel.limit), panel.unit, panel.symmetric
    )


def _electrodes(panel: ScalpMap) -> tuple[Array, Array]:
    """Return which channels have a value and a place, and those places on the unit sphere."""
    positions = np.reshape(panel.positions, (-1, 3))
    lengths = np.linalg.norm(positions, axis=1)
    shown = np.flatnonzero(np.isfinite(panel.values) & np.isfinite(lengths) & (lengths > 0))
    return shown, positions[shown] / lengths[shown, None]


@functools.lru_cache(maxsize=64)
def _layers(panel: ScalpMap) -> list[tuple[int, QPainterPath]]:
    """Return the area that reaches each level, from zero outwards; each covers the one before."""
    shown, positions = _electrodes(panel)
    values = panel.values[shown]
    field = interpolate(positions, values / colour_limit(values, panel.limit) * _LEVELS)
    layers = []
    for level in sorted(range(-_LEVELS * panel.symmetric, _LEVELS + 1), key=abs):
        path = QPainterPath()
        for loop in outlines(field, np.sign(level) * field.values - abs(level) + 0.5):
            path.addPolygon(polygon(*loop.T))
        if not path.isEmpty():
            layers.append((level, path))
    return layers

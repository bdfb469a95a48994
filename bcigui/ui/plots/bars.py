"""Draws bars with their intervals."""

import math

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor

from bcigui.analysis.figures import Bars, Line
from bcigui.ui.plots.axes import Axes, extent
from bcigui.ui.plots.canvas import CENTRE, LINE, RIGHT, Canvas, text_width
from bcigui.ui.plots.curves import draw_legend


def draw_bars(canvas: Canvas, box: QRectF, panel: Bars) -> None:
    if panel.reference and panel.reference.label:  # on the line it would cover a bar
        box = draw_legend(
            canvas, box, [(panel.reference.label, QColor(canvas.colours.muted), True)]
        )
    count = max(len(panel.labels), 1)
    widest = max(map(text_width, panel.labels), default=0)
    upright = widest + 4 > (box.width() - 64) / count
    below = min(widest + 6, box.height() * 0.4) if upright else LINE + 4
    axes = Axes.within(canvas, box, (0, count), _value_range(panel), panel.value_label, below)
    area, slot = axes.area, axes.area.width() / count
    for index, label in enumerate(panel.labels):
        middle = axes.x(index + 0.5)
        _draw_bar(axes, panel, index, min(0.68 * slot, 56))
        if not upright:
            canvas.text(QRectF(middle - slot / 2, area.bottom() + 3, slot, LINE), label, CENTRE)
        elif index % math.ceil(12 / slot) == 0:
            canvas.upright_text(
                QRectF(middle - LINE / 2, area.bottom() + 5, LINE, below - 5), label, RIGHT
            )
    canvas.h_line(axes.y(0), area.left(), area.right(), canvas.colours.outline)
    if panel.reference:
        axes.draw_h_line(Line(panel.reference.value))


def _value_range(panel: Bars) -> tuple[float, float]:
    if panel.value_range:
        return extent([panel.value_range])
    intervals = () if panel.intervals is None else panel.intervals
    low, high = extent(
        [0, panel.values, intervals, panel.reference.value if panel.reference else 0]
    )
    return 1.08 * low, 1.08 * high


def _draw_bar(axes: Axes, panel: Bars, index: int, width: float) -> None:
    canvas, middle, top = axes.canvas, axes.x(index + 0.5), axes.y(panel.values[index])
    if np.isnan(top):
        return
    colour = canvas.colours.accent if index == panel.highlight else canvas.colours.progress
    if panel.highlight not in (None, index):
        colour = canvas.colours.outline
    canvas.fill(QRectF(middle - width / 2, top, width, axes.y(0) - top).normalized(), colour, 2)
    if panel.intervals is not None and np.isfinite(panel.intervals[index]).all():
        low, high = axes.y(panel.intervals[index])
        canvas.v_line(middle, low, high, canvas.colours.text)
        for end in (low, high):
            canvas.h_line(end, int(middle) - 3, int(middle) + 4, canvas.colours.text)

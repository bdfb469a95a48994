"""Draws curves with their legend."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF
from PyQt6.QtGui import QColor

from bcigui.analysis.figures import Curves, Series
from bcigui.ui.plots.axes import Axes, extent
from bcigui.ui.plots.canvas import LINE, Canvas, faded, polygon, runs, text_width
from bcigui.ui.theme import class_colour

_FEW_POINTS = 12  # up to here each point gets a dot


def draw_curves(canvas: Canvas, box: QRectF, panel: Curves, classes: Sequence[str]) -> None:
    """`classes` lists those of the whole figure, so that spare colours agree between panels."""
    neutral = [canvas.colours.text, canvas.colours.muted, "#8c6fe8", "#ad8a00", "#1b9aaa"]
    styled, plain = [], 0
    for series in panel.series:
        if series.class_name:
            colour = class_colour(series.class_name, classes.index(series.class_name))
        else:
            colour, plain = QColor(neutral[plain % len(neutral)]), plain + 1
        styled.append((series, colour))
    if panel.legend:
        box = draw_legend(canvas, box, [(s.name, c, s.dashed) for s, c in styled if s.name])
    if panel.span and panel.span.label:
        box = box.adjusted(0, LINE - 6, 0, 0)
    drawn = [edge for series in panel.series for edge in (series.y, *(series.band or ()))]
    y_range = extent(
        [panel.y_range] if panel.y_range else [*drawn, *(line.value for line in panel.h_lines)],
        0 if panel.y_range else 0.06,
    )
    x_range = extent([panel.x, *(line.value for line in panel.v_lines)])
    axes = Axes.within(canvas, box, x_range, y_range, panel.y_label)
    axes.draw_x_axis(panel.x_label)
    if panel.span:
        axes.shade(panel.span)
    for series, colour in styled:
        _draw_series(axes, panel, series, colour)
    for line in panel.h_lines:
        axes.draw_h_line(line)
    for line in panel.v_lines:
        axes.draw_v_line(line)
    if panel.span:
        axes.label_span(panel.span)


def draw_legend(canvas: Canvas, box: QRectF, entries: Sequence[tuple[str, QColor, bool]]) -> QRectF:
    """Draw (name, colour, dashed) in rows along the top of `box`, and return the rest of it."""
    x, y = box.left(), box.top()
    for name, colour, dashed in entries:
        width = min(text_width(name), box.width() - 22)
        if x > box.left() and x + 22 + width > box.right():
            x, y = box.left(), y + LINE
        canvas.pen(colour, 1.6 if dashed else 2.2, dashed)
        canvas.painter.drawLine(QLineF(x, y + LINE / 2, x + 17, y + LINE / 2))
        canvas.text(QRectF(x + 22, y, width, LINE), name, colour=canvas.colours.text)
        x += width + 34
    return box.adjusted(0, y + LINE - box.top(), 0, 0) if entries else box


def _draw_series(axes: Axes, panel: Curves, series: Series, colour: QColor) -> None:
    canvas, x, y = axes.canvas, axes.x(panel.x), axes.y(series.y)
    if series.band:
        low, high = (axes.y(edge) for edge in series.band)
        canvas.brush(faded(colour, 0.16))
        for run in runs(np.isfinite(x + low + high)):
            outline = polygon(np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]])
            canvas.painter.drawPolygon(outline)
    canvas.pen(colour, 1.6, series.dashed)
    canvas.curve(x, y)
    if len(x) <= _FEW_POINTS and not series.dashed:
        for index in np.flatnonzero(np.isfinite(x + y)):
            canvas.dot(QPointF(x[index], y[index]), 2.8, colour)

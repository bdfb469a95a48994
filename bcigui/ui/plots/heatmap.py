"""Draws channels against a numeric axis, with colour for the value."""

import math

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QImage, QPaintEngine, QPainter

from bcigui.analysis.figures import Heatmap
from bcigui.eeg.arrays import Array
from bcigui.ui.plots.axes import X_AXIS_HEIGHT, Axes, extent
from bcigui.ui.plots.canvas import LINE, RIGHT, Canvas, faded, text_width
from bcigui.ui.plots.colour_scale import BAR_HEIGHT, colour_limit, draw_colour_bar, shades


def draw_heatmap(canvas: Canvas, box: QRectF, panel: Heatmap) -> None:
    if not panel.values.size:
        return
    names_width = min(max(map(text_width, panel.names)), box.width() / 4)
    area = box.adjusted(
        names_width + 6, LINE if panel.span else 6, -12, -X_AXIS_HEIGHT - BAR_HEIGHT
    )
    half = np.ptp(panel.x) / max(len(panel.x) - 1, 1) / 2
    axes = Axes(canvas, area, extent([panel.x - half, panel.x + half]), (0, 1))
    limit = colour_limit(panel.values, panel.limit)
    _draw_cells(canvas, area, shades(np.round(panel.values / limit * 32) / 32))
    height = area.height() / len(panel.names)
    for row, name in enumerate(panel.names):
        top = area.top() + row * height
        canvas.hits.append((QRectF(box.left(), top, area.right() - box.left(), height), name))
        if row % math.ceil(12 / height) == 0:
            canvas.h_line(top + height / 2, area.left() - 4, area.left(), canvas.colours.muted)
            canvas.text(
                QRectF(box.left(), top + (height - LINE) / 2, names_width, LINE), name, RIGHT
            )
    if panel.span:
        # Shaded above the cells, whose colours would otherwise leave the scale.
        above = QRectF(area.left(), area.top() - LINE, area.width(), LINE)
        Axes(canvas, above, axes.x_range, (0, 1)).shade(panel.span)
        for edge in (panel.span.start, panel.span.stop):
            canvas.v_line(axes.x(edge), area.top(), area.bottom(), faded("black", 0.6), True)
        axes.label_span(panel.span)
    axes.draw_x_axis(panel.x_label)
    draw_colour_bar(
        canvas, QRectF(area.left(), box.top(), area.width(), box.height()), limit, panel.unit, True
    )


def _draw_cells(canvas: Canvas, area: QRectF, cells: Array) -> None:
    """Draw (rows, columns) of 0xAARRGGBB: as an image, or as rectangles in a vector file."""
    painter, (rows, columns) = canvas.painter, cells.shape
    engine = painter.paintEngine()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    if engine and engine.type() == QPaintEngine.Type.SVG:
        width, height = area.width() / columns, area.height() / rows
        for row, line in enumerate(cells):
            starts = np.flatnonzero(np.r_[True, line[1:] != line[:-1]])
            for start, stop in zip(starts, [*starts[1:], columns], strict=True):
                cell = QRectF(start * width, row * height, (stop - start) * width, height)
                # The overlap keeps viewers from showing seams.
                cell = cell.translated(area.topLeft()).adjusted(0, 0, 0.5, 0.5)
                painter.fillRect(cell, QColor.fromRgba(int(line[start])))
    else:
        pixels = cells.astype(np.uint32).tobytes()
        painter.drawImage(area, QImage(pixels, columns, rows, QImage.Format.Format_ARGB32))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)

"""Colours for values, and the bar that explains them."""

import numpy as np
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QLinearGradient

from bcigui.eeg.arrays import Array
from bcigui.ui.plots.axes import number
from bcigui.ui.plots.canvas import CENTRE, LEFT, LINE, RIGHT, Canvas, text_width

BAR_HEIGHT = LINE + 12
_BLUE_TO_RED = np.array(
    [
        (28, 78, 158),
        (66, 138, 201),
        (160, 200, 228),
        (246, 245, 243),
        (246, 184, 150),
        (219, 101, 76),
        (165, 24, 43),
    ]
)


def shades(shares: Array) -> Array:
    """Return 0xAARRGGBB for values from −1 (blue) to 1 (red); NaN is transparent."""
    stops, known = np.linspace(-1, 1, len(_BLUE_TO_RED)), np.nan_to_num(shares)
    red, green, blue = (np.interp(known, stops, part).astype(np.uint32) for part in _BLUE_TO_RED.T)
    return np.where(np.isnan(shares), 0, 0xFF000000 | red << 16 | green << 8 | blue)


def shade(share: float) -> QColor:
    return QColor.fromRgba(int(shades(np.array([share]))[0]))


def colour_limit(values: Array, given: float | None) -> float:
    """Return the magnitude that gets the strongest colour."""
    return given or float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


def draw_colour_bar(canvas: Canvas, box: QRectF, limit: float, unit: str, symmetric: bool) -> None:
    """Draw the scale, centred along the bottom of `box`, with its ends and unit beneath."""
    high = number(float(f"{limit:.2g}"), 4)
    low = f"−{high}" if symmetric else "0"
    ends = text_width(max(low, high, key=len)) + 4
    width = min(box.width(), max(120, 2 * ends + text_width(unit)))
    bar = QRectF(box.center().x() - width / 2, box.bottom() - LINE - 7, width, 6)
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for stop in np.linspace(0, 1, len(_BLUE_TO_RED)):
        gradient.setColorAt(stop, shade(2 * stop - 1 if symmetric else stop))
    canvas.brush(canvas.colours.surface)
    canvas.painter.setBrush(gradient)
    canvas.painter.drawRoundedRect(bar, 2, 2)
    labels = QRectF(bar.left(), bar.bottom() + 1, width, LINE)
    canvas.text(labels, low, LEFT)
    canvas.text(labels, high, RIGHT)
    canvas.text(labels.adjusted(ends, 0, -ends, 0), unit, CENTRE)

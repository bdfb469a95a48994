"""The few drawing operations that every plot is made of."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QGuiApplication,
    QPaintDevice,
    QPainter,
    QPen,
    QPolygonF,
)

from bcigui.eeg.arrays import Array
from bcigui.ui.theme import Colours, colours

Colour = QColor | str
Hit = tuple[QRectF, str]  # where a channel is drawn, and its name
LEFT, CENTRE, RIGHT = (
    Qt.AlignmentFlag.AlignLeft,
    Qt.AlignmentFlag.AlignHCenter,
    Qt.AlignmentFlag.AlignRight,
)
LINE = 16.0  # height of a line of text in a plot


def plot_font(bold: bool = False, size: int = 11) -> QFont:
    font = QGuiApplication.font()
    font.setPixelSize(size)
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


def text_width(text: str, bold: bool = False) -> float:
    return QFontMetricsF(plot_font(bold)).horizontalAdvance(text) + 1


def faded(colour: Colour, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def polygon(x: Array, y: Array) -> QPolygonF:
    """Return the points as Qt's type, without a Python object for each."""
    points = QPolygonF()
    points.resize(len(x))
    if len(x):
        memory: Any = points.data()
        memory.setsize(16 * len(x))
        view = np.frombuffer(memory, np.float64).reshape(-1, 2)
        view[:, 0], view[:, 1] = x, y
    return points


def runs(valid: Array) -> list[slice]:
    """Return the stretches over which `valid` is true."""
    if valid.all():
        return [slice(None)]
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def channel_at(hits: list[Hit], point: QPointF) -> str:
    """Return the nearest of the channels under `point`, or an empty name."""
    under = [
        (QLineF(box.center(), point).length(), name) for box, name in hits if box.contains(point)
    ]
    return min(under)[1] if under else ""


class Canvas:
    """A painter with the theme's colours. It collects where channels were drawn in `hits`."""

    def __init__(self, painter: QPainter, scheme: Colours) -> None:
        self.painter = painter
        self.colours = scheme
        self.hits: list[Hit] = []
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def text(
        self,
        box: QRectF,
        text: str,
        align: Qt.AlignmentFlag = LEFT,
        colour: Colour | None = None,
        bold: bool = False,
        size: int = 11,
    ) -> None:
        """Draw one line, shortened with an ellipsis if `box` is too narrow."""
        font = plot_font(bold, size)
        line = QFontMetricsF(font).elidedText(
            " ".join(text.split()), Qt.TextElideMode.ElideRight, box.width() + 0.5
        )
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour or self.colours.muted))
        flags = align | Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip
        self.painter.drawText(box, flags, line)

    def upright_text(self, box: QRectF, text: str, align: Qt.AlignmentFlag = CENTRE) -> None:
        """Draw one line that reads from the bottom of `box` to its top."""
        self.painter.save()
        self.painter.translate(box.bottomLeft())
        self.painter.rotate(-90)
        self.text(QRectF(0, 0, box.height(), box.width()), text, align)
        self.painter.restore()

    def pen(self, colour: Colour, width: float = 1.0, dashed: bool = False) -> None:
        """Choose an outline, and no fill."""
        pen = QPen(QColor(colour), width)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        if dashed:
            pen.setDashPattern([4, 3])
        self.painter.setPen(pen)
        self.painter.setBrush(Qt.BrushStyle.NoBrush)

    def brush(self, colour: Colour) -> None:
        """Choose a fill, and no outline."""
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(QColor(colour))

    def fill(self, box: QRectF, colour: Colour, radius: float = 0.0) -> None:
        self.brush(colour)
        self.painter.drawRoundedRect(box, radius, radius)

    def dot(self, centre: QPointF, radius: float, colour: Colour) -> None:
        self.brush(colour)
        self.painter.drawEllipse(centre, radius, radius)

    def h_line(self, y: float, x0: float, x1: float, colour: Colour, dashed: bool = False) -> None:
        self.pen(colour, dashed=dashed)
        self.painter.drawLine(QLineF(x0, int(y) + 0.5, x1, int(y) + 0.5))  # on one row of pixels

    def v_line(self, x: float, y0: float, y1: float, colour: Colour, dashed: bool = False) -> None:
        self.pen(colour, dashed=dashed)
        self.painter.drawLine(QLineF(int(x) + 0.5, y0, int(x) + 0.5, y1))

    def curve(self, x: Array, y: Array) -> None:
        """Join the points with the current pen, leaving a gap at each NaN."""
        for run in runs(np.isfinite(x + y)):
            self.painter.drawPolyline(polygon(x[run], y[run]))


@contextmanager
def painting(device: QPaintDevice, scheme: Colours | None = None) -> Iterator[Canvas]:
    with QPainter(device) as painter:
        yield Canvas(painter, scheme or colours())

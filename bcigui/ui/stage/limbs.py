"""Drawn hands, a foot and a tongue. A hand and a foot can move."""

import math

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPainterPath

from bcigui.ui.stage.canvas import BACKGROUND, GREY, box, pen, stroke

# Of a right hand seen from its back, in a box of ±1: each finger's knuckle, angle and length.
_FINGERS = (
    (-0.27, -0.08, -13, 0.66),
    (-0.07, -0.14, -3, 0.74),
    (0.13, -0.11, 7, 0.68),
    (0.31, -0.01, 19, 0.52),
)
_THUMB = (-0.27, 0.46, -52, 0.55)
_RELAXED = 0.72  # of a finger's length shows


def draw_limb(painter: QPainter, area: QRectF, name: str, colour: QColor, moved: float = 0) -> None:
    """Draw a class, and rest as a square. As `moved` goes to 1, a hand opens and a foot lifts."""
    if name == "hands":
        middle, side = area.center(), 0.62 * area.width()
        for hand, x in (("left", -0.48 * side), ("right", 0.48 * side)):
            draw_limb(painter, box(middle.x() + x, middle.y(), side, side), hand, colour, moved)
        return
    painter.save()
    painter.translate(area.center())
    painter.scale(area.width() / 2 * (-1 if name == "left" else 1), area.height() / 2)
    if name in ("left", "right", "foot"):
        (_foot if name == "foot" else _hand)(painter, colour, moved)
    elif name == "tongue":
        _tongue(painter, colour)
    else:
        painter.fillRect(box(0, 0, 0.75, 0.75), colour)
    painter.restore()


def _tongue(painter: QPainter, colour: QColor) -> None:
    stroke(painter, GREY, 0.13)
    painter.drawEllipse(box(0, -0.28, 1.5, 0.72))
    painter.setPen(pen(BACKGROUND, 0.06))
    painter.setBrush(colour)
    tongue = QPainterPath(QPointF(-0.42, -0.3))
    tongue.cubicTo(-0.2, -0.42, 0.2, -0.42, 0.42, -0.3)
    tongue.cubicTo(0.6, 1.1, -0.6, 1.1, -0.42, -0.3)
    painter.drawPath(tongue)
    painter.drawLine(QLineF(0, -0.22, 0, 0.3))


def _hand(painter: QPainter, colour: QColor, moved: float) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawRoundedRect(QRectF(-0.355, -0.16, 0.75, 0.86), 0.24, 0.24)
    painter.drawRoundedRect(QRectF(-0.24, 0.4, 0.52, 0.56), 0.08, 0.08)
    for x, y, angle, length in (*_FINGERS, _THUMB):
        is_thumb = (x, y, angle, length) == _THUMB
        turn = math.radians(angle * (0.75 + 0.45 * moved if is_thumb else 0.5 + moved))
        reach = length * (1 if is_thumb else _RELAXED + (1 - _RELAXED) * moved)
        painter.setPen(pen(colour, 0.2 if is_thumb else 0.165))
        painter.drawLine(QLineF(x, y, x + reach * math.sin(turn), y - reach * math.cos(turn)))


def _foot(painter: QPainter, colour: QColor, moved: float) -> None:
    ankle = QPointF(-0.42, 0.3)
    painter.setPen(pen(colour, 0.44))
    painter.drawLine(QLineF(QPointF(-0.42, -0.68), ankle))
    painter.translate(ankle)
    painter.rotate(8 - 30 * moved)
    outline = QPainterPath(QPointF(-0.22, -0.05))
    outline.cubicTo(-0.26, 0.15, -0.42, 0.46, -0.08, 0.46)
    outline.cubicTo(0.2, 0.46, 0.25, 0.38, 0.45, 0.4)
    outline.cubicTo(0.7, 0.44, 1.24, 0.52, 1.2, 0.33)
    outline.cubicTo(1.15, 0.16, 0.6, 0.14, 0.2, -0.2)
    outline.closeSubpath()
    painter.fillPath(outline, colour)

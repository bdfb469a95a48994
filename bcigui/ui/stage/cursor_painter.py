"""Paints the cursor task."""

import math

from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor, QPainter

from bcigui.paradigms.feedback.steering import DIRECTIONS
from bcigui.paradigms.scenes import (
    Cursor,
    Target,
)
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, stroke, write
from bcigui.ui.stage.signs import draw_verdict
from bcigui.ui.theme import class_colour

_BALL, _THICKNESS = 68, 40
_BALL_REACH = {2: 420, 3: 280, 4: 280}  # of the ball's middle, by the number of targets
_ARC = 108  # degrees of each of three targets; the rest of its 120 is the gap between them


def ball_area(scene: Cursor) -> QRectF:
    reach, (x, y) = _BALL_REACH[len(scene.targets)], scene.position
    return box(x * reach, y * reach, _BALL, _BALL)


def paint_cursor(painter: QPainter, scene: Cursor) -> None:
    for index, target in enumerate(scene.targets):
        paint = _paint_bar_target if len(scene.targets) == 2 else _paint_arc_target
        paint(painter, target, _target_colour(target, index))
    fill(painter, box(0, 0, 12, 12), canvas.GREY)
    write(painter, box(480, 400, 200, 60), scene.score, 34, canvas.GREY)
    ball = ball_area(scene)
    if scene.active:
        fill(painter, ball, canvas.BRIGHT)
    else:
        stroke(painter, canvas.GREY, 5)
        painter.drawEllipse(ball.adjusted(3, 3, -3, -3))
    for target in scene.targets:
        if target.state in ("hit", "missed"):
            draw_verdict(painter, QPointF(0, _verdict_height(scene)), target.state == "hit")


def _verdict_height(scene: Cursor) -> float:
    """Return a place near the middle that the ball does not cover."""
    return 110 if scene.position[1] < -0.1 else -110


def _target_colour(target: Target, index: int) -> QColor:
    colour = class_colour(target.name, index)
    if target.state in ("idle", "missed"):
        colour.setAlphaF(0.2)
    return colour


def _label_colour(target: Target) -> QColor:
    return canvas.BRIGHT if target.state in ("cued", "hit") else canvas.GREY


def _paint_bar_target(painter: QPainter, target: Target, colour: QColor) -> None:
    x = DIRECTIONS[2][target.place][0] * (_BALL_REACH[2] + (_BALL + _THICKNESS) / 2)
    fill(painter, box(x, 0, _THICKNESS, 420), colour)
    write(painter, box(x, 270, 230, 90), target.label, 36, _label_colour(target))


def _paint_arc_target(painter: QPainter, target: Target, colour: QColor) -> None:
    (x, y), radius = (
        DIRECTIONS[4 if target.place == "up" else 3][target.place],
        _BALL_REACH[3] + (_BALL + _THICKNESS) / 2,
    )
    if _reaches_ring(painter, radius - _THICKNESS / 2):
        middle = math.degrees(math.atan2(-y, x))
        stroke(painter, colour, _THICKNESS)
        ring = box(0, 0, 2 * radius, 2 * radius)
        painter.drawArc(ring, round(16 * (middle - _ARC / 2)), 16 * _ARC)  # in 1/16 degree
    label = box(0, 400, 500, 70) if target.place == "down" else box(x * 530, y * 480, 240, 100)
    write(painter, label, target.label, 36, _label_colour(target))


def _reaches_ring(painter: QPainter, radius: float) -> bool:
    """Return whether the part being painted reaches `radius`; wide arcs are slow to draw."""
    if not painter.hasClipping():
        return True
    part = painter.clipBoundingRect()
    return math.hypot(max(-part.left(), part.right()), max(-part.top(), part.bottom())) >= radius

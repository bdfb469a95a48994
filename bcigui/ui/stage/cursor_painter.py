"""Paints the cursor task: as a ball between targets, or as a bee between flowers."""

import math

from PyQt6.QtCore import QLineF, QPointF, QRectF
from PyQt6.QtGui import QColor, QPainter

from bcigui.paradigms.feedback.steering import DIRECTIONS
from bcigui.paradigms.scenes import Cursor, Point, Target
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, needs_paint, stroke, write
from bcigui.ui.stage.signs import draw_verdict
from bcigui.ui.theme import class_colour

_BALL, _THICKNESS = 68, 40
_BALL_REACH = {2: 420, 3: 280, 4: 270}  # of the ball's middle, by the number of targets
_GAP = 12  # degrees between two arcs, before their round ends
_RIPPLE = 260  # across, at the end of a hit
_FLOWER, _MOST_FLOWERS = 104, 20
_HONEY, _WINGS = QColor("#f2c230"), QColor(225, 235, 250, 170)


def moving_area(scene: Cursor) -> QRectF:
    area = _around(scene, scene.position, _RIPPLE + 10 if scene.bloom else _BALL + 8)
    for point in scene.trail:
        area = area.united(_around(scene, point, _BALL))
    return area


def paint_cursor(painter: QPainter, scene: Cursor) -> None:
    for index, target in enumerate(scene.targets):
        _paint_target(painter, scene, target, class_colour(target.name, index))
    fill(painter, box(0, 0, 12, 12), canvas.GREY)
    write(painter, box(460, 400, 240, 60), scene.score, 34, canvas.MUTED)
    if scene.look == "garden":
        _paint_garden(painter, scene.n_flowers)
    colour = _HONEY if scene.look == "garden" else canvas.BRIGHT
    for age, point in enumerate(scene.trail, 1):
        share = age / len(scene.trail)
        size = _BALL * (0.2 if scene.look == "garden" else 0.3 + 0.6 * share)
        fill(painter, _around(scene, point, size), _faded(colour, 0.2 * share))
    if 0 < scene.bloom < 1:
        eased = 1 - (1 - scene.bloom) ** 2
        stroke(painter, _faded(canvas.GREEN, 1 - scene.bloom), 10)
        painter.drawEllipse(_around(scene, scene.position, _BALL + eased * (_RIPPLE - _BALL)))
    _paint_ball(painter, scene)
    for target in scene.targets:
        if target.state in ("hit", "missed"):
            height = 110 if scene.position[1] < -0.1 else -110  # not under the ball
            draw_verdict(painter, QPointF(0, height), target.state == "hit")


def _around(scene: Cursor, point: Point, size: float) -> QRectF:
    reach = _BALL_REACH[len(scene.targets)]
    return box(point[0] * reach, point[1] * reach, size, size)


def _faded(colour: QColor, opacity: float) -> QColor:
    return QColor(colour.red(), colour.green(), colour.blue(), round(colour.alpha() * opacity))


def _paint_ball(painter: QPainter, scene: Cursor) -> None:
    ball = _around(scene, scene.position, _BALL)
    if scene.look == "garden":
        _draw_bee(painter, ball.center(), 1 if scene.active else 0.45)
    elif scene.active:
        fill(painter, ball, canvas.GREEN if scene.bloom else canvas.BRIGHT)
    else:
        stroke(painter, canvas.GREY, 5)
        painter.drawEllipse(ball.adjusted(3, 3, -3, -3))


def _paint_target(painter: QPainter, scene: Cursor, target: Target, colour: QColor) -> None:
    """All of the bar or the arc counts, in the garden too."""
    n, is_lit = len(scene.targets), target.state in ("cued", "hit")
    (x, y), radius = DIRECTIONS[n][target.place], _BALL_REACH[n] + (_BALL + _THICKNESS) / 2
    shown = colour if is_lit else _faded(colour, 0.2)
    width = _THICKNESS / 4 if scene.look == "garden" else _THICKNESS
    if n == 2:
        fill(painter, box(x * radius, 0, width, 420), shown)
        label = box(x * radius, 270, 230, 90)
    else:
        if _reaches_ring(painter, radius - _THICKNESS / 2):
            middle, arc = math.degrees(math.atan2(-y, x)), 360 // n - _GAP
            stroke(painter, shown, width)
            ring = box(0, 0, 2 * radius, 2 * radius)
            painter.drawArc(ring, round(16 * (middle - arc / 2)), 16 * arc)  # in 1/16 degree
        beside = box(x * 530, y * 480, 240, 100) if n == 3 else box(x * 490, 0, 200, 110)
        label = beside if x else box(0, y * 412, 500, 60)
    if scene.look == "garden":
        petals = colour if is_lit else colour.darker(300)
        _draw_flower(painter, box(x * radius, y * radius, _FLOWER, _FLOWER), petals, is_lit)
    write(painter, label, target.label, 36, canvas.BRIGHT if is_lit else canvas.GREY)


def _reaches_ring(painter: QPainter, radius: float) -> bool:
    """Return whether the part being painted reaches `radius`; wide arcs are slow to draw."""
    if not painter.hasClipping():
        return True
    part = painter.clipBoundingRect()
    return math.hypot(max(-part.left(), part.right()), max(-part.top(), part.bottom())) >= radius


def _paint_garden(painter: QPainter, n_flowers: int) -> None:
    """Each hit plants a flower. Once the bed is full, its flowers change colour in turn."""
    for place in range(min(n_flowers, _MOST_FLOWERS)):
        line, column = divmod(place, _MOST_FLOWERS // 2)
        area = box(-570 + 32 * column + 16 * line, 415 - 30 * line, 28, 28)
        n_times = (n_flowers - 1 - place) // _MOST_FLOWERS
        _draw_flower(painter, area, class_colour("", n_times), True)


def _draw_flower(painter: QPainter, area: QRectF, colour: QColor, is_lit: bool) -> None:
    if needs_paint(painter, area):
        (x, y), size = (area.center().x(), area.center().y()), area.width()
        for turn in (math.tau * petal / 6 for petal in range(6)):
            at = x + 0.3 * size * math.sin(turn), y + 0.3 * size * math.cos(turn)
            fill(painter, box(*at, 0.38 * size, 0.38 * size), colour)
        fill(painter, box(x, y, 0.34 * size, 0.34 * size), _HONEY if is_lit else canvas.FAINT)


def _draw_bee(painter: QPainter, at: QPointF, opacity: float) -> None:
    """From above and heading up, so that it points to neither side."""
    painter.save()
    painter.translate(at)
    painter.setOpacity(opacity)
    for side in (-1, 1):
        fill(painter, box(side * 20, -6, 32, 22), _WINGS)
    fill(painter, box(0, 6, 34, 54), _HONEY)
    fill(painter, box(0, -24, 22, 20), _HONEY.darker(150))
    stroke(painter, canvas.BACKGROUND, 5)
    painter.drawLines([QLineF(-16, y, 16, y) for y in (-3, 8, 19)])
    painter.restore()

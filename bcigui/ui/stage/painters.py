"""Painters of the scenes: messages, the cues of a calibration, and the cursor task."""

import math

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF

from bcigui.paradigms.feedback.steering import DIRECTIONS
from bcigui.paradigms.scenes import (
    Announcement,
    Countdown,
    Cursor,
    D2Result,
    D2Stimulus,
    Fixation,
    Legend,
    Letter,
    Limb,
    Message,
    PredictedHand,
    Rhomb,
    Target,
)
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, fit, stroke, write
from bcigui.ui.stage.limbs import draw_limb
from bcigui.ui.theme import class_colour

_TEXT_WIDTH, _TEXT_SIZE, _ROOM = 1060, 46, 700
_SYMBOL, _MEANING_HEIGHT, _GAP = 120, 120, 60
TIME_BAR = box(0, 390, 320, 6)

_RHOMB_RADIUS = 150
_RHOMB_REACH = (380, 200)
_D2_BAR_HEIGHTS = (-185, -140, 140, 185)
_PREDICTION_Y, _PREDICTION_REACH = 270, 380
PREDICTION_AREA = box(0, _PREDICTION_Y + 35, 2 * _PREDICTION_REACH + 40, 140)

_BALL, _THICKNESS = 68, 40
_BALL_REACH = {2: 420, 3: 280}  # of the ball's middle, by the number of targets
_ARC = 108  # degrees of each of three targets; the rest of its 120 is the gap between them

LIMB_AREA = box(0, 0, 520, 520)

# Each class's sign. Shape and colour both tell it, so the colour-blind lose nothing.
_Shape = tuple[tuple[float, float], ...]  # corners within ±1
_SHAPES: dict[str, _Shape] = {
    "left": ((-1, 0), (0.8, -1), (0.8, 1)),
    "right": ((1, 0), (-0.8, -1), (-0.8, 1)),
    "foot": ((0, 1), (-1, -0.8), (1, -0.8)),
    "rest": ((-0.75, -0.75), (0.75, -0.75), (0.75, 0.75), (-0.75, 0.75)),
}
_OTHER_SHAPES: tuple[_Shape, ...] = (
    ((0, -1), (1, 0), (0, 1), (-1, 0)),
    ((-1, -0.35), (1, -0.35), (1, 0.35), (-1, 0.35)),
    ((-0.35, -1), (0.35, -1), (0.35, 1), (-0.35, 1)),
)


def paint_message(painter: QPainter, scene: Message) -> None:
    below = _GAP + _SYMBOL + _MEANING_HEIGHT if scene.legend else 0
    height = fit(scene.text, _TEXT_WIDTH, _ROOM - below, _TEXT_SIZE)[2].height()
    text = box(0, -below / 2, _TEXT_WIDTH, _ROOM - below)
    write(painter, text, scene.text, _TEXT_SIZE)
    top = text.center().y() + height / 2 + _GAP
    width = min(420, _TEXT_WIDTH / max(1, len(scene.legend)))
    for index, legend in enumerate(scene.legend):
        x = (index - (len(scene.legend) - 1) / 2) * width
        _paint_legend(painter, legend, index, QRectF(x - width / 2, top, width, below - _GAP))
    if scene.remaining is not None:
        fill(painter, TIME_BAR, canvas.FAINT)
        spent = (1 - scene.remaining) * TIME_BAR.width()
        fill(painter, TIME_BAR.adjusted(0, 0, -spent, 0), canvas.GREY)


def _paint_legend(painter: QPainter, legend: Legend, index: int, area: QRectF) -> None:
    symbol = box(area.center().x(), area.top() + _SYMBOL / 2, _SYMBOL, _SYMBOL)
    if legend.kind == "rhomb":
        draw_rhomb(painter, symbol, legend.symbol)
    elif legend.kind == "limb" and draw_limb(painter, symbol, legend.symbol, canvas.BRIGHT):
        pass
    elif legend.kind in ("sign", "limb"):
        draw_sign(painter, symbol.adjusted(20, 20, -20, -20), legend.symbol, index)
    elif legend.kind == "key":
        cap = symbol.adjusted(8, 8, -8, -8)
        stroke(painter, canvas.GREY, 4)
        painter.drawRoundedRect(cap, 18, 18)
        capital = legend.symbol.upper()  # as on the keyboard, unless it makes two letters of one
        write(painter, cap, capital if len(capital) == 1 else legend.symbol, 56)
    else:
        write(
            painter,
            box(symbol.center().x(), symbol.center().y(), area.width(), _SYMBOL),
            legend.symbol,
            96,
        )
    meaning = area.adjusted(30, _SYMBOL + 14, -30, 0)
    below = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop
    write(painter, meaning, legend.meaning, 32, canvas.MUTED, below)


def paint_countdown(painter: QPainter, scene: Countdown) -> None:
    stroke(painter, canvas.FAINT, 8)
    painter.drawEllipse(box(0, 0, 300, 300))
    write(painter, box(0, 0, 240, 240), str(scene.number), 150, canvas.MUTED)


def paint_announcement(painter: QPainter, scene: Announcement) -> None:
    write(painter, box(0, 0, _TEXT_WIDTH, 260), scene.task, 68)
    fill(painter, box(0, 150, 160, 10), class_colour(scene.name))
    write(painter, box(0, 240, _TEXT_WIDTH, 110), scene.prompt, 36, canvas.MUTED)


def paint_fixation(painter: QPainter, scene: Fixation) -> None:
    stroke(painter, canvas.MUTED, 6)
    painter.drawLines([QLineF(-30, 0, 30, 0), QLineF(0, -30, 0, 30)])
    write(painter, box(0, 120, 1000, 110), scene.hint, 36, canvas.MUTED)
    _paint_prediction(painter, scene.prediction)


def paint_letter(painter: QPainter, scene: Letter) -> None:
    write(painter, box(0, 0, 1000, 420), scene.letter, 300)


def paint_limb(painter: QPainter, scene: Limb) -> None:
    """A ring around the limb closes as the evidence grows."""
    (evidence, moved), ring = scene.shares, LIMB_AREA.adjusted(10, 10, -10, -10)
    colour = canvas.GREEN if scene.is_moving else canvas.BRIGHT
    if not draw_limb(painter, box(0, 0, 340, 340), scene.name, colour, moved):
        draw_sign(painter, box(0, 0, 170, 170), scene.name, 0)
    if evidence:
        stroke(painter, canvas.GREEN if scene.is_moving else canvas.GREY, 12)
        painter.drawArc(ring, 90 * 16, -round(evidence * 360 * 16))
    write(painter, box(0, 340, 1000, 80), scene.label, 40, canvas.MUTED)


def rhomb_area(scene: Rhomb) -> QRectF:
    (x, y), (across, down) = scene.position, _RHOMB_REACH
    return box(x * across, y * down, 2 * _RHOMB_RADIUS, 2 * _RHOMB_RADIUS)


def paint_rhomb(painter: QPainter, scene: Rhomb) -> None:
    draw_rhomb(painter, rhomb_area(scene), scene.red)


def draw_rhomb(painter: QPainter, area: QRectF, red: str | None) -> None:
    """Draw a grey rhomb whose corner triangle at the place `red` is red."""
    middle, radius = area.center(), area.width() / 2
    steps = {"left": (-1, 0), "up": (0, -1), "right": (1, 0), "down": (0, 1)}
    tips = {place: middle + QPointF(*step) * radius for place, step in steps.items()}
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(canvas.GREY)
    painter.drawPolygon(QPolygonF(tips.values()))
    if red:
        beside = ("left", "right") if red in ("up", "down") else ("up", "down")
        painter.setBrush(canvas.RED)
        painter.drawPolygon(QPolygonF([tips[red], *((tips[red] + tips[b]) / 2 for b in beside)]))


def paint_d2_stimulus(painter: QPainter, scene: D2Stimulus) -> None:
    # Drawn, not typeset: b and d are then exact mirror images, whatever fonts there are.
    stem = 52 if scene.letter == "d" else -52
    stroke(painter, canvas.BRIGHT, 18)
    painter.drawEllipse(box(0, 38, 104, 104))
    painter.drawLine(QLineF(stem, -90, stem, 90))
    for y, present in zip(_D2_BAR_HEIGHTS, scene.bars, strict=True):
        if present:
            fill(painter, box(0, y, 122, 18), canvas.BRIGHT)
    _paint_prediction(painter, scene.prediction)


def paint_d2_result(painter: QPainter, scene: D2Result) -> None:
    write(
        painter, box(0, 0, 1000, 200), scene.text, 96, canvas.GREEN if scene.correct else canvas.RED
    )
    if not scene.correct:  # for those who cannot tell red from green
        draw_verdict(painter, QPointF(0, -130), hit=False)
    _paint_prediction(painter, scene.prediction)


def draw_verdict(painter: QPainter, at: QPointF, hit: bool) -> None:
    """Draw a green tick or a red cross."""
    lines = (
        [(-24, 2, -8, 18), (-8, 18, 24, -18)] if hit else [(-18, -18, 18, 18), (-18, 18, 18, -18)]
    )
    stroke(painter, canvas.GREEN if hit else canvas.RED, 9)
    painter.drawLines([QLineF(*line).translated(at) for line in lines])


def _paint_prediction(painter: QPainter, prediction: PredictedHand | None) -> None:
    if prediction is None:
        return
    y, length = _PREDICTION_Y, prediction.value * _PREDICTION_REACH
    fill(painter, box(0, y, 2 * _PREDICTION_REACH + 28, 28), canvas.FAINT)
    colour = class_colour("left" if length < 0 else "right")
    fill(painter, box(length / 2, y, abs(length) + 28, 28), colour)
    fill(painter, box(0, y, 6, 52), canvas.BRIGHT)
    if prediction.hit is not None:
        draw_verdict(painter, QPointF(0, y + 75), prediction.hit)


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
    (x, y), radius = DIRECTIONS[3][target.place], _BALL_REACH[3] + (_BALL + _THICKNESS) / 2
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


def sign_colour(name: str, index: int) -> QColor:
    return class_colour(name, index).lighter(115)


def draw_sign(painter: QPainter, area: QRectF, name: str, index: int) -> None:
    """Draw the sign of the class `name`, which is the model's class number `index`."""
    radius = min(area.width(), area.height()) / 2
    shape = _SHAPES.get(name) or _OTHER_SHAPES[index]
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(sign_colour(name, index))
    painter.drawPolygon(QPolygonF(area.center() + QPointF(*at) * radius for at in shape))

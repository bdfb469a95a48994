"""Painters of the scenes: messages, and the cues of a calibration and of an attempt."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPolygonF

from bcigui.paradigms.scenes import (
    Announcement,
    Countdown,
    D2Result,
    D2Stimulus,
    Fixation,
    Legend,
    Letter,
    Limb,
    Message,
    PredictedHand,
    Result,
    Rhomb,
    Symbol,
)
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, fit, stroke, write
from bcigui.ui.stage.limbs import draw_limb
from bcigui.ui.stage.signs import draw_sign, draw_verdict
from bcigui.ui.stage.symbols import draw_symbol
from bcigui.ui.theme import class_colour

_TEXT_WIDTH, _TEXT_SIZE, _ROOM = 1060, 46, 700
_SYMBOL, _MEANING_HEIGHT, _GAP = 120, 120, 60
TIME_BAR = box(0, 390, 320, 6)

_RHOMB_RADIUS = 150
_RHOMB_REACH = (380, 200)
_D2_BAR_HEIGHTS = (-185, -140, 140, 185)
_PREDICTION_Y, _PREDICTION_REACH = 270, 380
PREDICTION_AREA = box(0, _PREDICTION_Y + 35, 2 * _PREDICTION_REACH + 40, 140)

LIMB_AREA = box(0, 0, 520, 520)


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
    elif legend.drawn:
        draw_symbol(painter, symbol, legend.drawn)
    elif legend.kind == "sign":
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


def paint_symbol(painter: QPainter, scene: Symbol) -> None:
    side = 480 if scene.picture else 300
    draw_symbol(painter, box(0, 0, side, side), scene)


def paint_result(painter: QPainter, scene: Result) -> None:
    write(painter, box(0, -220, _TEXT_WIDTH, 120), scene.hits, 84)
    bar = box(0, -110, 640, 20)
    fill(painter, bar, canvas.FAINT)
    if scene.share:
        fill(painter, bar.adjusted(0, 0, (scene.share - 1) * (bar.width() - 20), 0), canvas.GREEN)
    write(painter, box(0, -40, _TEXT_WIDTH, 70), scene.best, 38, canvas.MUTED)
    write(painter, box(0, 100, _TEXT_WIDTH, 140), scene.kind_word, _TEXT_SIZE)
    write(painter, box(0, 260, _TEXT_WIDTH, 140), scene.text, 38, canvas.MUTED)


def paint_limb(painter: QPainter, scene: Limb) -> None:
    """A ring around the limb closes as the evidence grows."""
    (evidence, moved), ring = scene.shares, LIMB_AREA.adjusted(10, 10, -10, -10)
    colour = canvas.GREEN if scene.is_moving else canvas.BRIGHT
    draw_limb(painter, box(0, 0, 340, 340), scene.name, colour, moved)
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

"""Painters of the calibration trials: cross, letter, rhomb, d2, and the predicted hand."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPolygonF

from bcigui.paradigms.scenes import D2Result, D2Stimulus, Fixation, Letter, PredictedHand, Rhomb
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, stroke, write
from bcigui.ui.theme import class_colour

_RHOMB_RADIUS = 150
_RHOMB_REACH = (380, 200)
_BAR_HEIGHTS = (-185, -140, 140, 185)
_PREDICTION_Y, _PREDICTION_REACH = 270, 380
PREDICTION_AREA = box(0, _PREDICTION_Y + 35, 2 * _PREDICTION_REACH + 40, 140)


def paint_fixation(painter: QPainter, scene: Fixation) -> None:
    stroke(painter, canvas.MUTED, 6)
    painter.drawLines([QLineF(-30, 0, 30, 0), QLineF(0, -30, 0, 30)])
    write(painter, box(0, 120, 1000, 110), scene.hint, 36, canvas.MUTED)
    _paint_prediction(painter, scene.prediction)


def paint_letter(painter: QPainter, scene: Letter) -> None:
    write(painter, box(0, 0, 1000, 420), scene.letter, 300)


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
    for y, present in zip(_BAR_HEIGHTS, scene.bars, strict=True):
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

"""Painters of the scenes that are words: instructions, breaks, countdown, announced tasks."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QPainter

from bcigui.paradigms.scenes import Announcement, Countdown, Legend, Message
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, fit, stroke, write
from bcigui.ui.stage.cues import draw_rhomb
from bcigui.ui.stage.signs import draw_sign
from bcigui.ui.theme import class_colour

_TEXT_WIDTH, _TEXT_SIZE, _ROOM = 1060, 46, 700
_SYMBOL, _MEANING_HEIGHT, _GAP = 120, 120, 60
TIME_BAR = box(0, 390, 320, 6)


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

"""What the scene painters draw with: the stage's colours, its coordinates and text that fits."""

import unicodedata
from collections import Counter
from functools import lru_cache

from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen, QTransform

from bcigui.paradigms.scenes import Box

# Scenes are drawn in this box, with (0, 0) in the middle. It is scaled to fit any window.
WIDTH, HEIGHT = 1200, 900

BACKGROUND = QColor("#0e1014")
FAINT = QColor("#2a2f38")
GREY = QColor("#6b7380")
MUTED = QColor("#9aa3b1")
BRIGHT = QColor("#e8ebf0")
GREEN = QColor("#45d08a")
RED = QColor("#f04848")

CENTRED = Qt.AlignmentFlag.AlignCenter
_SMALLEST_TEXT = 8


def to_window(size: QSize) -> QTransform:
    scale = min(size.width() / WIDTH, size.height() / HEIGHT)
    return QTransform(scale, 0, 0, scale, size.width() / 2, size.height() / 2)


def box(x: float, y: float, width: float, height: float) -> QRectF:
    """Return the rectangle with its middle at (x, y)."""
    return QRectF(x - width / 2, y - height / 2, width, height)


def pen(colour: QColor, width: float) -> QPen:
    return QPen(colour, width, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin)


def fill(painter: QPainter, rect: QRectF, colour: QColor) -> None:
    """Fill `rect` with its short sides fully rounded: a bar, or a disc."""
    radius = min(rect.width(), rect.height()) / 2
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawRoundedRect(rect, radius, radius)


def stroke(painter: QPainter, colour: QColor, width: float) -> None:
    """Make the next shapes outlines."""
    painter.setPen(pen(colour, width))
    painter.setBrush(Qt.BrushStyle.NoBrush)


def needs_paint(painter: QPainter, rect: QRectF) -> bool:
    """Return whether `rect` touches the part of the window that is being painted anew."""
    return not painter.hasClipping() or painter.clipBoundingRect().intersects(rect)


def write(
    painter: QPainter,
    rect: QRectF,
    text: str,
    size: int,
    colour: QColor = BRIGHT,
    align: Qt.AlignmentFlag = CENTRED,
) -> None:
    """Draw `text` within `rect`, wrapped, at `size` or as much smaller as it takes."""
    if text and needs_paint(painter, rect):
        font, flags, _ = fit(text, rect.width(), rect.height(), size)
        painter.setFont(font)
        painter.setPen(colour)
        painter.setLayoutDirection(direction_of(text))
        painter.drawText(rect, flags | align.value, text)


@lru_cache(maxsize=256)
def direction_of(text: str) -> Qt.LayoutDirection:
    """Return that of most of its letters, so that a sentence may begin with a Latin one."""
    kinds = Counter(map(unicodedata.bidirectional, text))
    is_mirrored = kinds["R"] + kinds["AL"] > kinds["L"]
    return Qt.LayoutDirection.RightToLeft if is_mirrored else Qt.LayoutDirection.LeftToRight


@lru_cache(maxsize=256)
def fit(text: str, width: float, height: float, size: int) -> tuple[QFont, int, QRectF]:
    """Return the largest font up to `size` in which `text` fits, how to wrap, and what it takes."""
    font = QFont()
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # wraps alike at any scale
    for wrap in (Qt.TextFlag.TextWordWrap, Qt.TextFlag.TextWrapAnywhere):
        pixels = size
        while pixels >= _SMALLEST_TEXT:
            font.setPixelSize(pixels)
            taken = QFontMetricsF(font).boundingRect(QRectF(0, 0, width, height), wrap.value, text)
            if taken.width() <= width and taken.height() <= height:
                return font, wrap.value, taken
            pixels = int(pixels * 0.93)
    return font, wrap.value, QRectF(0, 0, width, height)


class PainterCanvas:
    """What a task's own scene paints on; see `paradigms.scenes.Canvas`."""

    def __init__(self, painter: QPainter) -> None:
        self._painter = painter

    def write(self, area: Box, text: str, size: int, colour: str = BRIGHT.name()) -> None:
        write(self._painter, box(*area), text, size, QColor(colour))

    def fill(self, area: Box, colour: str = BRIGHT.name()) -> None:
        fill(self._painter, box(*area), QColor(colour))

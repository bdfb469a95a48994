"""Cues that are no text. Each has its weight in the middle, so that it invites no glance."""

import math
from functools import lru_cache

from PyQt6.QtCore import QBuffer, QByteArray, QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import QImage, QImageReader, QPainter, QPolygonF

from bcigui.paradigms.feedback.steering import DIRECTIONS
from bcigui.paradigms.scenes import Symbol
from bcigui.ui.stage import canvas
from bcigui.ui.stage.limbs import draw_limb

_HALF_ARROW = ((-0.9, 0.2), (0.0, 0.2), (0.0, 0.62), (0.9, 0.0))  # pointing right
_KEEP_SHAPE = Qt.AspectRatioMode.KeepAspectRatio
_LARGEST = 1200  # pixels


def draw_symbol(painter: QPainter, area: QRectF, symbol: Symbol) -> None:
    painter.save()
    if symbol.picture:
        image = _decoded(symbol.picture)
        size = QSizeF(image.size()).scaled(area.size(), _KEEP_SHAPE)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        middle = area.center()
        painter.drawImage(canvas.box(middle.x(), middle.y(), size.width(), size.height()), image)
    elif symbol.arrow:
        x, y = DIRECTIONS[4][symbol.arrow]
        painter.translate(area.center())
        painter.rotate(math.degrees(math.atan2(y, x)))
        corners = (*_HALF_ARROW, *((x, -y) for x, y in reversed(_HALF_ARROW)))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(canvas.BRIGHT)
        painter.drawPolygon(QPolygonF(QPointF(*at) * area.width() / 2 for at in corners))
    else:
        draw_limb(painter, area, symbol.name, canvas.BRIGHT)
    painter.restore()


@lru_cache(maxsize=8)
def _decoded(picture: bytes) -> QImage:
    """The instructions show every picture, so none is decoded at its cue."""
    buffer = QBuffer()
    buffer.setData(QByteArray(picture))
    reader = QImageReader(buffer)
    reader.setAutoTransform(True)  # a camera's turn
    image = reader.read()
    if max(image.width(), image.height()) > _LARGEST:
        smooth = Qt.TransformationMode.SmoothTransformation
        image = image.scaled(_LARGEST, _LARGEST, _KEEP_SHAPE, smooth)
    return image

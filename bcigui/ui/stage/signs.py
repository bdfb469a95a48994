"""The signs that stand for a class, and those for a hit and a miss."""

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPolygonF

from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import stroke
from bcigui.ui.theme import class_colour

# Each class's sign. Shape and colour both tell it, so the colour-blind lose nothing.
_Shape = tuple[tuple[float, float], ...]  # corners within ±1
_SHAPES: dict[str, _Shape] = {
    "left": ((-1, 0), (0.8, -1), (0.8, 1)),
    "right": ((1, 0), (-0.8, -1), (-0.8, 1)),
    "foot": ((0, 1), (-1, -0.8), (1, -0.8)),
    "hands": ((0, -1), (-1, 0.8), (1, 0.8)),
    "rest": ((-0.75, -0.75), (0.75, -0.75), (0.75, 0.75), (-0.75, 0.75)),
}
_OTHER_SHAPES: tuple[_Shape, ...] = (
    ((0, -1), (1, 0), (0, 1), (-1, 0)),
    ((-1, -0.35), (1, -0.35), (1, 0.35), (-1, 0.35)),
    ((-0.35, -1), (0.35, -1), (0.35, 1), (-0.35, 1)),
    ((-1, -1), (1, -1), (-1, 1), (1, 1)),
)


def sign_colour(name: str, index: int) -> QColor:
    return class_colour(name, index).lighter(115)


def draw_sign(painter: QPainter, area: QRectF, name: str, index: int) -> None:
    """Draw the sign of the class `name`, which is the model's class number `index`."""
    radius = min(area.width(), area.height()) / 2
    shape = _SHAPES.get(name) or _OTHER_SHAPES[index]
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(sign_colour(name, index))
    painter.drawPolygon(QPolygonF(area.center() + QPointF(*at) * radius for at in shape))


def draw_verdict(painter: QPainter, at: QPointF, hit: bool) -> None:
    """Draw a green tick or a red cross."""
    lines = (
        [(-24, 2, -8, 18), (-8, 18, 24, -18)] if hit else [(-18, -18, 18, 18), (-18, 18, 18, -18)]
    )
    stroke(painter, canvas.GREEN if hit else canvas.RED, 9)
    painter.drawLines([QLineF(*line).translated(at) for line in lines])

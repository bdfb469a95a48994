"""A head seen from above: nose up, left on the left."""

import numpy as np
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QPainterPath, QTransform

from bcigui.eeg.arrays import Array
from bcigui.ui.plots.canvas import Canvas, Colour


class Head:
    """Fits a head, and electrodes at the flattened `sites` (channels, 2), into `box`."""

    def __init__(self, box: QRectF, sites: Array) -> None:
        reach = max(1.13, 1.04 * float(np.hypot(*sites.T).max(initial=0)))
        self.radius = max(1.0, min(box.width(), box.height()) / 2 / reach)
        self.centre = box.center()
        self.transform = QTransform(
            self.radius, 0, 0, -self.radius, self.centre.x(), self.centre.y()
        )
        self.points = [self.transform.map(QPointF(x, y)) for x, y in sites]

    def draw_outline(self, canvas: Canvas, colour: Colour) -> None:
        path = QPainterPath()
        path.addEllipse(QPointF(), 1, 1)
        path.moveTo(-0.14, 0.99)
        path.quadTo(-0.05, 1.05, 0, 1.125)
        path.quadTo(0.05, 1.05, 0.14, 0.99)
        for side in (-1, 1):
            path.moveTo(side * 0.99, 0.14)
            path.cubicTo(side * 1.11, 0.24, side * 1.13, -0.26, side * 0.982, -0.19)
        canvas.pen(colour, 1.3)
        canvas.painter.drawPath(self.transform.map(path))


def square(centre: QPointF, half: float) -> QRectF:
    return QRectF(centre.x() - half, centre.y() - half, 2 * half, 2 * half)

"""Electrodes on a head seen from above: nose up, left on the left."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import QPainterPath
from PyQt6.QtWidgets import QGraphicsPathItem

from bcigui.eeg.arrays import Array
from bcigui.ui.plots.panels.base import PanelItem, extent

_POINTING = 0.25  # head radii from an electrode within which the pointer means it


class HeadPanel(PanelItem):
    """The head is the unit circle, as in `bcigui.eeg.positions.flatten`."""

    def set_sites(self, names: Sequence[str], sites: Array, head: bool, margin: float) -> None:
        """Make room for electrodes at `sites` (channels, 2), and for the `head` if there is one."""
        self.names, self.sites = names, sites
        x, y = (extent([[-1.13, 1.13] if head else [], v - margin, v + margin]) for v in sites.T)
        self.box.set_home(x, y)

    def add_outline(self, colour: str) -> None:
        path = QPainterPath()
        path.addEllipse(QPointF(), 1, 1)
        path.moveTo(-0.14, 0.99)
        path.quadTo(-0.05, 1.05, 0, 1.125)
        path.quadTo(0.05, 1.05, 0.14, 0.99)
        for side in (-1, 1):
            path.moveTo(side * 0.99, 0.14)
            path.cubicTo(side * 1.11, 0.24, side * 1.13, -0.26, side * 0.982, -0.19)
        outline = QGraphicsPathItem(path)
        outline.setPen(self.look.pen(colour, 1.3))
        self.box.addItem(outline)

    def arrange(self, room: QRectF) -> None:
        shape = QSizeF(*np.ptp(self.box.home, axis=1))
        area = QRectF(QPointF(), shape.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio))
        area.moveCenter(room.center())
        self.box.setGeometry(area)

    def channel_at(self, point: QPointF) -> str:
        distances = np.hypot(*(self.sites - (point.x(), point.y())).T)
        return self.names[distances.argmin()] if distances.min(initial=9) < _POINTING else ""

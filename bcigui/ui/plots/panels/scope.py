"""The scope's renderer: a picture that moves left as samples arrive. Only its new edge is drawn.

This is about ten times faster than a pyqtgraph curve for each channel.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPixmap

from bcigui.analysis.live.scope import ScopeSignal
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.ui.plots.panels.axes import AxesPanel, Axis
from bcigui.ui.plots.panels.look import LINE, Look, faded, number, plot_font, text_width
from bcigui.ui.theme import class_colour


class ScopeItem(AxesPanel):
    """Seconds before the newest sample run along x, and the rows along y."""

    signal: ScopeSignal | None = None

    def __init__(self, look: Look, markers: Sequence[tuple[Marker, str]], compact: bool) -> None:
        super().__init__(look, "", "" if compact else "Time (s)", "")
        self._markers = markers  # each with its class, if it has one
        self._reach = 0.48 if compact else 1.5  # rows that a trace may stray from its middle
        self.margins.update(top=LINE + 2, right=26 if compact else 38)
        self.left.setTextPen(look.text)
        self.box.setMouseEnabled(y=False)
        self._scale = Axis("right", self)  # serves as the scale bar
        self._scale.setPen(look.pen(look.muted, 2))
        self._scale.setTicks([])
        self._scale.setWidth(21)

    def start(self, signal: ScopeSignal, inks: Sequence[str], row_uv: float) -> None:
        """Begin a blank picture with a row for each of the `inks`, `row_uv` microvolts apart."""
        self.signal, self._inks, self._row_uv, area = signal, inks, row_uv, self.box.geometry()
        self._pixmap = QPixmap((area.size() * self.look.pixel_ratio).toSize())
        self._pixmap.fill(QColor(self.look.surface))
        per_pixel = row_uv * len(inks) / area.height()
        rounds = np.outer(10.0 ** np.arange(-3, 8), [1, 2, 5]).ravel()
        microvolts = rounds[rounds <= 50 * per_pixel][-1]
        self._scale.setLabel(f"{number(microvolts)} µV")
        length = microvolts / per_pixel
        self._scale.setGeometry(area.right() + 4, area.center().y() - length / 2, 21, length)

    def advance(self, ago: float = 0.0) -> None:
        if self.signal and (new := self.signal.advance(ago)):
            self._draw(*new)
            self.update(QRectF(self.box.x(), 0, self.box.width(), self.box.geometry().bottom()))

    def describe(self, point: QPointF) -> str:
        if not (self.signal and (name := self.channel_at(point))):
            return ""
        view = self.box.viewRect()
        value = self.signal.value(round(point.y()), (point.x() - view.left()) / view.width())
        when = f"{name}, {number(round(point.x(), 3))} s"
        return when if np.isnan(value) else f"{when}: {number(value, 3)} µV"

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.signal:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            painter.drawPixmap(self.box.geometry().toRect(), self._pixmap)
            self._paint_markers(painter, self.box.geometry(), self.signal)

    def _draw(self, shift: int, x: Array, microvolts: Array) -> None:
        width, height = self._pixmap.width(), self._pixmap.height()
        rows = np.clip(microvolts / self._row_uv, -self._reach, self._reach)
        y = (np.arange(len(rows))[:, None] + 0.5 - rows) * (height / len(rows))
        self._pixmap.scroll(-shift, 0, self._pixmap.rect())
        with QPainter(self._pixmap) as painter:
            painter.fillRect(width - shift, 0, shift, height, QColor(self.look.surface))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for ink, trace in zip(self._inks, y, strict=True):
                painter.setPen(QColor(ink))
                painter.drawPath(path := pg.arrayToQPath(x, trace, connect="finite"))
                if self.look.pixel_ratio > 1.4:  # two hairlines cost far less than one wider line
                    painter.drawPath(path.translated(-0.6, 0.6))

    def _paint_markers(self, painter: QPainter, area: QRectF, signal: ScopeSignal) -> None:
        """Where labels would overlap, those of classes win, and then the earlier ones."""
        taken: list[QRectF] = []
        for marker, name in sorted(self._markers, key=lambda entry: not entry[1]):
            if (share := signal.position(marker.time)) is None:
                continue
            x, text = area.left() + share * area.width(), name or marker.label[:20]
            plain = self.look.error if marker.label.startswith("BAD") else self.look.muted
            colour = class_colour(name) if name else QColor(plain)
            painter.setPen(colour if name else faded(colour, 0.5))
            painter.drawLine(QLineF(x, area.top() - 2, x, area.bottom() - 1))
            width = text_width(text, bool(name))
            box = QRectF(max(area.left(), min(x - width / 2, area.right() - width)), 0, width, LINE)
            if not any(box.intersects(other) for other in taken):
                taken.append(box.adjusted(-4, 0, 4, 0))
                painter.setPen(colour)
                painter.setFont(plot_font(bool(name)))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

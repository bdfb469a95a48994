"""Live traces of a stream's channels with its events. They can be frozen and scrolled back."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, QSignalBlocker, QSize, Qt
from PyQt6.QtGui import QColor, QPainter, QPixmap, QWheelEvent
from PyQt6.QtWidgets import QScrollBar

from bcigui.analysis.scope import MAX_SPAN, ROW_UV, ScopeSettings, ScopeSignal
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Marker, known_classes
from bcigui.eeg.streaming import RingBuffer
from bcigui.ui.controls.labels import set_help
from bcigui.ui.plots.axes import AxesPanel, Axis
from bcigui.ui.plots.panel import LINE, Look, faded, number, plot_font, text_width
from bcigui.ui.plots.view import PlotView
from bcigui.ui.theme import class_colour

_LEAST_ROW = 21  # pixels
_MOST_ROWS = 40


class ScopeItem(AxesPanel):
    """A picture that moves left as samples arrive. Only its new edge is drawn.

    This is about ten times faster than a pyqtgraph curve for each channel. Seconds before the
    newest sample run along x, and the rows along y.
    """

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


class Scope(PlotView):
    """Scrolls through the channels if they do not all fit. Call `refresh` from a timer.

    A `compact` scope cannot be frozen or scrolled. It shows the first four channels, so choose
    them with `show_only`.
    """

    def __init__(self, compact: bool = False) -> None:
        super().__init__("Live signals", QSize(320, 140) if compact else QSize(640, 360), compact)
        self._ring: RingBuffer | None = None
        self._frozen: RingBuffer | None = None  # a copy of the ring
        self._channels: Sequence[Channel] = ()
        self._only: Sequence[str] = ()
        self._sfreq, self._selected, self._settings = 1.0, "", ScopeSettings()
        self._markers: deque[tuple[Marker, str]] = deque(maxlen=2000)
        self.channel_bar = QScrollBar(Qt.Orientation.Vertical, self)
        self.channel_bar.valueChanged.connect(lambda: self.redraw())
        self.freeze_button = self.add_button("Freeze")
        self.freeze_button.setCheckable(True)
        self.freeze_button.setVisible(not compact)
        self.freeze_button.toggled.connect(self._freeze)
        set_help(self.freeze_button, "Hold the picture, and drag it to look back.")

    def set_source(
        self, ring: RingBuffer | None, channels: Sequence[Channel] = (), sfreq: float = 1.0
    ) -> None:
        """Show `ring`, or nothing. Call it again with the same ring when channels are edited."""
        another, self._ring = ring is not self._ring, ring
        self._channels, self._sfreq = tuple(channels), sfreq
        if another:
            self._markers.clear()
            self.reset_view()
            self.channel_bar.setValue(0)
        self.redraw()

    def set_settings(self, settings: ScopeSettings) -> None:
        self._settings = settings
        self.redraw()

    def show_only(self, names: Sequence[str]) -> None:
        """Show these channels alone, or all if the source has none of them."""
        self._only = names
        self.redraw()

    def show_channel(self, name: str) -> None:
        """Highlight a channel, and scroll to it if it is out of view."""
        self._selected, bar = name, self.channel_bar
        names = [self._channels[row].name for row in self._rows()]
        if name in names and not 0 <= names.index(name) - bar.value() < bar.pageStep():
            bar.setValue(names.index(name) - bar.pageStep() // 2)
        self.redraw()

    def add_markers(self, markers: Iterable[Marker]) -> None:
        for marker in markers:
            self._markers.append((marker, known_classes([marker.label]).get(marker.label, "")))
            while not self._frozen and self._markers[0][0].time < marker.time - MAX_SPAN - 5:
                self._markers.popleft()

    def refresh(self) -> None:
        if self.isVisible() and self.panels and not self._frozen:
            self.panels[0].advance()

    def make_panels(self, look: Look) -> list[ScopeItem]:
        return [ScopeItem(look, self._markers, self.compact)]

    def show_data(self) -> None:
        self.fit()

    def arrange(self, room: QRectF) -> float:
        panel, bar, rows = self.panels[0], self.channel_bar, self._rows()
        fitting = 4 if self.compact else min(int(room.height() - 60) // _LEAST_ROW, _MOST_ROWS)
        with QSignalBlocker(bar):
            bar.setPageStep(max(1, fitting))
            bar.setRange(0, 0 if self.compact else max(0, len(rows) - bar.pageStep()))
        rows = rows[bar.value() :][: bar.pageStep()]
        panel.name_rows([self._channels[row].name for row in rows])
        panel.place(room.adjusted(0, 0, 0, 0 if self.compact else -12))
        panel.signal = None
        if rows and (ring := self._frozen or self._ring):
            self._draw(panel, ring, rows)
        panel.update()
        bar.setGeometry(self.width() - 10, int(panel.box.y()), 10, int(panel.box.height()))
        bar.setVisible(bar.maximum() > 0)
        self.freeze_button.adjustSize()
        self.freeze_button.move(self.rect().bottomRight() - self.freeze_button.rect().bottomRight())
        return room.height()

    def follow_zoom(self) -> None:
        """Zooming or dragging freezes the scope, so that what is looked at stays in view."""
        self.freeze_button.setChecked(True)
        self.redraw()

    def reset_view(self) -> None:
        self.freeze_button.setChecked(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.channel_bar.maximum() and not event.modifiers():
            self.channel_bar.event(event)
        else:
            super().wheelEvent(event)

    def _rows(self) -> list[int]:
        rows = [row for row, channel in enumerate(self._channels) if channel.name in self._only]
        return rows or list(range(len(self._channels)))

    def _freeze(self, frozen: bool) -> None:
        self._frozen = None
        if frozen and self._ring:
            self._frozen = RingBuffer(len(self._channels), self._ring.capacity)
            self._frozen.write(*self._ring.latest(self._ring.capacity))
        self.freeze_button.setText("Frozen: back to live" if frozen else "Freeze")
        self.redraw()

    def _draw(self, panel: ScopeItem, ring: RingBuffer, rows: list[int]) -> None:
        settings, look, box = self._settings, panel.look, panel.box
        kept = min(ring.count, ring.capacity) / self._sfreq if self._frozen else MAX_SPAN
        box.setLimits(xMin=-max(settings.span, kept), xMax=0, minXRange=10 / self._sfreq)
        box.setYRange(-0.5, len(rows) - 0.5)
        if not self._frozen:
            box.setXRange(-settings.span, 0)
        if not self.compact:
            panel.bottom.setLabel("Time (s): drag to look back" if self._frozen else "Time (s)")
            panel.bottom.resizeEvent()  # centres the new label
        shown = [self._channels[row] for row in rows]
        inks = [look.accent_text if c.name == self._selected else look.trace for c in shown]
        inks = [ink if c.enabled else look.outline for c, ink in zip(shown, inks, strict=True)]
        (start, stop), width = box.viewRange()[0], round(box.width() * look.pixel_ratio)
        signal = ScopeSignal(ring, self._sfreq, rows, settings, stop - start, width)
        panel.start(signal, inks, ROW_UV / settings.gain)
        panel.advance(ago=-stop)

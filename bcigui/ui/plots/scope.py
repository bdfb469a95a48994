"""Live traces of a stream's channels, with its events."""

from collections import deque
from collections.abc import Iterable, Sequence

from PyQt6.QtCore import QRect, QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QAbstractScrollArea, QFrame, QScrollBar, QWidget

from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Marker, known_classes
from bcigui.eeg.ring import RingBuffer
from bcigui.ui.plots.axes import X_AXIS_HEIGHT, Axes, number, ticks
from bcigui.ui.plots.canvas import LINE, RIGHT, Canvas, faded, painting, text_width
from bcigui.ui.plots.scope_signal import MAX_SPAN, ScopeSettings
from bcigui.ui.plots.traces import ROW_UV, Traces
from bcigui.ui.theme import class_colour, colours

_LEAST_ROW = 21  # pixels
_MOST_ROWS = 40
_SCALE_WIDTH = 30
_MOST_MARKERS = 200


class Scope(QAbstractScrollArea):
    """Scrolls through the channels if they do not all fit. Call `refresh` from a timer."""

    def __init__(self) -> None:
        super().__init__()
        self._ring: RingBuffer | None = None
        self._channels: Sequence[Channel] = ()
        self._sfreq = 1.0
        self._names_width = 0
        self._settings = ScopeSettings()
        self._markers: deque[tuple[Marker, str]] = deque(maxlen=_MOST_MARKERS)  # with the class
        self._traces: Traces | None = None
        self._bar, self._view = QScrollBar(), QWidget()
        self._view.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setVerticalScrollBar(self._bar)
        self.setViewport(self._view)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumSize(260, 140)
        self.setAccessibleName("Live signals")

    def set_source(
        self, ring: RingBuffer | None, channels: Sequence[Channel] = (), sfreq: float = 1.0
    ) -> None:
        """Show `ring`, or nothing. Call it again with the same ring when channels are edited."""
        if ring is not self._ring:
            self._markers.clear()
            self._bar.setValue(0)
        self._ring, self._channels, self._sfreq = ring, tuple(channels), sfreq
        self._names_width = (
            int(min(110, max((text_width(c.name) for c in channels), default=0))) + 8
        )
        self._start_over()

    def set_settings(self, settings: ScopeSettings) -> None:
        self._settings = settings
        self._start_over()

    def add_markers(self, markers: Iterable[Marker]) -> None:
        for marker in markers:
            self._markers.append((marker, known_classes([marker.label]).get(marker.label, "")))

    def show_channel(self, name: str) -> None:
        """Scroll until the channel is in the middle of the view."""
        names = [channel.name for channel in self._channels]
        if name in names:
            self._bar.setValue(names.index(name) - self._bar.pageStep() // 2)

    def refresh(self) -> None:
        if self.isVisible() and (self._traces is None or self._traces.advance()):
            area = self._area()
            self._view.update(QRect(area.left(), 0, area.width(), area.bottom() + 1))

    def sizeHint(self) -> QSize:
        return QSize(640, 360)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._start_over()

    def scrollContentsBy(self, dx: int, dy: int) -> None:
        self._start_over()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with painting(self._view) as canvas:
            canvas.painter.fillRect(self._view.rect(), QColor(canvas.colours.surface))
            if self._ring is None or not self._channels or event is None:
                return
            area, traces = QRectF(self._area()), self._current(self._ring)
            canvas.painter.drawPixmap(area, traces.pixmap, QRectF(traces.pixmap.rect()))
            self._draw_markers(canvas, area, traces)
            if (
                event.rect().left() < area.left()
                or event.rect().bottom() > area.bottom()
                or event.rect().right() > area.right()
            ):
                self._draw_frame(canvas, area)

    def _area(self) -> QRect:
        top = int(LINE) + 2
        return self._view.rect().adjusted(
            self._names_width, top, -_SCALE_WIDTH, -int(X_AXIS_HEIGHT)
        )

    def _rows(self) -> slice:
        return slice(self._bar.value(), self._bar.value() + self._bar.pageStep())

    def _start_over(self) -> None:
        fitting = max(1, min(self._area().height() // _LEAST_ROW, _MOST_ROWS, len(self._channels)))
        self._bar.setPageStep(fitting)
        self._bar.setRange(0, max(0, len(self._channels) - fitting))
        self._traces = None
        self._view.update()

    def _current(self, ring: RingBuffer) -> Traces:
        """Return the picture, drawn anew if the view, the screen or the theme has changed."""
        ratio, scheme = self.devicePixelRatioF(), colours()
        size = self._area().size() * ratio
        if not self._traces or self._traces.scheme != scheme or self._traces.pixmap.size() != size:
            shown = self._channels[self._rows()]
            inks = [QColor(scheme.trace if c.enabled else scheme.outline) for c in shown]
            self._traces = Traces(
                ring, self._sfreq, self._rows(), inks, self._settings, size, scheme, ratio > 1.4
            )
            self._traces.advance()
        return self._traces

    def _draw_markers(self, canvas: Canvas, area: QRectF, traces: Traces) -> None:
        """Where labels would overlap, those of classes win, and then the earlier ones."""
        taken: list[QRectF] = []
        while self._markers and self._markers[0][0].time < traces.newest - MAX_SPAN:
            self._markers.popleft()
        for marker, name in sorted(self._markers, key=lambda entry: not entry[1]):
            if (share := traces.position(marker.time)) is None:
                continue
            x = area.left() + share * area.width()
            colour = class_colour(name) if name else QColor(canvas.colours.muted)
            if marker.label.startswith("BAD"):
                colour = QColor(canvas.colours.error)
            canvas.v_line(x, area.top() - 2, area.bottom(), colour if name else faded(colour, 0.5))
            text = name or marker.label
            width = min(text_width(text, bool(name)), 120)
            box = QRectF(
                max(area.left() + 1, min(x - width / 2, area.right() - width - 1)), 0, width, LINE
            )
            if not any(box.intersects(other) for other in taken):
                taken.append(box.adjusted(-4, 0, 4, 0))
                canvas.text(box, text, colour=colour, bold=bool(name))

    def _draw_frame(self, canvas: Canvas, area: QRectF) -> None:
        shown, scheme = self._channels[self._rows()], canvas.colours
        height = area.height() / len(shown)
        for row, channel in enumerate(shown):
            box = QRectF(0, area.top() + row * height, area.left() - 7, height)
            canvas.text(
                box, channel.name, RIGHT, scheme.text if channel.enabled else scheme.disabled
            )
        Axes(canvas, area, (-self._settings.span, 0), (0, 1)).draw_x_axis("Time (s)")
        per_pixel = ROW_UV / self._settings.gain / height
        microvolts = ticks((0, 50 * per_pixel), 2)[-1]
        foot, length = area.bottom() - 8, microvolts / per_pixel
        canvas.fill(QRectF(area.right() + 6, foot - length, 2, length), scheme.text)
        label = QRectF(area.right() + 10, foot - length / 2 - 35, LINE, 70)
        canvas.upright_text(label, f"{number(microvolts)} µV")

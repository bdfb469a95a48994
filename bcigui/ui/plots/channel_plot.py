"""The base of plots on which channels can be pointed at."""

from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QHelpEvent, QMouseEvent
from PyQt6.QtWidgets import QToolTip, QWidget

from bcigui.ui.controls.help import plain_tip
from bcigui.ui.plots.canvas import Hit, channel_at
from bcigui.ui.signal import Signal


class ChannelPlot(QWidget):
    """Names the channel under the pointer, and reports a click on it. Painting fills `hits`."""

    channel_clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.hits: list[Hit] = []
        self.setMouseTracking(True)

    def describe_channel(self, name: str) -> str:
        return name

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and channel_at(self.hits, event.position()):
            self.setCursor(Qt.CursorShape.PointingHandCursor)
        else:
            self.unsetCursor()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        pressed = event and event.button() == Qt.MouseButton.LeftButton
        if event and pressed and (name := channel_at(self.hits, event.position())):
            self.channel_clicked.emit(name)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and (name := channel_at(self.hits, QPointF(event.pos()))):
            QToolTip.showText(event.globalPos(), plain_tip(self.describe_channel(name)), self)
            return True
        return super().event(event)

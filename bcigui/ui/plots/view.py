"""The widget behind every plot: it shows panels, follows the theme and handles the mouse."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QMouseEvent, QWheelEvent
from PyQt6.QtWidgets import QAbstractScrollArea, QGraphicsView, QToolButton, QToolTip

from bcigui.ui.controls.labels import plain_tip, set_help
from bcigui.ui.plots.panel import Look, PanelItem
from bcigui.ui.signal import Signal
from bcigui.ui.theme import colours


class PlotView(pg.GraphicsView):
    """A subclass keeps its data and calls `redraw`, which costs nothing while the view is hidden.

    A `compact` view cannot be zoomed.
    """

    channel_clicked = Signal(str)
    look: Look | None = None  # None until the panels are built, and when they are out of date
    panels: tuple[Any, ...] = ()

    def __init__(self, name: str, size: QSize, compact: bool = False) -> None:
        super().__init__()
        self.compact, self._size = compact, size
        self.setMinimumSize(*((110, 90) if compact else (230, 130)))
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.NoAnchor)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # Qt's index keeps deleted items whose bounds depend on the view, and crashes on them.
        self.scene().setItemIndexMethod(self.scene().ItemIndexMethod.NoIndex)
        self.scene().sigMouseClicked.connect(self._click)
        self.reset_button = self.add_button("Reset view")
        set_help(self.reset_button, "Undo all zooming. A double click on the plot does the same.")
        self.reset_button.clicked.connect(self.reset_view)
        self.reset_button.hide()

    def add_button(self, text: str) -> QToolButton:
        button = QToolButton(self)
        button.setText(text)
        button.setAccessibleName(text)
        button.setObjectName("onPlot")
        return button

    def sizeHint(self) -> QSize:
        return self._size

    def make_panels(self, look: Look) -> Sequence[PanelItem]:
        raise NotImplementedError

    def show_data(self) -> None:
        """Bring the panels up to date with data that change often."""

    def arrange(self, room: QRectF) -> float:
        """Place the panels in `room`, and return the height that they need."""
        for panel in self.panels:
            panel.place(room)
        return room.height()

    def redraw(self, rebuild: bool = False) -> None:
        if rebuild:
            self.look = None
        if self.isVisible() and not self.closed:
            look = Look(**asdict(colours()), pixel_ratio=self.devicePixelRatioF())
            if look != self.look:
                self.build(look)
            self.show_data()

    def build(self, look: Look) -> None:
        for panel in self.panels:  # not deleted at once, since one may be handling an event
            panel.hide()
            panel.deleteLater()
        self.look, self.scene().lastHoverEvent = look, None
        self.panels = tuple(self.make_panels(look))
        self.setBackground(look.surface)
        for panel in self.panels:
            self.addItem(panel)
            if self.compact:
                panel.box.setMouseEnabled(False, False)
            else:
                panel.box.sigRangeChangedManually.connect(self.follow_zoom)
        self.reset_button.hide()
        self.fit()

    def fit(self) -> None:
        room = QRectF(0, 0, self.width(), self.height())
        self.setSceneRect(0, 0, 1, self.arrange(room))
        self.reset_button.adjustSize()
        self.reset_button.move(self.width() - self.reset_button.width() - 12, 0)

    def follow_zoom(self) -> None:
        """Give the panels that are linked to the one just zoomed its ranges."""
        leader = self.sender().parentItem()
        x, y = leader.box.viewRange()
        for panel in self.panels:
            if leader.links[0] and panel.links[0] == leader.links[0]:
                panel.box.setXRange(*x)
            if leader.links[1] and panel.links[1] == leader.links[1]:
                panel.box.setYRange(*y)
        self.reset_button.setVisible(any(panel.box.zoomed for panel in self.panels))

    def reset_view(self) -> None:
        for panel in self.panels:
            panel.box.reset()
        self.reset_button.hide()

    def event(self, event: QEvent) -> bool:
        if event.type().name in ("Show", "StyleChange", "PaletteChange", "DevicePixelRatioChange"):
            self.redraw()
        return super().event(event)

    def viewportEvent(self, event: QEvent) -> bool:
        # The scene would answer a request for a tool tip by hiding ours.
        return event.type() == QEvent.Type.ToolTip or super().viewportEvent(event)

    def resizeEvent(self, event: Any) -> None:
        if self.look and not self.closed:
            QGraphicsView.resizeEvent(self, event)
            self.fit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom with Ctrl held, or if there is nothing to scroll."""
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier or not self._scrolls():
            super().wheelEvent(event)
        else:
            QAbstractScrollArea.wheelEvent(self, event)

    def keyPressEvent(self, event: Any) -> None:
        QAbstractScrollArea.keyPressEvent(self, event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        panel, point = self._under(self.mapToScene(event.position().toPoint()))
        text = panel.describe(point) if panel and not event.buttons() else ""
        QToolTip.showText(event.globalPosition().toPoint(), plain_tip(text), self, self.rect())

    def _scrolls(self) -> bool:
        """Return whether this view, or a page that holds it, is taller than its room."""
        widget = self
        while widget and not (hasattr(widget, "viewport") and widget.verticalScrollBar().maximum()):
            widget = widget.parentWidget()
        return widget is not None

    def _click(self, event: Any) -> None:
        panel, point = self._under(event.scenePos())
        if event.double():
            self.reset_view()
        elif event.button() == Qt.MouseButton.LeftButton and panel and panel.channel_at(point):
            self.channel_clicked.emit(panel.channel_at(point))

    def _under(self, place: QPointF) -> tuple[PanelItem | None, QPointF]:
        """Return the panel at a place in the scene, and that place in its data coordinates."""
        panel = next((p for p in self.panels if p.box.sceneBoundingRect().contains(place)), None)
        return panel, panel.box.mapSceneToView(place) if panel else place

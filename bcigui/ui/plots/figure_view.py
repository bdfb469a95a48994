"""Shows a figure in the window."""

import math

from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QPaintEvent, QResizeEvent
from PyQt6.QtWidgets import QScrollArea

from bcigui.analysis.figures import Figure
from bcigui.ui.plots.canvas import painting
from bcigui.ui.plots.channel_plot import ChannelPlot
from bcigui.ui.plots.figure import PanelLayout, draw_figure, lay_out
from bcigui.ui.signal import Signal

_SCROLL_BAR = 12  # always left free, so that the bar's coming and going cannot change the layout


class _Sheet(ChannelPlot):
    content: tuple[Figure, PanelLayout] | None = None

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with painting(self) as canvas:
            if self.content:
                draw_figure(canvas, *self.content)
            self.hits = canvas.hits


class FigureView(QScrollArea):
    """A figure that fills the space it has, and scrolls if that is too little to read it.

    Without `heading` the figure's title is left to the card or tab around it.
    """

    channel_clicked = Signal(str)

    def __init__(self, figure: Figure | None = None, heading: bool = True) -> None:
        super().__init__()
        self._heading = heading
        self.sheet = _Sheet()
        self.sheet.setObjectName("page")
        self.sheet.channel_clicked.connect(self.channel_clicked)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(self.sheet)
        self.sheet.setAutoFillBackground(False)
        self.setMinimumSize(260, 160)
        self.set_figure(figure)

    def set_figure(self, figure: Figure | None) -> None:
        self.figure = figure
        titles = [panel.title for panel in figure.panels if panel.title] if figure else []
        self.setAccessibleName(figure.title if figure else "Figure")
        self.setAccessibleDescription(
            f"{figure.caption} {'; '.join(titles)}".strip() if figure else ""
        )
        self._fit()

    def sizeHint(self) -> QSize:
        return QSize(450, 260)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        size = self.maximumViewportSize()
        box = QRectF(0, 0, size.width() - _SCROLL_BAR, size.height() - 1)
        content = (self.figure, lay_out(self.figure, box, self._heading)) if self.figure else None
        self.sheet.content = content
        self.sheet.resize(int(box.width()), math.ceil(content[1].height) if content else 0)
        self.sheet.update()

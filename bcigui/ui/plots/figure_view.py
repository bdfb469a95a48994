"""Shows a figure: its panels in a grid, between its title and its caption."""

from html import escape

import pyqtgraph as pg
from PyQt6.QtCore import QRectF, QSignalBlocker, QSize, Qt

from bcigui.analysis import figures
from bcigui.analysis.figures import Figure
from bcigui.ui.plots.curves import CurvesItem
from bcigui.ui.plots.figure_panels import BarsItem, ConfusionItem, HeatmapItem, ScalpItem, TableItem
from bcigui.ui.plots.panel import Look, PanelItem, text_item
from bcigui.ui.plots.timeline import TimelineItem
from bcigui.ui.plots.view import PlotView
from bcigui.ui.signal import Signal

_GAP = 12
_SCROLL_BAR = 12  # always left free, so that the layout is the same with the bar and without


class FigureView(PlotView):
    """Fills the space that it has, and scrolls if that is too little to read the figure.

    Without `heading` the title is left out. If `draggable`, the user can move the shaded interval.
    """

    span_dragged = Signal(float, float)

    def __init__(
        self, figure: Figure | None = None, heading: bool = True, draggable: bool = False
    ) -> None:
        super().__init__("Figure", QSize(450, 260))
        self._heading, self._draggable = heading, draggable
        self.title, self.caption = (text_item(self.centralWidget, "", "", n) for n in (14, 12))
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.set_figure(figure)

    def set_figure(self, figure: Figure | None) -> None:
        self.figure, self._figure = figure, figure or Figure("", "", ())
        titles = "; ".join(panel.title for panel in self._figure.panels if panel.title)
        self.setAccessibleName(self._figure.title or "Figure")
        self.setAccessibleDescription(f"{self._figure.caption} {titles}".strip())
        self._span: tuple[float, float] | None = None
        self.verticalScrollBar().setValue(0)
        self.redraw(rebuild=True)

    def set_span(self, start: float, stop: float) -> None:
        """Move the shaded interval of every panel."""
        self._span = (start, stop)
        self.redraw()

    def make_panels(self, look: Look) -> list[PanelItem]:
        figure, classes = self._figure, figures.classes_in(self._figure)
        self.title.setHtml(
            f"<b style='color:{look.text}'>{escape(figure.title) * self._heading}</b>"
        )
        self.caption.setHtml(f"<font color={look.muted}>{escape(figure.caption)}</font>")
        items = [_item(look, panel, classes) for panel in figure.panels]
        self.regions = [region for item in items if (region := getattr(item, "region", None))]
        for region in self.regions if self._draggable else ():
            region.setMovable(True)
            region.sigRegionChanged.connect(self._follow_drag)
            region.sigRegionChangeFinished.connect(self._finish_drag)
            for edge in region.lines:
                edge.setPen(look.pen(look.disabled))
                edge.setHoverPen(look.pen(look.accent_text, 3))
                edge.addMarker("<|>", 0.06, 8)
                edge.setCursor(Qt.CursorShape.SizeHorCursor)
        return items

    def show_data(self) -> None:
        for region in self.regions if self._span else ():
            if region.getRegion() != self._span:
                with QSignalBlocker(self):
                    region.setRegion(self._span)

    def arrange(self, room: QRectF) -> float:
        """Take fewer columns and more height, rather than make the panels too small."""
        width, columns = room.width() - _SCROLL_BAR, self._columns(room.width() - _SCROLL_BAR)
        self.caption.setTextWidth(width)
        caption = self.caption.boundingRect().height() if self._figure.caption else 0
        top = 26 if self.title.toPlainText() else 0
        each = (width + _GAP) // columns - _GAP
        rows = [self.panels[i : i + columns] for i in range(0, len(self.panels), columns)]
        least = [max(panel.least_size[1] for panel in row) for row in rows]
        most = [max(panel.most_height(each) for panel in row) for row in rows]
        spare = max(0, room.height() - 1 - top - caption - sum(least) - _GAP * len(rows))
        growing = sum(high > low for low, high in zip(least, most, strict=True))
        for row, low, high in zip(rows, least, most, strict=True):
            height = int(max(low, min(high, low + spare / max(growing, 1))))
            for column, panel in enumerate(row):
                panel.place(QRectF(column * (each + _GAP), top, each, height))
            top += height + _GAP
        self.caption.setPos(0, top)
        return top + caption

    def _columns(self, width: float) -> int:
        """Return the columns asked for or, if they do not fit, a number that divides them."""
        wanted = max(1, min(self._figure.columns, len(self.panels)))
        need = max((panel.least_size[0] for panel in self.panels), default=0)
        fitting = max(1, min(wanted, int((width + _GAP) // (need + _GAP))))
        return next((n for n in range(fitting, 1, -1) if wanted % n == 0), fitting)

    def _follow_drag(self, region: pg.LinearRegionItem) -> None:
        if not self.signalsBlocked():
            self.set_span(*region.getRegion())

    def _finish_drag(self, region: pg.LinearRegionItem) -> None:
        self.span_dragged.emit(*region.getRegion())


def _item(look: Look, panel: figures.Panel, classes: list[str]) -> PanelItem:
    match panel:
        case figures.Curves():
            return CurvesItem(look, panel, classes)
        case figures.ScalpMap():
            return ScalpItem(look, panel, classes)
        case figures.Heatmap():
            return HeatmapItem(look, panel)
        case figures.Bars():
            return BarsItem(look, panel)
        case figures.Timeline():
            return TimelineItem(look, panel, classes)
        case figures.Confusion():
            return ConfusionItem(look, panel)
    return TableItem(look, panel)

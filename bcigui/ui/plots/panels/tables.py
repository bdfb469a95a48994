"""Tables of text, and confusion matrices."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from bcigui.analysis.figures import Confusion, Table
from bcigui.analysis.skill.wording import percent
from bcigui.ui.plots.panels.axes import AxesPanel
from bcigui.ui.plots.panels.base import PanelItem
from bcigui.ui.plots.panels.look import LINE, Look, faded, plot_font, text_item

_CELL = 96  # pixels at most


class TableItem(PanelItem):
    def __init__(self, look: Look, panel: Table) -> None:
        super().__init__(look, panel.title)
        self.box.hide()
        rule = f"padding: 3px 6px; white-space: pre; border-bottom: 1px solid {look.border}"
        rows = [
            "".join(
                f"<td align={'right' if column else 'left'} style='{rule}'>{escape(cell)}</td>"
                for column, cell in enumerate(row)
            )
            for row in (panel.header, *panel.rows)
        ]
        header = f"<tr style='font-weight: 600; color: {look.muted}'>"
        html = f"<table width=100% style='border-collapse: collapse'>{header}{'<tr>'.join(rows)}"
        self._table = text_item(self, html, look.text)
        size = self._table.boundingRect()
        self.least_size = (size.width(), size.height() + (20 if panel.title else 0))

    def most_height(self, width: float) -> float:
        return 0

    def arrange(self, room: QRectF) -> None:
        self._table.setPos(room.topLeft())
        self._table.setTextWidth(room.width())


class ConfusionItem(AxesPanel):
    """Each row is shaded by its own shares, so that a rare class counts as much as a common one."""

    def __init__(self, look: Look, panel: Confusion) -> None:
        super().__init__(look, panel.title, "", "True class")
        self.panel, count = panel, len(panel.classes)
        self.least_size = (90 + 44 * count, 60 + 28 * count)
        self.name_rows(panel.classes)
        self.top.setTicks([list(enumerate(panel.classes))])
        self.top.setLabel("Predicted class")
        self.bottom.hide()
        self.margins.update(top=2 * LINE, right=0, bottom=0)
        self._shares = panel.counts / np.maximum(panel.counts.sum(axis=1, keepdims=True), 1)
        for (row, column), share in np.ndenumerate(self._shares):
            fill = {"brush": faded(look.accent, 0.06 + 0.94 * share), "pen": pg.mkPen(None)}
            self.box.addItem(pg.BarGraphItem(x=[column], y=[row], width=0.97, height=0.97, **fill))
            ink = "#ffffff" if share > 0.68 else look.text
            trials = pg.TextItem(f"{panel.counts[row, column]:.0f}", ink, anchor=(0.5, 0.5))
            trials.setFont(plot_font(row == column, 14))
            trials.setPos(column, row)
            self.box.addItem(trials)
        self.box.set_home(*[(-0.5, count - 0.5)] * 2)
        self.box.setMouseEnabled(False, False)

    def most_height(self, width: float) -> float:
        return 52 + min(_CELL * len(self.panel.classes), width - self.margins["left"])

    def arrange(self, room: QRectF) -> None:
        room.setWidth(min(room.width(), self.margins["left"] + _CELL * len(self.panel.classes)))
        room.setHeight(min(room.height(), room.width() - self.margins["left"] + 2 * LINE))
        super().arrange(room)

    def describe(self, point: QPointF) -> str:
        classes = self.panel.classes
        row, column = np.clip([round(point.y()), round(point.x())], 0, len(classes) - 1)
        share = percent(self._shares[row, column])
        return f'{share} of the "{classes[row]}" trials were decoded as "{classes[column]}"'

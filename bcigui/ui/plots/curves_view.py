"""One panel of curves whose values change, such as a live spectrum or a learning curve."""

from html import escape

from PyQt6.QtCore import QSize

from bcigui.analysis.figures import Curves
from bcigui.ui.plots.panels.base import PanelItem
from bcigui.ui.plots.panels.curves import CurvesItem
from bcigui.ui.plots.panels.look import Look
from bcigui.ui.plots.view import PlotView


class CurvesView(PlotView):
    """Shows the `placeholder` sentence while there are no curves."""

    curves: Curves | None = None

    def __init__(self, name: str, placeholder: str = "", compact: bool = False) -> None:
        super().__init__(name, QSize(260, 140) if compact else QSize(360, 190), compact)
        self._placeholder = placeholder
        self._parts: object = None

    def set_curves(self, curves: Curves | None) -> None:
        """While the same series are shown, only their values and the y range are updated."""
        parts = curves and [(s.name, s.class_name, s.dashed, bool(s.band)) for s in curves.series]
        self.curves, changed, self._parts = curves, parts != self._parts, parts
        self.redraw(rebuild=changed)

    def make_panels(self, look: Look) -> list[PanelItem]:
        if self.curves:
            return [CurvesItem(look, self.curves, ink=look.accent_text if self.compact else "")]
        panel = PanelItem(look)
        panel.heading.setHtml(
            f"<center style='color:{look.muted}'><br><br>{escape(self._placeholder)}"
        )
        return [panel]

    def show_data(self) -> None:
        if self.curves:
            self.panels[0].set_values(self.curves)

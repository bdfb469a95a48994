"""The decoder's output over the last seconds."""

from collections.abc import Sequence

import pyqtgraph as pg
from PyQt6.QtCore import QSize, QTimer

from bcigui.analysis.figures import Curves
from bcigui.analysis.live.outputs import SECONDS, OutputHistory
from bcigui.eeg.arrays import Array
from bcigui.ui.plots.panels.curves import CurvesItem
from bcigui.ui.plots.panels.look import LINE, Look, faded
from bcigui.ui.plots.view import PlotView
from bcigui.ui.theme import class_colour


class OutputTrace(PlotView):
    """One curve per class, over shading in the colour of the target at the time."""

    def __init__(self, y_label: str = "Score", y_range: tuple[float, float] = (-3.0, 3.0)) -> None:
        super().__init__("Decoder output", QSize(520, 180))
        self._y_label, self._y_range, self._history = y_label, y_range, OutputHistory()
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.redraw)

    def set_classes(self, classes: Sequence[str]) -> None:
        """Start afresh with these classes."""
        self._history = OutputHistory(classes)
        self.redraw(rebuild=True)

    def add(self, time: float, scores: Sequence[float] | Array) -> None:
        """Append one score per class. Any number of calls between two frames cost one painting."""
        self._history.add(time, scores)
        self._soon.start(0)

    def set_target(self, time: float, name: str) -> None:
        """From `time` on the target is the class `name` or, if that is empty, none."""
        self._history.set_target(time, name)

    def make_panels(self, look: Look) -> list[CurvesItem]:
        panel = CurvesItem(look, self._curves(), live=True)
        panel.margins["top"], (low, high) = LINE, self._y_range
        self._shading = pg.BarGraphItem(x0=[0], x1=[0], y0=low, y1=high, pen=pg.mkPen(None))
        self._shading.setZValue(-10)
        panel.box.addItem(self._shading)
        return [panel]

    def show_data(self) -> None:
        panel, targets, classes = self.panels[0], self._history.targets(), self._history.classes
        panel.set_values(self._curves(), (-SECONDS, 0))
        self._shading.setVisible(bool(targets))
        if targets:
            starts, stops = [t.start for t in targets], [t.stop for t in targets]
            brushes = [faded(class_colour(t.label, classes.index(t.label)), 0.14) for t in targets]
            self._shading.setOpts(x0=starts, x1=stops, brushes=brushes)
        wide = [t for t in targets if t.stop - t.start > 80 * panel.box.viewPixelSize()[0]]
        panel.top.setTicks([[((t.start + t.stop) / 2, f"Target: {t.label}") for t in wide]])

    def _curves(self) -> Curves:
        return Curves("", "Time (s)", self._y_label, *self._history.scores(), y_range=self._y_range)

"""The decoder's output over the last seconds."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QSize

from bcigui.analysis.figures import Curves, Series, Span
from bcigui.eeg.arrays import Array
from bcigui.ui.plots.curves import CurvesItem
from bcigui.ui.plots.panel import LINE, Look, faded
from bcigui.ui.plots.view import PlotView
from bcigui.ui.signal import make_timer
from bcigui.ui.theme import class_colour

SECONDS = 10.0
_BREAK = 0.3  # s without an output, across which no line is drawn
_MOST_POINTS = 1000
_SCORE_RANGE = (-3.0, 3.0)


class OutputTrace(PlotView):
    """One curve per class, over shading in the colour of the target at the time."""

    def __init__(self) -> None:
        super().__init__("Decoder output", QSize(520, 180))
        self._history = OutputHistory()
        self._soon = make_timer(self, self.redraw, single_shot=True)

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
        panel.margins["top"], (low, high) = LINE, _SCORE_RANGE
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
        return Curves("", "Time (s)", "Score", *self._history.scores(), y_range=_SCORE_RANGE)


class OutputHistory:
    """Keeps the outputs and targets of the last `SECONDS`. Times count from the newest output."""

    def __init__(self, classes: Sequence[str] = ()) -> None:
        self.classes = list(classes)
        self._points: deque[tuple[float, ...]] = deque(maxlen=_MOST_POINTS)  # time, then scores
        self._targets: deque[tuple[float, str]] = deque(maxlen=_MOST_POINTS)

    def add(self, time: float, scores: Sequence[float] | Array) -> None:
        if len(scores) != len(self.classes):  # a last output of the previous model
            return
        if self._points and time < self._points[-1][0]:  # another clock, or a replay starts again
            self._points.clear()
            self._targets.clear()
        if self._points and time - self._points[-1][0] > _BREAK:
            self._points.append((time, *[np.nan] * len(scores)))
        self._points.append((time, *scores))
        while self._points[0][0] < time - SECONDS:
            self._points.popleft()
        while len(self._targets) > 1 and self._targets[1][0] < time - SECONDS:
            self._targets.popleft()

    def set_target(self, time: float, name: str) -> None:
        if not self._targets or self._targets[-1][1] != name:
            self._targets.append((time, name))

    def scores(self) -> tuple[Array, tuple[Series, ...]]:
        times, *scores = np.array(self._points or np.empty((0, 1 + len(self.classes)))).T
        series = (Series(name, y, name) for name, y in zip(self.classes, scores, strict=True))
        return times - times[-1:], tuple(series)

    def targets(self) -> list[Span]:
        """Return when a class was the target; the label is the class."""
        now = self._points[-1][0] if self._points else np.inf
        edges = np.clip([*(time - now for time, _ in self._targets), 0], -SECONDS, 0)
        spans = (Span(edges[i], edges[i + 1], name) for i, (_, name) in enumerate(self._targets))
        return [span for span in spans if span.label in self.classes and span.stop > span.start]

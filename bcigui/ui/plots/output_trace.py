"""The decoder's output over the last seconds."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QRectF, QSize
from PyQt6.QtGui import QPaintEvent
from PyQt6.QtWidgets import QWidget

from bcigui.eeg.arrays import Array
from bcigui.ui.plots.axes import Axes
from bcigui.ui.plots.canvas import faded, painting
from bcigui.ui.plots.curves import draw_legend
from bcigui.ui.theme import class_colour

_SPAN = 10.0
_BREAK = 0.3  # s without an output, across which no line is drawn
_MOST_POINTS = 1000


class OutputTrace(QWidget):
    """One curve per class, over shading in the colour of the target at the time."""

    def __init__(self, y_label: str = "Score", y_range: tuple[float, float] = (-3.0, 3.0)) -> None:
        super().__init__()
        self._y_label, self._y_range = y_label, y_range
        self._classes: list[str] = []
        self._points: deque[tuple[float, ...]] = deque(maxlen=_MOST_POINTS)  # time, then scores
        self._targets: deque[tuple[float, str]] = deque(maxlen=_MOST_POINTS)
        self.setMinimumSize(260, 130)
        self.setAccessibleName("Decoder output")

    def set_classes(self, classes: Sequence[str]) -> None:
        """Start afresh with these classes."""
        self._classes = list(classes)
        self._points.clear()
        self._targets.clear()
        self.update()

    def add(self, time: float, scores: Sequence[float] | Array) -> None:
        """Append one score per class. Any number of calls between two frames cost one painting."""
        if self._points and time < self._points[-1][0]:  # another clock, or a replay starting again
            self.set_classes(self._classes)
        if self._points and time - self._points[-1][0] > _BREAK:
            self._points.append((time, *[np.nan] * len(scores)))
        self._points.append((time, *scores))
        while self._points[0][0] < time - _SPAN:
            self._points.popleft()
        while len(self._targets) > 1 and self._targets[1][0] < time - _SPAN:
            self._targets.popleft()
        self.update()

    def set_target(self, time: float, name: str) -> None:
        """From `time` on the target is the class `name` or, if that is empty, none."""
        if not self._targets or self._targets[-1][1] != name:
            self._targets.append((time, name))

    def sizeHint(self) -> QSize:
        return QSize(520, 180)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with painting(self) as canvas:
            legend = [(name, class_colour(name, i), False) for i, name in enumerate(self._classes)]
            box = draw_legend(canvas, QRectF(self.rect()), legend)
            axes = Axes.within(canvas, box, (-_SPAN, 0), self._y_range, self._y_label)
            axes.draw_x_axis("Time (s)")
            if not self._points:
                return
            times, *curves = np.array(self._points).T
            self._draw_targets(axes, times[-1])
            x = axes.x(times - times[-1])
            for (_, colour, _), scores in zip(legend, curves, strict=False):
                canvas.pen(colour)
                y = axes.y(scores)
                for dx, dy in ((0, 0), (0, 0.7), (0.7, 0)):  # far cheaper than one wider line
                    canvas.curve(x + dx, y + dy)

    def _draw_targets(self, axes: Axes, now: float) -> None:
        ends = [*(time for time, _ in self._targets), now][1:]
        for (start, name), end in zip(self._targets, ends, strict=True):
            left, right, area = axes.x(start - now), axes.x(end - now), axes.area
            if name in self._classes and right > left:
                colour = class_colour(name, self._classes.index(name))
                axes.canvas.fill(
                    QRectF(left, area.top(), right - left, area.height()), faded(colour, 0.14)
                )
                if right - left > 70:
                    axes.canvas.text(
                        QRectF(left + 4, area.top() + 1, right - left - 6, 16), f"Target: {name}"
                    )

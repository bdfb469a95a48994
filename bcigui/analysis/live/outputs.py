"""The decoder's last outputs, and the targets that were on show meanwhile."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import Series, Span
from bcigui.eeg.arrays import Array

SECONDS = 10.0
_BREAK = 0.3  # s without an output, across which no line is drawn
_MOST_POINTS = 1000


class OutputHistory:
    """Keeps the last `SECONDS`, and returns them with times that count from the newest output."""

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

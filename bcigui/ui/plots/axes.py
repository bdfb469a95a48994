"""Axes with round ticks, and the marks and labels that lie on them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from PyQt6.QtCore import QRectF

from bcigui.analysis.figures import Line, Span
from bcigui.eeg.arrays import Array
from bcigui.ui.plots.canvas import CENTRE, LINE, RIGHT, Canvas, faded, text_width

Range = tuple[float, float]
X_AXIS_HEIGHT = 2 * LINE + 2


def number(value: float, digits: int = 6) -> str:
    return f"{value + 0.0:.{digits}g}".replace("-", "−")


def ticks(limits: Range, most: float) -> list[float]:
    """Return round values within `limits`: about `most` of them or fewer, but at least two."""
    low, high = limits
    rough = (high - low) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    for factor in (10, 5, 2, 1, 0.5, 0.2):
        step = factor * power
        found = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        finer = step / (2.5 if factor == 5 else 2)
        if len(found) >= 2 and finer < rough * 0.999:
            break
    return [index * step for index in found]


def extent(arrays: Iterable[Any], margin: float = 0.0) -> Range:
    """Return a range that holds every finite value and is never empty."""
    values = np.concatenate([[], *(np.ravel(array) for array in arrays)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        return low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    return low - margin * (high - low), high + margin * (high - low)


class Axes:
    """Maps data to the rectangle `area`; ticks and axis labels go around it."""

    def __init__(self, canvas: Canvas, area: QRectF, x_range: Range, y_range: Range) -> None:
        self.canvas, self.area = canvas, area
        self.x_range, self.y_range = x_range, y_range
        self._taken: list[QRectF] = []

    @classmethod
    def within(
        cls,
        canvas: Canvas,
        box: QRectF,
        x_range: Range,
        y_range: Range,
        y_label: str,
        below: float = X_AXIS_HEIGHT,
    ) -> "Axes":
        """Return axes that fit into `box` with their labels, the y axis and its grid drawn."""
        marks = ticks(y_range, (box.height() - below) / 30)
        width = max(text_width(number(mark)) for mark in marks)
        axes = cls(canvas, box.adjusted(LINE + width + 8, 7, -12, -below), x_range, y_range)
        area = axes.area
        for mark in marks:
            y = axes.y(mark)
            canvas.h_line(y, area.left(), area.right(), faded(canvas.colours.border, 0.7))
            label = QRectF(area.left() - width - 5, y - LINE / 2, width, LINE)
            canvas.text(label, number(mark), RIGHT)
        beside = area if text_width(y_label) <= area.height() else box
        canvas.upright_text(QRectF(box.left(), beside.top(), LINE, beside.height()), y_label)
        return axes

    def x(self, value: float | Array) -> Any:
        low, high = self.x_range
        return (
            self.area.left() + (np.clip(value, low, high) - low) / (high - low) * self.area.width()
        )

    def y(self, value: float | Array) -> Any:
        low, high = self.y_range
        share = (np.clip(value, low, high) - low) / (high - low)
        return self.area.bottom() - share * self.area.height()

    def draw_x_axis(self, label: str) -> None:
        canvas, area = self.canvas, self.area
        canvas.h_line(area.bottom(), area.left(), area.right(), canvas.colours.outline)
        for mark in ticks(self.x_range, area.width() / 52):
            x = self.x(mark)
            canvas.v_line(x, area.bottom(), area.bottom() + 4, canvas.colours.outline)
            canvas.text(QRectF(x - 30, area.bottom() + 3, 60, LINE), number(mark), CENTRE)
        canvas.text(
            QRectF(area.left(), area.bottom() + LINE + 2, area.width(), LINE), label, CENTRE
        )

    def shade(self, span: Span) -> None:
        left, right, area = self.x(span.start), self.x(span.stop), self.area
        shaded = QRectF(left, area.top(), right - left, area.height())
        self.canvas.fill(shaded, faded(self.canvas.colours.muted, 0.13))

    def label_span(self, span: Span) -> None:
        """Write the label above the area, where it cannot hide the peak that it marks."""
        area, middle = self.area, (self.x(span.start) + self.x(span.stop)) / 2
        width = min(text_width(span.label), area.width())
        left = max(area.left(), min(middle - width / 2, area.right() - width))
        self.canvas.text(QRectF(left, area.top() - LINE, width, LINE), span.label)

    def draw_h_line(self, line: Line) -> None:
        if self.y_range[0] <= line.value <= self.y_range[1]:
            y, area = self.y(line.value), self.area
            self.canvas.h_line(y, area.left(), area.right(), self.canvas.colours.muted, True)
            self.note(area.right(), y - LINE, line.label)

    def draw_v_line(self, line: Line) -> None:
        if self.x_range[0] <= line.value <= self.x_range[1]:
            x, area = self.x(line.value), self.area
            self.canvas.v_line(x, area.top(), area.bottom(), self.canvas.colours.muted, True)
            width = text_width(line.label) + 8
            self.note(x + 2 if x + width < area.right() else x - width, area.top() + 1, line.label)

    def note(self, x: float, y: float, text: str) -> None:
        """Write `text` inside the area, at the free line nearest to (x, y) if there is one."""
        area = self.area
        width = min(text_width(text) + 6, area.width())
        x, y = max(area.left(), min(x, area.right() - width)), max(y, area.top())
        for lines in (0, 1, -1, 2, -2, 3, -3) if text else ():
            box = QRectF(x, y + lines * (LINE + 1), width, LINE - 1)
            inside = area.top() <= box.top() and box.bottom() <= area.bottom()
            if inside and not any(box.intersects(other) for other in self._taken):
                self._taken.append(box)
                self.canvas.fill(box, faded(self.canvas.colours.surface, 0.8), 3)
                self.canvas.text(box, text, CENTRE)
                return

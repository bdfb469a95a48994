"""What every panel has: a title, an area that can be zoomed, and text for the pointer."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF

from bcigui.ui.plots.panels.look import Look, text_item

Range = tuple[float, float]


class ZoomBox(pg.ViewBox):
    """A data area that can be zoomed and panned within its `home` ranges."""

    def __init__(self, parent: pg.GraphicsWidget) -> None:
        super().__init__(parent, enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self.home: tuple[Range, Range] = ((0, 1), (0, 1))

    @property
    def zoomed(self) -> bool:
        return bool((np.ptp(self.viewRange(), axis=1) < 0.999 * np.ptp(self.home, axis=1)).any())

    def set_home(self, x: Range, y: Range) -> None:
        """Set the whole extent of the data. A user who has zoomed in stays there."""
        zoomed, self.home = self.zoomed, (x, y)
        self.setLimits(xMin=x[0], xMax=x[1], minXRange=(x[1] - x[0]) / 500)
        self.setLimits(yMin=y[0], yMax=y[1], minYRange=(y[1] - y[0]) / 500)
        if not zoomed:
            self.reset()

    def reset(self) -> None:
        self.setRange(xRange=self.home[0], yRange=self.home[1])


class PanelItem(pg.GraphicsWidget):
    """A title above a `box` of data. Panels with equal `links` zoom together along x or y."""

    links: tuple[object, object] = (None, None)
    least_size = (180.0, 140.0)  # width and height

    def __init__(self, look: Look, title: str = "") -> None:
        super().__init__()
        self.look, self.box = look, ZoomBox(self)
        self.heading = text_item(self, f"<b>{escape(title)}</b>", look.text, 12)

    def most_height(self, width: float) -> float:
        return max(320, 0.8 * width)

    def place(self, rect: QRectF) -> None:
        self.setGeometry(rect)
        self.heading.setTextWidth(rect.width())
        top = int(self.heading.boundingRect().height()) + 3 if self.heading.toPlainText() else 0
        self.arrange(QRectF(0, top, rect.width(), max(rect.height() - top, 1)))

    def arrange(self, room: QRectF) -> None:
        """Lay out the panel's parts in the `room` below its title."""

    def channel_at(self, point: QPointF) -> str:
        """Return the name of the channel at `point`, in data coordinates, if there is one."""
        return ""

    def describe(self, point: QPointF) -> str:
        """Return the value under the pointer, as text."""
        return ""


def extent(arrays: Iterable[Any], margin: float = 0.0) -> Range:
    """Return a range that holds every finite value and is never empty."""
    values = np.concatenate([[], *(np.ravel(array) for array in arrays)])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high):
        return low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    return low - margin * (high - low), high + margin * (high - low)


def finite(values: Any) -> Any:
    """Return `values` with NaN in place of infinities."""
    return np.where(np.isfinite(values), values, np.nan)

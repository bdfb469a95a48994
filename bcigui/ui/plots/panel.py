"""What all panels share: colours, fonts and number format, a title, and an area to zoom."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QGuiApplication, QPainterPath, QPen
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QGraphicsTextItem

from bcigui.eeg.arrays import Array
from bcigui.ui.theme import Colours

LINE = 16  # height of a line of text, in pixels

Range = tuple[float, float]

_POINTING = 0.25  # head radii from an electrode within which the pointer means it


@dataclass(frozen=True)
class Look(Colours):
    """A colour scheme, and how many device pixels make one pixel of the layout."""

    pixel_ratio: float = 1.0

    def pen(self, colour: QColor | str, width: float = 1.0, dashed: bool = False) -> QPen:
        dashes = [4, 3] if dashed else None
        pen = pg.mkPen(QColor(colour), width=width * self.pixel_ratio, dash=dashes)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        return pen


def faded(colour: QColor | str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def plot_font(bold: bool = False, size: int = 11) -> QFont:
    font = QGuiApplication.font()
    font.setPixelSize(size)
    font.setBold(bold)
    return font


def text_width(text: str, bold: bool = False) -> float:
    return QFontMetricsF(plot_font(bold)).horizontalAdvance(text) + 1


def text_item(parent: QGraphicsItem, html: str, colour: str, size: int = 11) -> QGraphicsTextItem:
    item = QGraphicsTextItem(parent)
    if document := item.document():
        document.setDocumentMargin(0)
    item.setFont(plot_font(size=size))
    item.setDefaultTextColor(QColor(colour))
    item.setHtml(html)
    return item


def number(value: float, digits: int = 6) -> str:
    """Return `value` rounded to significant `digits`, with a true minus sign."""
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("-", "−")


def with_unit(value: float, label: str) -> str:
    """Return "12 Hz" for the axis label "Frequency (Hz)", or "Score 12" if it has no unit."""
    quantity, _, unit = label.removesuffix(")").partition(" (")
    text = number(value, 3)
    return f"{text} {unit}" if 0 < len(unit.split()) <= 2 else f"{quantity} {text}".strip()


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


class HeadPanel(PanelItem):
    """Electrodes on a head seen from above: nose up, left on the left.

    The head is the unit circle, as in `bcigui.eeg.positions.flatten`.
    """

    def set_sites(self, names: Sequence[str], sites: Array, head: bool, margin: float) -> None:
        """Make room for electrodes at `sites` (channels, 2), and for the `head` if there is one."""
        self.names, self.sites = names, sites
        x, y = (extent([[-1.13, 1.13] if head else [], v - margin, v + margin]) for v in sites.T)
        self.box.set_home(x, y)

    def add_outline(self, colour: str) -> None:
        path = QPainterPath()
        path.addEllipse(QPointF(), 1, 1)
        path.moveTo(-0.14, 0.99)
        path.quadTo(-0.05, 1.05, 0, 1.125)
        path.quadTo(0.05, 1.05, 0.14, 0.99)
        for side in (-1, 1):
            path.moveTo(side * 0.99, 0.14)
            path.cubicTo(side * 1.11, 0.24, side * 1.13, -0.26, side * 0.982, -0.19)
        outline = QGraphicsPathItem(path)
        outline.setPen(self.look.pen(colour, 1.3))
        self.box.addItem(outline)

    def arrange(self, room: QRectF) -> None:
        shape = QSizeF(*np.ptp(self.box.home, axis=1))
        area = QRectF(QPointF(), shape.scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio))
        area.moveCenter(room.center())
        self.box.setGeometry(area)

    def channel_at(self, point: QPointF) -> str:
        distances = np.hypot(*(self.sites - (point.x(), point.y())).T)
        return self.names[distances.argmin()] if distances.min(initial=9) < _POINTING else ""

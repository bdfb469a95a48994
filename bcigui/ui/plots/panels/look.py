"""The colours, pens, fonts and number format that all plots share."""

from dataclasses import dataclass

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QFontMetricsF, QGuiApplication, QPen
from PyQt6.QtWidgets import QGraphicsItem, QGraphicsTextItem

from bcigui.ui.theme import Colours

LINE = 16  # height of a line of text, in pixels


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

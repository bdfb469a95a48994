"""Saves figures as PNG or SVG in light colours, from the same items that the window shows."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QBuffer, QRectF
from PyQt6.QtGui import QImage, QPainter
from PyQt6.QtSvg import QSvgGenerator

from bcigui.analysis.figures import Figure, Heatmap
from bcigui.errors import BciguiError
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.plots.panel import Look
from bcigui.ui.theme import LIGHT

_WIDTH = 900
_MARGIN = 16
_ROW_HEIGHT = 280
_PNG_SCALE = 2


def export_figure(figure: Figure, path: Path | str) -> None:
    """Save `figure` in the format that the suffix of `path` names."""
    path = Path(path)
    encode = {".png": figure_png, ".svg": figure_svg}.get(path.suffix.lower())
    if encode is None:
        raise BciguiError(
            f'A figure cannot be saved as "{path.name}". End the name in .png or .svg.'
        )
    try:
        path.write_bytes(encode(figure))
    except OSError as error:
        raise BciguiError(
            f'"{path}" cannot be written ({error.strerror}). Choose another folder.'
        ) from error


def figure_png(figure: Figure) -> bytes:
    """Return a picture 1800 pixels wide, sharp when shown at half that."""
    with _page(figure, _PNG_SCALE) as (view, page):
        image = QImage(page.size().toSize() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        _paint(image, view, page)
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()


def figure_svg(figure: Figure) -> bytes:
    buffer, svg = QBuffer(), QSvgGenerator()
    svg.setOutputDevice(buffer)
    svg.setTitle(figure.title)
    svg.setDescription(figure.caption)
    with _page(figure, 1) as (view, page):
        svg.setResolution(view.logicalDpiX())
        svg.setSize(page.size().toSize())
        svg.setViewBox(QRectF(0, 0, page.width(), page.height()))
        _paint(svg, view, page)
    # A browser may not know Qt's name for the font, and would blur a heat map's cells.
    drawing = re.sub(rb'(font-family="[^"]*)"', rb'\1, sans-serif"', buffer.data().data())
    return drawing.replace(b"<image ", b'<image style="image-rendering:pixelated" ')


@contextmanager
def _page(figure: Figure, pixel_ratio: float) -> Iterator[tuple[FigureView, QRectF]]:
    """Yield a hidden view of the figure, and the part of its scene that makes the page."""
    if threading.current_thread() is not threading.main_thread():
        raise RuntimeError("Figures can be drawn only on the main thread.")
    rows = math.ceil(len(figure.panels) / max(figure.columns, 1))
    named = max((len(p.names) for p in figure.panels if isinstance(p, Heatmap)), default=0)
    view = FigureView(figure)
    try:
        view.resize(_WIDTH - _MARGIN, 70 + rows * _ROW_HEIGHT + 12 * min(named, 64))
        view.build(Look(**asdict(LIGHT), pixel_ratio=pixel_ratio))
        yield view, QRectF(-_MARGIN, -_MARGIN, _WIDTH, int(view.sceneRect().height()) + 2 * _MARGIN)
    finally:
        sip.delete(view)


def _paint(device: QImage | QSvgGenerator, view: FigureView, page: QRectF) -> None:
    target = QRectF(0, 0, page.width(), page.height())
    with QPainter(device) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(target, view.backgroundBrush())
        view.scene().render(painter, target, page)

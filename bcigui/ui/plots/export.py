"""Writes figures as PNG or SVG, always in light colours. Any QGuiApplication will do."""

import math
from pathlib import Path

from PyQt6.QtCore import QBuffer, QRectF, QSize
from PyQt6.QtGui import QImage, QPaintDevice
from PyQt6.QtSvg import QSvgGenerator

from bcigui.analysis.figures import Figure, Heatmap
from bcigui.errors import BciguiError
from bcigui.ui.plots.canvas import painting
from bcigui.ui.plots.figure import PanelLayout, draw_figure, lay_out
from bcigui.ui.theme import LIGHT

_WIDTH = 900
_MARGIN = 16
_ROW_HEIGHT = 280
_PNG_SCALE = 2


def export_figure(figure: Figure, path: Path | str) -> None:
    """Save `figure` in the format that the suffix of `path` names."""
    path = Path(path)
    encode = {".png": figure_png, ".svg": _figure_svg}.get(path.suffix.lower())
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
    layout, size = _page(figure)
    image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_SCALE)
    _draw(image, figure, layout, size)
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return buffer.data().data()


def _figure_svg(figure: Figure) -> bytes:
    layout, size = _page(figure)
    buffer, svg = QBuffer(), QSvgGenerator()
    svg.setOutputDevice(buffer)
    svg.setSize(size)
    svg.setViewBox(QRectF(0, 0, size.width(), size.height()))
    svg.setResolution(96)
    svg.setTitle(figure.title)
    svg.setDescription(figure.caption)
    _draw(svg, figure, layout, size)
    return buffer.data().data()


def _page(figure: Figure) -> tuple[PanelLayout, QSize]:
    rows = math.ceil(len(figure.panels) / max(figure.columns, 1))
    named = max((len(p.names) for p in figure.panels if isinstance(p, Heatmap)), default=0)
    height = 70 + rows * _ROW_HEIGHT + 11 * min(named, 64)  # room for the names
    layout = lay_out(figure, QRectF(_MARGIN, _MARGIN, _WIDTH - 2 * _MARGIN, height))
    return layout, QSize(_WIDTH, math.ceil(layout.height) + 2 * _MARGIN)


def _draw(device: QPaintDevice, figure: Figure, layout: PanelLayout, size: QSize) -> None:
    with painting(device, LIGHT) as canvas:
        canvas.fill(QRectF(0, 0, size.width(), size.height()), LIGHT.surface)
        draw_figure(canvas, figure, layout)

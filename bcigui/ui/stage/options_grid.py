"""The painter of the speller and the menu."""

import math

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QPainter

from bcigui.paradigms.scenes import Option, Options
from bcigui.ui.stage import canvas
from bcigui.ui.stage.canvas import box, fill, fit, stroke, write
from bcigui.ui.stage.signs import draw_sign, sign_colour

_GRID = QRectF(-580, -255, 1160, 620)
_LINE, _GOAL = box(0, -312, 1130, 76), box(0, -380, 1130, 76)
_RING = box(0, 65, 260, 260)
_LARGEST = (420, 300)  # of a cell
_LEGEND_Y, _LEGEND_WIDTH, _GAP = 408, 280, 8
_CELL, _WRONG = QColor("#171b22"), QColor("#5a2226")
_LIKELY = 0.08  # from this progress on, an option stands out
_MIDDLE = Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignAbsolute


def paint_options(painter: QPainter, scene: Options) -> None:
    if scene.written is None:
        _paint_commands(painter, scene)
    else:
        _paint_text(painter, scene, scene.written)
    names = [name for name, _ in scene.classes]
    if len(scene.options) == 1:
        _paint_standby(painter, scene.options[0], names)
        write(painter, box(0, 280, 1000, 70), scene.hint, 36, canvas.MUTED)
    else:
        for option, cell in zip(scene.options, cells(scene), strict=True):
            _paint_option(painter, option, cell, names)
        write(painter, _LINE, scene.hint, 32)
    for index, (name, meaning) in enumerate(scene.classes):
        x = (index - (len(names) - 1) / 2) * _LEGEND_WIDTH
        draw_sign(painter, box(x - 90, _LEGEND_Y, 34, 34), name, index)
        align = Qt.AlignmentFlag.AlignLeft | _MIDDLE
        write(painter, box(x + 55, _LEGEND_Y, 220, 56), meaning, 30, canvas.MUTED, align)


def cells(scene: Options) -> list[QRectF]:
    """Return each option's place. It depends on their number alone, so that none ever moves."""
    n = len(scene.options)

    def size(columns: int) -> tuple[float, float]:
        width, height = _GRID.width() / columns, _GRID.height() / math.ceil(n / columns)
        return min(width, _LARGEST[0]), min(height, _LARGEST[1])

    columns = max(range(1, n + 1), key=lambda each: min(size(each)[0] / 1.15, size(each)[1]))
    (width, height), rows = size(columns), math.ceil(n / columns)
    across = -width if scene.right_to_left else width
    return [
        box(
            (index % columns - (columns - 1) / 2) * across,
            _GRID.center().y() + (index // columns - (rows - 1) / 2) * height,
            width - _GAP,
            height - _GAP,
        )
        for index in range(n)
    ]


def _paint_standby(painter: QPainter, option: Option, classes: list[str]) -> None:
    """The ring closes as the waking comes nearer. It is around the sign, where the gaze is."""
    write(painter, box(0, -150, 800, 100), option.label, 66)
    stroke(painter, canvas.FAINT, 16)
    painter.drawEllipse(_RING)
    if option.progress >= 0.01:
        stroke(painter, canvas.BRIGHT, 16)
        painter.drawArc(_RING, 90 * 16, -round(360 * 16 * option.progress))  # sixteenths of 1°
    if option.side:
        sign = box(0, _RING.center().y(), 100, 100)
        draw_sign(painter, sign, option.side, classes.index(option.side))


def _paint_commands(painter: QPainter, scene: Options) -> None:
    """The latest command is large. Those before it stand above, small and grey."""
    if scene.commands:
        *earlier, latest = scene.commands
        write(painter, _LINE, latest, 56, canvas.GREEN)
        for index, command in enumerate(earlier if not scene.caption else ()):
            x = (index - (len(earlier) - 1) / 2) * 400
            write(painter, box(x, -385, 380, 50), command, 30, canvas.GREY)


def _paint_option(painter: QPainter, option: Option, cell: QRectF, classes: list[str]) -> None:
    is_likely, height = option.marked or option.progress >= _LIKELY, cell.height()
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_CELL)
    painter.drawRoundedRect(cell, 12, 12)
    if option.marked:
        stroke(painter, canvas.BRIGHT, 6)
        painter.drawRoundedRect(cell, 12, 12)
    if option.side:
        index = classes.index(option.side)
        if is_likely and not option.marked:
            stroke(painter, sign_colour(option.side, index), 3)
            painter.drawRoundedRect(cell.adjusted(1.5, 1.5, -1.5, -1.5), 12, 12)
        sign = box(cell.center().x(), cell.top() + 0.68 * height, 0.28 * height, 0.28 * height)
        draw_sign(painter, sign, option.side, index)
    label = QRectF(cell.left() + 6, cell.top() + 2, cell.width() - 12, 0.52 * height)
    size = round(height * (0.42 if len(option.label) == 1 else 0.22))
    write(painter, label, option.label, size, canvas.BRIGHT if is_likely else canvas.MUTED)
    if option.progress >= 0.01:
        thickness = min(10.0, 0.06 * height)
        bar = box(cell.center().x(), cell.top() + 0.905 * height, cell.width() - 28, thickness)
        fill(painter, bar, canvas.FAINT)
        bar.setWidth(max(thickness, bar.width() * option.progress))
        fill(painter, bar, canvas.BRIGHT)


def _paint_text(painter: QPainter, scene: Options, written: str) -> None:
    """Draw the end of what has been written and, above it, the text to copy."""
    side = Qt.AlignmentFlag.AlignRight if scene.right_to_left else Qt.AlignmentFlag.AlignLeft
    flags = (side | _MIDDLE).value | Qt.TextFlag.TextIncludeTrailingSpaces.value
    font = fit("", _LINE.width(), _LINE.height(), 52)[0]
    metrics, shown = QFontMetricsF(font), written[-80:]
    while metrics.horizontalAdvance(shown) > _LINE.width() * (0.6 if scene.goal else 0.95):
        shown = shown[1:]
    if scene.first_wrong is not None and (at := scene.first_wrong + len(shown) - len(written)) >= 0:
        start, stop = (metrics.horizontalAdvance(shown[:n]) for n in (at, at + 1))
        x, width = _on_line(scene, (start + stop) / 2), max(stop - start, 12)
        painter.fillRect(box(x, _LINE.center().y(), width, 64), _WRONG)
        painter.fillRect(box(x, _LINE.center().y() + 35, width, 6), canvas.RED)
    painter.save()
    painter.setLayoutDirection(
        Qt.LayoutDirection.RightToLeft if scene.right_to_left else Qt.LayoutDirection.LeftToRight
    )
    painter.setFont(font)
    painter.setPen(canvas.BRIGHT)
    painter.drawText(_LINE, flags, shown)
    if not scene.caption:
        goal = scene.goal[len(written) - len(shown) :]
        painter.setPen(canvas.GREY)
        painter.drawText(
            _GOAL, flags, metrics.elidedText(goal, Qt.TextElideMode.ElideRight, _GOAL.width())
        )
    painter.restore()
    x = _on_line(scene, metrics.horizontalAdvance(shown) + 6)
    fill(painter, box(x, _LINE.center().y(), 4, 56), canvas.MUTED)


def _on_line(scene: Options, advance: float) -> float:
    """Return the x that lies `advance` from the start of the written line."""
    return _LINE.right() - advance if scene.right_to_left else _LINE.left() + advance

"""Draws tables of text and confusion matrices."""

from itertools import zip_longest

import numpy as np
from PyQt6.QtCore import QPointF, QRectF

from bcigui.analysis.figures import Confusion, Table
from bcigui.ui.plots.canvas import CENTRE, LEFT, LINE, RIGHT, Canvas, faded, text_width
from bcigui.ui.theme import class_colour

ROW_HEIGHT = 22.0


def column_widths(panel: Table) -> list[float]:
    columns = zip_longest(panel.header, *panel.rows, fillvalue="")
    return [max(text_width(cell, bold=True) for cell in column) + 12 for column in columns]


def draw_table(canvas: Canvas, box: QRectF, panel: Table) -> None:
    widths = np.array(column_widths(panel))
    while widths.sum() > box.width() + 0.5:  # the widest columns give way first
        widths = np.minimum(widths, widths.max() - 1)
    widths *= min(box.width() / max(widths.sum(), 1), 2.5)
    lefts, scheme = box.left() + np.cumsum(widths) - widths, canvas.colours
    for number, row in enumerate((panel.header, *panel.rows)):
        top = box.top() + number * ROW_HEIGHT
        for column, cell in enumerate(row):
            place = QRectF(lefts[column] + 4, top, widths[column] - 8, ROW_HEIGHT)
            colour = scheme.text if number else scheme.muted
            canvas.text(place, cell, RIGHT if column else LEFT, colour, bold=not number)
        rule = scheme.border if number else scheme.outline
        canvas.h_line(top + ROW_HEIGHT - 1, box.left(), box.left() + widths.sum(), rule)


def draw_confusion(canvas: Canvas, box: QRectF, panel: Confusion) -> None:
    """Each row is shaded by its own shares, so that a rare class counts as much as a common one."""
    count, scheme = len(panel.classes), canvas.colours
    names = min(max(map(text_width, panel.classes)), box.width() / 4)
    before = LINE + names + 22
    width = min((box.width() - before) / count, 96)
    height = min((box.height() - 2 * LINE - 2) / count, max(width, 24))
    left, top = box.left() + before, box.top() + 2 * LINE + 2
    canvas.text(QRectF(left, box.top(), count * width, LINE), "Predicted class", CENTRE)
    canvas.upright_text(QRectF(box.left(), top - 8, LINE, count * height + 16), "True class")
    for row, name in enumerate(panel.classes):
        y = top + row * height
        canvas.text(
            QRectF(left + row * width, top - LINE - 2, width - 2, LINE), name, CENTRE, scheme.text
        )
        canvas.text(QRectF(left - names - 18, y, names, height - 2), name, RIGHT, scheme.text)
        canvas.dot(QPointF(left - 9, y + height / 2 - 1), 3.5, class_colour(name, row))
        for column, trials in enumerate(panel.counts[row]):
            share = trials / max(panel.counts[row].sum(), 1)
            cell = QRectF(left + column * width, y, width - 2, height - 2)
            canvas.fill(cell, faded(scheme.accent, 0.06 + 0.94 * share), 4)
            ink = "white" if share > 0.68 else scheme.text
            canvas.text(cell, f"{trials:.0f}", CENTRE, ink, row == column, 14 if width > 48 else 11)

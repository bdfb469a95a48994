"""Lays a figure's panels out and draws them, on a screen or into a file."""

from dataclasses import dataclass

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF

from bcigui.analysis.figures import Bars, Confusion, Curves, Figure, Heatmap, Panel, ScalpMap, Table
from bcigui.ui.plots.bars import draw_bars
from bcigui.ui.plots.canvas import CENTRE, LEFT, LINE, Canvas, plot_font, text_width
from bcigui.ui.plots.curves import draw_curves
from bcigui.ui.plots.heatmap import draw_heatmap
from bcigui.ui.plots.scalp import draw_scalp_map
from bcigui.ui.plots.tables import ROW_HEIGHT, column_widths, draw_confusion, draw_table
from bcigui.ui.theme import class_colour

_GAP = 12.0
_HEADING = 26.0
_TITLE = 20.0
_WRAP = Qt.TextFlag.TextWordWrap.value


@dataclass(frozen=True)
class PanelLayout:
    """Where everything goes. `height` exceeds the one asked for if the panels need more."""

    heading: QRectF
    panels: list[QRectF]
    caption: QRectF
    height: float


def lay_out(figure: Figure, box: QRectF, heading: bool = True) -> PanelLayout:
    """Fit the figure into `box`, with fewer columns and more height rather than smaller text."""
    top = box.top() + (_HEADING if heading and figure.title else 0)
    metrics = QFontMetricsF(plot_font(size=12))
    text = metrics.boundingRect(QRectF(0, 0, box.width(), 1e4), _WRAP, figure.caption).height()
    caption = text if figure.caption else 0
    columns = _columns(figure, box.width())
    width = (box.width() - _GAP * (columns - 1)) / columns
    rows = [figure.panels[i : i + columns] for i in range(0, len(figure.panels), columns)]
    least = [max(_least_size(panel)[1] for panel in row) for row in rows]
    most = [max(_most_height(panel, width) for panel in row) for row in rows]
    spare = max(0, box.bottom() - top - caption - sum(least) - _GAP * len(rows))
    growing = sum(high > low for low, high in zip(least, most, strict=True))
    places = []
    for row, low, high in zip(rows, least, most, strict=True):
        height = max(low, min(high, low + spare / max(growing, 1)))
        lefts = [box.left() + i * (width + _GAP) for i in range(len(row))]
        places += [QRectF(left, top, width, height) for left in lefts]
        top += height + _GAP
    return PanelLayout(
        QRectF(box.left(), box.top(), box.width(), _TITLE if heading else 0),
        places,
        QRectF(box.left(), top, box.width(), caption),
        top + caption - box.top(),
    )


def draw_figure(canvas: Canvas, figure: Figure, layout: PanelLayout) -> None:
    if layout.heading.height():
        canvas.text(layout.heading, figure.title, LEFT, canvas.colours.text, bold=True, size=14)
    classes = _classes(figure)
    for panel, box in zip(figure.panels, layout.panels, strict=True):
        if panel.title:
            _draw_title(canvas, QRectF(box.left(), box.top(), box.width(), LINE), panel, classes)
        _draw_panel(canvas, box.adjusted(0, _TITLE * bool(panel.title), 0, 0), panel, classes)
    canvas.painter.setFont(plot_font(size=12))
    canvas.painter.setPen(QColor(canvas.colours.muted))
    canvas.painter.drawText(layout.caption, _WRAP | Qt.TextFlag.TextDontClip.value, figure.caption)


def _columns(figure: Figure, width: float) -> int:
    """Return the columns asked for or, if they do not fit, a number that divides them."""
    wanted = max(1, min(figure.columns, len(figure.panels)))
    need = max((_least_size(panel)[0] for panel in figure.panels), default=0)
    fitting = max(1, min(wanted, int((width + _GAP) // (need + _GAP))))
    return next((n for n in range(fitting, 1, -1) if wanted % n == 0), fitting)


def _least_size(panel: Panel) -> tuple[float, float]:
    match panel:
        case ScalpMap():
            subtitle, unit = text_width(panel.subtitle), text_width(panel.unit) + 64
            return min(220, max(96, text_width(panel.title, True) + 28, subtitle, unit)), 140
        case Heatmap():
            return 210, 110 + max(70, len(panel.names))
        case Confusion():
            return 90 + 44 * len(panel.classes), 60 + 28 * len(panel.classes)
        case Table():
            return sum(column_widths(panel)), _TITLE + ROW_HEIGHT * (len(panel.rows) + 1)
        case Bars():
            return max(200, 60 + 12 * len(panel.labels)), max(
                170, text_width(panel.value_label) + _TITLE + LINE
            )
        case Curves():
            legend = LINE * (1 + len(panel.series) // 3)
            return 180, max(140, text_width(panel.y_label) + _TITLE) + legend


def _most_height(panel: Panel, width: float) -> float:
    match panel:
        case ScalpMap():
            return width + 64
        case Table():
            return 0
        case Confusion():
            return 40 + _TITLE * bool(panel.title) + min(96 * len(panel.classes), width - 64)
        case Heatmap():
            return max(width, 110 + 20 * len(panel.names))
    return max(320, 0.8 * width)


def _classes(figure: Figure) -> list[str]:
    """Return the figure's classes in the order of their first appearance."""
    names: list[str] = []
    for panel in figure.panels:
        if isinstance(panel, Curves):
            names += [series.class_name for series in panel.series]
        elif isinstance(panel, ScalpMap):
            names.append(panel.class_name)
    return list(dict.fromkeys(filter(None, names)))


def _draw_title(canvas: Canvas, box: QRectF, panel: Panel, classes: list[str]) -> None:
    centred = isinstance(panel, ScalpMap)
    if isinstance(panel, ScalpMap) and panel.class_name:
        box = box.adjusted(12, 0, 0, 0)
        width = min(box.width(), text_width(panel.title, True) * 12 / 11)
        colour = class_colour(panel.class_name, classes.index(panel.class_name))
        canvas.dot(QPointF(box.center().x() - width / 2 - 8, box.center().y()), 4, colour)
    canvas.text(box, panel.title, CENTRE if centred else LEFT, canvas.colours.text, True, 12)


def _draw_panel(canvas: Canvas, box: QRectF, panel: Panel, classes: list[str]) -> None:
    match panel:
        case Curves():
            draw_curves(canvas, box, panel, classes)
        case ScalpMap():
            draw_scalp_map(canvas, box, panel)
        case Heatmap():
            draw_heatmap(canvas, box, panel)
        case Bars():
            draw_bars(canvas, box, panel)
        case Confusion():
            draw_confusion(canvas, box, panel)
        case Table():
            draw_table(canvas, box, panel)

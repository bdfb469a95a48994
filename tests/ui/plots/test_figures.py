import pickle
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from PyQt6.QtCore import Qt

from bcigui.analysis.figures import (
    Bars,
    Confusion,
    Curves,
    Figure,
    Heatmap,
    Line,
    ScalpMap,
    Series,
    Span,
    Table,
)
from bcigui.eeg.positions import standard_position
from bcigui.errors import BciguiError
from bcigui.ui.plots.export import export_figure
from bcigui.ui.plots.figure_view import FigureView
from tests.ui.plots.helpers import pixels, place_of, shown

MOTOR = ("FC3", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6", "CP3", "CP4")


def planted(names):
    positions = np.array([standard_position(name) for name in names])
    return ScalpMap("Map", names, positions, np.array([float(name == "C3") for name in names]))


def everything(y):
    x, span, both = np.arange(len(y), dtype=float), Span(1, 2, "band"), np.array([y, y])
    curves = (Series("<b>&", y, "left", band=(y - 1, y + 1)), Series("", y, dashed=True))
    panels = (
        ScalpMap("Map", MOTOR[: len(y)], planted(MOTOR).positions[: len(y)], y),
        Curves("Curves", "Time (s)", "µV", x, curves, span, (Line(0, "zero"),), (Line(1, "cue"),)),
        Heatmap("Heat", "Hz", x, ("C3", "C4"), both, "r²", span),
        Bars("Bars", "%", MOTOR[: len(y)], y, both.T, Line(50, "chance"), 0),
        Confusion("Confusion", ("left", "<i>"), np.array([[3, 1], [0, 0]])),
        Table("Table", ("a", "b"), (("long " * 40, "1"),)),
    )
    return Figure("<b>&", "How to read it.", panels, columns=3)


@pytest.mark.parametrize("names", [MOTOR, (*MOTOR, "Fpz", "Oz", "C3"), ("C3", "C4"), ("C3",)])
def test_a_value_planted_at_c3_is_drawn_at_c3_on_the_left(qtbot, names):
    view = shown(qtbot, FigureView(Figure("", "", (planted(names),))), 400, 400)
    image, c3 = pixels(view.sheet.grab())[:-40], place_of(view.sheet, "C3")  # less the colour bar
    rows, columns = np.nonzero((image[..., 0] - image[..., 1] > 110) & (image[..., 1] < 70))
    assert np.hypot(columns.mean() - c3.x(), rows.mean() - c3.y()) < 16
    assert columns.max() < view.sheet.width() / 2
    with qtbot.waitSignal(view.channel_clicked) as click:
        qtbot.mouseClick(view.sheet, Qt.MouseButton.LeftButton, pos=c3)
    assert click.args == ["C3"]


def test_nothing_is_painted_far_from_the_electrodes(qtbot):
    view = shown(qtbot, FigureView(Figure("", "", (planted(MOTOR),))), 400, 400)
    image, cz = pixels(view.sheet.grab()), place_of(view.sheet, "Cz")
    assert (image[cz.y() - 110, cz.x()] == image[cz.y(), 1]).all()


def test_a_heat_map_row_has_its_colour_and_its_name(qtbot):
    panel = Heatmap("", "Hz", np.arange(3.0), ("C3", "C4"), np.outer([1, -1], np.ones(3)))
    view = shown(qtbot, FigureView(Figure("", "", (panel,))))
    c4 = place_of(view.sheet, "C4")
    red, _, blue = pixels(view.sheet.grab())[c4.y(), c4.x()]
    assert blue > red + 80
    with qtbot.waitSignal(view.channel_clicked) as click:
        qtbot.mouseClick(view.sheet, Qt.MouseButton.LeftButton, pos=c4)
    assert click.args == ["C4"]


@pytest.mark.parametrize("y", [[], [2], [0, 0, 0], [np.nan] * 3, [1e-12, np.inf, -3e9, 5]])
def test_any_values_fit_a_small_view(qtbot, y):
    view = shown(qtbot, FigureView(pickle.loads(pickle.dumps(everything(np.array(y, float))))))
    layout = view.sheet.content[1]
    boxes = [layout.heading, *layout.panels, layout.caption]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    assert all(view.sheet.rect().toRectF().contains(box) for box in boxes)
    assert "How to read it." in view.accessibleDescription()


def test_export_writes_png_and_vector_svg(qapp, tmp_path):
    figure = everything(np.arange(5.0))
    export_figure(figure, tmp_path / "a.PNG")
    export_figure(figure, tmp_path / "a.svg")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    svg = ElementTree.parse(tmp_path / "a.svg")
    assert not svg.findall(".//{*}image")
    assert "<b>&" in [text.text for text in svg.findall(".//{*}text")]
    for name, cure in (("a.doc", r"\.png or \.svg"), ("gone/a.svg", "another folder")):
        with pytest.raises(BciguiError, match=cure):
            export_figure(figure, tmp_path / name)

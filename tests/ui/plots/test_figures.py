import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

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
from bcigui.storage.model_file import load_model
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.results.export import export_figure
from bcigui.ui.theme import DARK, LIGHT, apply_theme
from tests.ui.plots.helpers import at, click, hover, pixels, place_of, ranges, shown, wheel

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
    image, c3 = pixels(view.grab())[:-40], place_of(view, "C3")  # less the colour bar
    rows, columns = np.nonzero((image[..., 0] - image[..., 1] > 110) & (image[..., 1] < 70))
    assert np.hypot(columns.mean() - c3.x(), rows.mean() - c3.y()) < 16
    assert columns.max() < view.width() / 2
    with qtbot.waitSignal(view.channel_clicked, timeout=500) as clicked:
        click(view, c3)
    assert clicked.args == ["C3"]


def test_a_map_fills_the_whole_head_and_nothing_else(qtbot):
    names = ("Fp1", "Fp2", "F7", "Fz", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "Pz", "P8", "O1")
    panel = replace(planted(names), values=np.ones(len(names)))
    view = shown(qtbot, FigureView(Figure("", "", (panel,))), 400, 400)
    image = pixels(view.grab())
    for angle in np.radians(np.arange(5, 360, 10)):
        inside, outside = (at(view, r * np.cos(angle), r * np.sin(angle)) for r in (0.96, 1.12))
        red, _, blue = image[inside.y(), inside.x()]
        assert red > blue + 40
        assert np.ptp(image[outside.y(), outside.x()]) < 30


def test_maps_name_the_electrode_under_the_pointer_and_zoom_together(qtbot):
    panel = replace(planted(MOTOR), unit="µV")
    view = shown(qtbot, FigureView(Figure("", "", (panel, panel), 2)), 600, 360)
    assert hover(view, place_of(view, "C4")) == "C4: 0 µV"
    wheel(view, place_of(view, "C3"), 3)
    assert hover(view, place_of(view, "C3")) == "C3: 1 µV"
    assert np.ptp(ranges(view, 1), axis=1) == pytest.approx([0.93, 0.93], abs=0.02)


def test_a_figure_follows_the_theme(qtbot, qapp):
    view = shown(qtbot, FigureView(Figure("", "", (planted(MOTOR),))))
    for dark, scheme in ((True, DARK), (False, LIGHT)):
        apply_theme(qapp, dark)
        assert view.grab().toImage().pixelColor(2, 100).name() == scheme.surface


def test_a_heat_map_row_has_its_colour_and_its_name(qtbot):
    panel = Heatmap("", "Hz", np.arange(3.0), ("C3", "C4"), np.outer([1, -1], np.ones(3)))
    view = shown(qtbot, FigureView(Figure("", "", (panel,))))
    c4 = at(view, 1, 1)
    red, _, blue = pixels(view.grab())[c4.y(), c4.x()]
    assert blue > red + 80
    with qtbot.waitSignal(view.channel_clicked, timeout=500) as clicked:
        click(view, c4)
    assert clicked.args == ["C4"]


@pytest.mark.parametrize("y", [[], [2], [0, 0, 0], [np.nan] * 3, [1e-12, np.inf, -3e9, 5]])
def test_any_values_fit_a_small_view(qtbot, y):
    view = shown(qtbot, FigureView(pickle.loads(pickle.dumps(everything(np.array(y, float))))))
    boxes = [item.sceneBoundingRect() for item in (view.title, *view.panels, view.caption)]
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    assert all(
        box.right() <= view.width() and box.bottom() <= view.sceneRect().bottom() for box in boxes
    )
    for index in range(5):
        view.ensureVisible(boxes[index + 1])
        view.grab()
        hover(view, at(view, *ranges(view, index).mean(axis=1), index))
    assert "How to read it." in view.accessibleDescription()


def test_export_writes_png_and_vector_svg(qapp, tmp_path):
    figure = everything(np.arange(5.0))
    export_figure(figure, tmp_path / "a.PNG")
    export_figure(figure, tmp_path / "a.svg")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    svg = ElementTree.parse(tmp_path / "a.svg")
    assert not svg.findall(".//{*}clipPath")  # Qt's hide the legend and the grid
    assert len(svg.findall(".//{*}image")) == 3  # the heat map's cells, and two colour bars
    assert {"<b>&", "Time (s)", "C4"} <= {text.text.strip() for text in svg.findall(".//{*}text")}
    for name, cure in (("a.doc", r"\.png or \.svg"), ("gone/a.svg", "another folder")):
        with pytest.raises(BciguiError, match=cure):
            export_figure(figure, tmp_path / name)


def test_export_refuses_another_thread_rather_than_crash(qapp, tmp_path):
    with ThreadPoolExecutor() as pool, pytest.raises(RuntimeError, match="main thread"):
        pool.submit(export_figure, everything(np.arange(5.0)), tmp_path / "a.png").result()


def test_the_figures_of_a_format_1_model_are_shown(qtbot):
    view = shown(qtbot, FigureView(), 800, 500)
    figures = load_model(Path(__file__).parents[2] / "samples/model-format-1.bcigui")[1].figures
    assert len(figures) > 5
    for figure in figures:
        view.set_figure(figure)
        assert len(view.panels) == len(figure.panels)
        assert (np.ptp(pixels(view.grab()), axis=2) > 60).sum() > 100  # coloured pixels

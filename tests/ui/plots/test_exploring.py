from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QPoint
from PyQt6.QtWidgets import QScrollArea

from bcigui.analysis.figures import Bars, Confusion, Curves, Figure, Heatmap, Series, Span
from bcigui.ui.plots.figure_view import FigureView
from tests.ui.plots.helpers import CTRL, at, click, drag, hover, ranges, shown, wheel

HZ = np.arange(41.0)
SERIES = (Series("left", -HZ / 4, "left"), Series("<b>", np.where(HZ < 30, HZ / 8, np.nan)))
SPECTRUM = Curves("C3", "Frequency (Hz)", "Power (dB)", HZ, SERIES, Span(8, 30), y_range=(-10, 10))
HOME = np.array([[0, 40], [-10, 10]])


@pytest.fixture
def view(qtbot):
    own_scale = replace(SPECTRUM, y_label="Signed r²")
    panels = (SPECTRUM, SPECTRUM, own_scale, replace(own_scale, x_label="Time (s)", y_range=None))
    return shown(qtbot, FigureView(Figure("", "", panels, 2), draggable=True), 780, 560)


def test_the_wheel_zooms_about_the_pointer_and_linked_axes_follow(view):
    unrelated = ranges(view, 3)
    wheel(view, at(view, 10, 5), 2)
    zoomed = ranges(view)
    assert np.ptp(zoomed, axis=1) == pytest.approx([22, 11], rel=0.02)
    assert zoomed[:, 0] + [0.25, 0.75] * np.ptp(zoomed, axis=1) == pytest.approx([10, 5], abs=0.1)
    assert ranges(view, 1) == pytest.approx(zoomed)
    assert ranges(view, 2) == pytest.approx(np.array([zoomed[0], HOME[1]]))
    assert ranges(view, 3) == pytest.approx(unrelated)


def test_a_drag_pans_a_zoomed_plot_up_to_the_end_of_its_data(view):
    wheel(view, at(view, 20, 0), 3)
    before = ranges(view)
    drag(view, at(view, 22, 0), at(view, 18, 0))
    assert ranges(view, 1) == pytest.approx(before + np.array([[4], [0]]), abs=0.1)
    assert view.regions[0].getRegion() == (8, 30)
    drag(view, at(view, 28, 0), at(view, 16.5, 0))
    assert ranges(view)[0, 1] == pytest.approx(40)


@pytest.mark.parametrize("by_button", [True, False])
def test_the_way_back_is_offered_only_while_zoomed(view, by_button):
    wheel(view, at(view, 35, 0), -2)
    assert ranges(view) == pytest.approx(HOME) and not view.reset_button.isVisible()
    wheel(view, at(view, 35, 0), 2)
    assert view.reset_button.isVisible()
    click(
        view, view.reset_button.geometry().center() if by_button else at(view, 35, 0), not by_button
    )
    assert all(ranges(view, panel) == pytest.approx(HOME) for panel in range(3))
    assert not view.reset_button.isVisible()


def test_zoom_survives_a_resize(view):
    wheel(view, at(view, 20, 0), 3)
    before = ranges(view)
    view.resize(700, 500)
    assert hover(view, at(view, 20, 0)).startswith("20 Hz")
    assert ranges(view) == pytest.approx(before)


def test_on_a_tall_page_the_wheel_scrolls_and_only_ctrl_zooms(qtbot):
    view = shown(qtbot, FigureView(Figure("", "", (SPECTRUM,) * 4)))
    wheel(view, at(view, 20, 0), -1)
    scrolled = view.verticalScrollBar().value()
    assert scrolled > 0 and ranges(view) == pytest.approx(HOME)
    wheel(view, at(view, 20, 0, 1), 1, CTRL)
    assert view.verticalScrollBar().value() == scrolled and np.ptp(ranges(view)[0]) < 31
    assert hover(view, at(view, 12, 0, 1)).startswith("12 Hz")


def test_a_plot_inside_a_scrolling_page_leaves_it_the_wheel(qtbot):
    page, view = QScrollArea(), FigureView(Figure("", "", (SPECTRUM,)))
    view.resize(400, 600)
    page.setWidget(view)
    shown(qtbot, page)
    assert not wheel(view, at(view, 20, 5), 1).isAccepted()
    assert ranges(view) == pytest.approx(HOME)


def test_the_pointer_reads_every_curve_with_its_unit(view):
    assert hover(view, at(view, 12.2, 3)) == "12 Hz\nleft: −3 dB\n<b>: 1.5 dB"
    assert hover(view, at(view, 36, 3, 2)) == "36 Hz\nleft: Signed r² −9"


@pytest.mark.parametrize(
    ("panel", "point", "text"),
    [
        (
            Bars("", "Accuracy (%)", ("a", "b"), np.array([5, 81.2]), np.array([[0, 1], [70, 90]])),
            (1, 20),
            "b: 81.2 %\nInterval: 70 to 90 %",
        ),
        (
            Heatmap("", "Frequency (Hz)", HZ, ("C3", "C4"), np.array([HZ, -HZ]) / 100, "r²"),
            (11, 1),
            "C4, 11 Hz: −0.11 r²",
        ),
        (
            Confusion("", ("left", "right"), np.array([[3, 1], [0, 4]])),
            (1, 0),
            '25 % of the "left" trials were decoded as "right"',
        ),
    ],
)  # fmt: skip
def test_the_pointer_reads_bars_and_cells(qtbot, panel, point, text):
    view = shown(qtbot, FigureView(Figure("", "", (panel,))))
    assert hover(view, at(view, *point)) == text


@pytest.mark.parametrize(("grab", "drop", "span"), [(30, 15, (8, 15)), (20, 25, (13, 35))])
def test_an_edge_or_the_whole_interval_is_dragged_in_all_panels(view, qtbot, grab, drop, span):
    with qtbot.waitSignal(view.span_dragged, timeout=500) as dragged:
        drag(view, at(view, grab, 3), at(view, drop, 3))
    assert dragged.args == pytest.approx(span, abs=0.2)
    assert {region.getRegion() for region in view.regions} == {tuple(dragged.args)}
    assert ranges(view) == pytest.approx(HOME)


def test_an_interval_is_fixed_unless_the_view_lets_it_be_dragged(qtbot):
    view = shown(qtbot, FigureView(Figure("", "", (SPECTRUM,))))
    drag(view, at(view, 30, 3), at(view, 30, 3) - QPoint(60, 0))
    assert view.regions[0].getRegion() == (8, 30)

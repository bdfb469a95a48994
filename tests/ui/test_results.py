import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFileDialog, QLabel, QWidget

from bcigui.analysis.figures import Figure, Table
from bcigui.errors import Notice
from bcigui.training.settings import TrainingSettings
from bcigui.training.wording import as_optimistic
from bcigui.ui.results.view import ResultsView
from bcigui.ui.results.wording import ordered_warnings
from tests.analysis.planted import trained
from tests.ui.plots.helpers import at, click, drag, place_of, shown

LEFT_BUTTON = Qt.MouseButton.LeftButton
EYES = Notice("eye_movements", "The eyes tell.")


@pytest.fixture
def view(qtbot):
    return shown(qtbot, ResultsView(), 1000, 600)


def fill(view, method="csp", warnings=None, **changes):
    model, evidence = trained(method)
    model = model if warnings is None else replace(model, warnings=warnings)
    view.set_result(model, replace(evidence, **changes))
    QApplication.processEvents()


def titles(view):
    return [view.picker.item(row).text() for row in range(view.picker.count())]


def text_on(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def test_it_says_what_to_do_until_there_is_a_result_and_after_clearing(view):
    assert text_on(view) == "Choose the runs and press Train."
    fill(view)
    assert trained().model.verdict in text_on(view)
    assert view.tiles.values["Trials"].text() == "32"
    assert view.tiles.values["Chance level"].text() == "50\xa0%"
    view.clear()
    assert text_on(view) == "Choose the runs and press Train."
    assert view.shown_figure() is None


@pytest.mark.parametrize("method", ["csp", "prob"])
def test_the_overview_shows_maps_and_matrix_without_scrolling(view, method):
    fill(view, method, warnings=(Notice("a", "Long. " * 20),) * 2)
    for part in (view.overview.patterns, view.overview.confusion):
        assert part.isVisible() and not part.verticalScrollBar().maximum()
    assert view.size().width() == 1000


def test_a_tall_overview_gets_a_second_row(view):
    fill(view)
    assert not view.overview.below.isVisible()
    view.resize(1560, 940)
    assert view.overview.below.isVisible() and view.overview.below.figure.panels


def test_the_keyboard_reaches_every_page(view, qtbot):
    fill(view, "prob")
    figures = [figure.title for figure in trained("prob").evidence.figures]
    assert titles(view) == ["Overview", *figures, "Details", "Compare"]
    for title in figures:
        qtbot.keyClick(view.picker, Qt.Key.Key_Down)
        view.grab()
        assert view.shown_figure().title == title and view.export_button.isEnabled()
    qtbot.keyClick(view.picker, Qt.Key.Key_Down)
    view.grab()
    assert all(text in text_on(view.details) for _, text in trained("prob").evidence.facts)
    assert not view.export_button.isEnabled()


def test_whatever_takes_the_focus_has_a_name(view):
    fill(view, "prob")
    reached = [
        widget
        for widget in view.findChildren(QWidget)
        if widget.focusPolicy() & Qt.FocusPolicy.TabFocus
        and not widget.focusProxy()
        and widget.window() is view
        and not view.warnings.isAncestorOf(widget)
    ]
    assert len(reached) > 5 and [w for w in reached if not w.accessibleName()] == []


@pytest.mark.parametrize(
    ("method", "accuracy", "warnings", "tone"),
    [
        ("csp", 0.9, (), "good"),
        ("csp", 0.9, (EYES,), "good"),
        ("prob", 0.9, (EYES,), "warning"),
        ("csp", 0.75, (), "warning"),
        ("csp", 0.55, (), "error"),
        ("csp", None, (), "warning"),
    ],
)
def test_the_verdict_is_coloured_by_the_outcome(view, method, accuracy, warnings, tone):
    score = accuracy and replace(
        trained(method).model.assessment, accuracy=accuracy, chance_limit=0.7
    )
    model = replace(trained(method).model, assessment=score, warnings=warnings)
    view.set_result(model, trained(method).evidence)
    assert view.verdict.property("role") == tone


def test_the_colour_agrees_with_the_words():
    top = trained().model
    assert top.tone == "good" and "works well" in top.verdict


def test_an_optimistic_accuracy_is_amber_and_its_warning_comes_first():
    top = as_optimistic(replace(trained().model, warnings=(Notice("gap", "A gap."),)))
    assert top.tone == "warning" and "optimistic" in ordered_warnings(top)[0].message


def test_the_eye_warning_comes_first_and_the_rest_wait_under_details(view):
    fill(view, warnings=(*(Notice("gap", f"<b>File {i}") for i in range(3)), EYES))
    assert view.warnings.label.text() == "The eyes tell.\n<b>File 0 (2 more under Details.)"
    view.show_figure("Details")
    view.grab()
    assert "<b>File 2" in text_on(view.details)
    fill(view, warnings=())
    assert not view.warnings.isVisible()


def test_a_model_without_evidence_shows_what_it_remembers(view):
    fill(view)
    view.set_result(trained().model, None)
    assert view.verdict.text() == trained().model.verdict
    assert view.verdict.property("role") == "good"
    assert view.tiles.values["95 % interval"].text().endswith("100\xa0%")
    assert titles(view) == ["Overview", "Details", "Compare"]
    assert "without figures" in text_on(view) and not view.export_button.isEnabled()


def test_compare_is_offered_until_there_is_one(view, qtbot):
    fill(view)
    view.show_figure("Compare")
    view.set_compare_available("A run is being recorded.")
    assert not view.offer.button.isEnabled() and "being recorded" in text_on(view)
    view.set_compare_available("")
    with qtbot.waitSignal(view.compare_requested):
        qtbot.mouseClick(view.offer.button, LEFT_BUTTON)
    comparison = Figure("Compare", "", (Table("", ("Method",), (("csp",),)),))
    fill(view, figures=(comparison,))
    view.show_figure("Compare")
    assert view.shown_figure() is comparison and not view.offer.isVisible()
    assert titles(view).count("Compare") == 1


def test_potentials_follow_a_click_and_the_interval(view, qtbot):
    fill(view, "prob")
    view.show_figure("Potentials")
    view.grab()
    page = view.potentials
    click(page.view, place_of(page.view, "Pz"))
    assert view.shown_figure().panels[2].title == "Pz"
    late = view.shown_figure().panels[3].values
    page.stop.setValue(-0.8)
    assert page.start.value() == -0.8
    assert np.abs(view.shown_figure().panels[3].values).max() < np.abs(late).max() / 2


def test_dragging_the_interval_of_the_potentials_redraws_the_maps(view):
    fill(view, "prob")
    view.show_figure("Potentials")
    page = view.potentials
    drag(page.view, at(page.view, page.start.value(), -5), at(page.view, -0.7, -5))
    assert page.start.value() == pytest.approx(-0.7, abs=0.02)
    assert view.shown_figure().panels[3].subtitle.startswith(f"−{-page.start.value():g} to")


def drag_edge(view, title, edge, to):
    view.show_figure(title)
    plot = view.figure_page.view
    y = np.mean(plot.panels[0].box.viewRange()[1])
    drag(plot, at(plot, plot.regions[0].getRegion()[edge], y), at(plot, to, y))
    return plot.regions[-1].getRegion()


def test_a_dragged_band_and_window_are_offered_for_training_with_a_caution(view, qtbot):
    fill(view)
    offer, model = view.figure_page.offer, trained().model
    band = drag_edge(view, "Spectra, Laplacian", 1, 15)
    assert band == (model.summary["band"][0], 15)
    window = drag_edge(view, "ERD curves", 0, 1.5)
    assert window == pytest.approx((1.5, model.window[1]), abs=0.03)
    assert "–15 Hz" in text_on(offer) and "optimistic" in text_on(offer)
    view.show_figure("r² map")
    assert view.figure_page.view.regions[0].getRegion() == band
    view.set_compare_available("A training is in progress.")
    assert not offer.action_button.isEnabled()
    view.set_compare_available("")
    with qtbot.waitSignal(view.retrain_requested, timeout=500) as request:
        qtbot.mouseClick(offer.action_button, LEFT_BUTTON)
    assert request.args == [{"band": band, "window": window}]
    qtbot.mouseClick(offer.dismiss_button, LEFT_BUTTON)
    assert view.figure_page.view.regions[0].getRegion() == tuple(model.summary["band"])
    assert not offer.isVisible() and not offer.chosen


def test_a_band_dragged_shut_or_off_the_plot_is_still_a_valid_setting(view):
    fill(view)
    assert drag_edge(view, "Spectra, raw", 0, -3)[0] == 4
    assert drag_edge(view, "Spectra, raw", 1, 4) == (4, 5)
    assert TrainingSettings(**view.figure_page.offer.chosen).band == (4, 5)
    fill(view)
    assert not view.figure_page.offer.chosen


def test_the_verdict_comes_first_and_the_page_is_kept_when_the_figures_follow(view):
    model, outcome = trained().model, trained().evidence
    view.set_result(model, replace(outcome, figures=()), figures_pending=True)
    assert model.verdict in text_on(view) and "on their way" in text_on(view)
    view.show_figure("Details")
    view.set_result(model, outcome)
    assert view.picker.currentItem().text() == "Details" and "Patterns" in titles(view)


def test_a_model_without_validation_shows_no_empty_numbers(view):
    view.set_result(replace(trained().model, method="starter", assessment=None), None)
    assert not view.tiles.isVisible() and "starter model" in text_on(view)
    assert view.verdict.property("role") == "warning"


def test_export_saves_the_page_on_show_or_says_why_not(view, qtbot, tmp_path, monkeypatch):
    def export_to(path):
        answer = (str(path), "SVG drawing (*.svg)")
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *arguments: answer)
        qtbot.mouseClick(view.export_button, LEFT_BUTTON)

    fill(view)
    export_to(tmp_path / "overview.png")
    assert (tmp_path / "overview.png").read_bytes().startswith(b"\x89PNG")
    view.show_figure("ERD maps")
    export_to(tmp_path / "erd")
    assert ElementTree.parse(tmp_path / "erd.svg").find("{*}title").text == "ERD maps"
    with qtbot.waitSignal(view.failed) as failure:
        export_to(tmp_path / "gone" / "erd.png")
    assert "another folder" in failure.args[0]


def test_it_imports_nothing_heavy():
    code = "import sys, bcigui.ui.results.view; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "mne", "sklearn", "bcigui.training"} & set(loaded)

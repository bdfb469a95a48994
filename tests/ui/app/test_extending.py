"""The plug-ins of docs/extending.md and of examples/, through the real window."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtGui import QAction, QColor, QDesktopServices

import bcigui
from bcigui.paths import plugins_folder
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.ui.window.plugin_dialogs import PluginDialog, ScoreStreamDialog
from tests.helpers import assert_replays_exactly, command_json, install, stored, unique
from tests.ui.app.helpers import choose, click, go_to_feedback, retype

ROOT = Path(__file__).parents[3]


def open_dialog(driver, entry, kind):
    next(a for a in driver.window.findChildren(QAction) if a.text() == entry).trigger()
    driver.settle()
    driver.bridge.tick(everything=True)
    return driver.window.findChild(kind)


def test_the_examples_import_only_public_names():
    for path in (ROOT / "examples").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        assert {name for name in modules if "bcigui" in name} == {"bcigui.plugins"}
        assert not [n.attr for n in nodes if isinstance(n, ast.Attribute) and n.attr[0] == "_"]


@pytest.mark.slow
def test_the_manuals_plug_ins_rehearse(tmp_path):
    install("forest"), install("named"), install("race")
    flags = ("--paradigm", "named", "--method", "forest", "--task", "race")
    done = command_json("rehearse", "--out", tmp_path, *flags)
    assert done["above_chance"] and done["hit_rate"] > 0.75
    model = bcigui.load_model(done["model"])
    assert (model.method, model.paradigm) == ("forest", "named")


def test_the_examples_are_installed_trained_and_played(run, driver, monkeypatch):
    opened, window = [], driver.window
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    dialog = open_dialog(driver, "&Plug-ins…", PluginDialog)
    click(dialog, "Open the folder")
    assert Path(opened[0]) == plugins_folder() and plugins_folder().is_dir()
    install("mdm"), install("pursuit"), install("broken", "1 / 0")
    click(dialog, "Reload")
    driver.settle()
    assert dialog.table.rowCount() == 3 and "broken: ZeroDivisionError" in dialog.problems.text()
    dialog.close()

    window.tabs.setCurrentWidget(window.training)
    form = window.training.form
    choose(form.method, "Distance to the class means")
    choose(form.options.control("metric"), "logeuclid")
    driver.press("Train")  # in the training process
    assert driver.experiment.model.model.classifier.options == {"metric": "logeuclid"}
    assert window.training.results.overview.patterns.figure.title == "ERD maps"
    assert not window.training.outdated.isVisible()

    window.tabs.setCurrentWidget(window.amplifier)
    driver.press("Connect")
    window.tabs.setCurrentWidget(tab := window.feedback)
    tab.application.buttons["pursuit"].click()
    retype(tab.editor.form.control("trials"), "3")
    retype(tab.editor.form.control("trial_time"), "30")
    assert not tab.learner.model().item(tab.learner.findData("learn")).isEnabled()
    driver.press("Start")
    run = tab.run
    driver.play_until(lambda: run.machine.steering)
    picture = driver.bridge.stage.window.grab().toImage()
    assert picture.pixelColor(picture.width() // 2, picture.height() // 2) == QColor("#e8ebf0")
    driver.finish_run()
    driver.bridge.tick(everything=True)
    assert "is better than chance" in tab.verdict.text()
    assert len(stored(run.path)["measures"]) == 6
    assert_replays_exactly(run.path)
    window.show_study()
    driver.settle()
    assert window.study.grid.item(0, 2).text().startswith("distance 0.")
    window.study.close()


def test_an_edit_shows_in_the_forms_and_on_the_model(run, no_process, open_driver):
    path = install("mdm")
    driver = open_driver()
    window, experiment = driver.window, driver.experiment
    window.tabs.setCurrentWidget(tab := window.training)
    choose(tab.form.method, "Distance")
    driver.press("Train")
    path.write_text(path.read_text("utf-8").replace("metric=METRIC", "metric='riemann', n=2"))
    experiment.plugins.reload()
    driver.settle()
    assert tab.form.options.names == ["metric", "n"]
    assert '"mdm" has changed since' in tab.outdated.label.text()
    path.unlink()
    experiment.plugins.reload()
    driver.settle()
    assert tab.form.method.currentText() == "mdm (not installed)"
    assert 'the file "mdm.py". Put it into' in tab.outdated.label.text()
    assert tab.results.verdict.text() == experiment.model.model.verdict


def test_a_task_may_go_while_it_is_chosen(model_file, open_driver):
    paths = install("race"), install("named")
    driver = open_driver()
    tab, calibration = go_to_feedback(driver, model_file), driver.window.calibration
    tab.application.buttons["race"].click()
    tab.editor.set_value(replace(tab.editor.value(), race_time=2.0))
    choose(calibration.paradigm, "Named hands")
    paths[0].write_text(paths[0].read_text("utf-8").replace("race_time", "longest"), "utf-8")
    driver.experiment.plugins.reload()
    driver.settle()
    assert (tab.editor.value().longest, calibration.editor.paradigm) == (3.0, "named")
    for path in paths:
        path.unlink()
    driver.experiment.plugins.reload()
    driver.settle()
    assert (tab.editor.paradigm, calibration.editor.paradigm) == ("cursor", "imagery")


def test_scores_from_another_program_are_chosen_in_the_menu(driver):
    name = unique("scores")
    outlet = ControlOutlet(("left", "right", "foot"), 25, name)
    driver.press("Connect")
    dialog = open_dialog(driver, "Scores from &another program…", ScoreStreamDialog)
    choose(dialog.streams, name)
    dialog.accept()
    driver.window.tabs.setCurrentWidget(tab := driver.window.feedback)
    driver.settle()
    driver.play(2)
    driver.bridge.tick(everything=True)
    assert driver.experiment.decoder.classes == ("left", "right", "foot")
    assert f'No scores come from the stream "{name}"' in tab.caution.label.text()
    assert tab.learner.currentData() == "keep"
    outlet.close()

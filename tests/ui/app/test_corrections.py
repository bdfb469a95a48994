"""Looking at a model, moving a run or a session, and removing a subject, through the window."""

import shutil

import pytest
from PyQt6.QtWidgets import QComboBox, QDialogButtonBox, QMessageBox

from bcigui.session.study.export import study_rows
from bcigui.storage.bids.paths import EXTRAS
from bcigui.ui.controls.dialogs import FormDialog
from bcigui.ui.results.viewer import ModelViewer
from tests.helpers import contents_of
from tests.ui.app.helpers import click

pytestmark = pytest.mark.usefixtures("no_process")


@pytest.fixture
def driver(run, model_file, open_driver, tmp_path):
    """The study's table is open. Subject 01 has a run and two models."""
    (folder := tmp_path / "study" / EXTRAS / "sub-01" / "ses-01").mkdir(parents=True, exist_ok=True)
    for number in (1, 2):
        shutil.copy(model_file, folder / f"model-0{number}.bcigui")
    driver = open_driver()
    click(driver.window, "Study")
    driver.settle()
    yield driver
    driver.window.study.close()


def whose(driver):
    return [(row["subject"], row["session"]) for row in study_rows(driver.window.study.table)]


def move_to(driver, subject):
    dialog = next(d for d in driver.window.findChildren(FormDialog) if d.isVisible())
    dialog.findChild(QComboBox).setCurrentText(subject)
    dialog.buttons.button(QDialogButtonBox.StandardButton.Ok).click()
    driver.settle()
    return dialog


def test_a_model_is_looked_at_and_reported_on_without_being_used(driver, tmp_path, answer):
    view, before = driver.window.study.session, contents_of(tmp_path / "study")
    view.setCurrentIndex(1)
    view.models.selectRow(0)
    click(view, "View")
    driver.settle()
    viewer = view.findChild(ModelViewer)
    assert viewer.windowTitle() == "Subject 01, session 01: model-01"
    answer(tmp_path / "day-1.html")
    click(viewer, "Report")
    driver.settle()
    viewer.close()
    assert "model-01" in (tmp_path / "day-1.html").read_text("utf-8")
    assert driver.experiment.model.name == "model-02"
    assert contents_of(tmp_path / "study") == before


def test_a_run_and_then_its_session_are_moved(driver):
    study = driver.window.study
    study.session.runs.selectRow(0)
    click(study, "Move run")
    dialog = move_to(driver, "")
    assert dialog.isVisible() and "subject" in dialog.problem.text().lower()
    move_to(driver, "02")
    assert whose(driver) == [("02", "01")]
    study.grid.setCurrentCell(1, 2)
    driver.settle()
    click(study, "Move session")
    move_to(driver, "03")
    assert whose(driver) == [("03", "01")]


@pytest.mark.parametrize(("reply", "left"), [("Keep", [("01", "01")]), ("Remove", [])])
def test_removing_a_subject_asks_first_and_lists_what_goes(driver, monkeypatch, reply, left):
    asked = []

    def respond(box):
        asked.append(box.text())
        next(button for button in box.buttons() if button.text() == reply).click()

    monkeypatch.setattr(QMessageBox, "exec", respond)
    click(driver.window.study, "Remove subject")
    driver.settle()
    assert "Recordings: 1, models: 2" in asked[0] and "sourcedata/bcigui/sub-01" in asked[0]
    assert whose(driver) == left
    assert bool(driver.experiment.model) == bool(left)

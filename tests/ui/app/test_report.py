"""The study's report and its methods across subjects, through the window."""

from dataclasses import replace

from PyQt6.QtCore import Qt

from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.session.study import steps
from bcigui.ui.study.report_dialog import ReportDialog
from tests.design.helpers import BRIEF
from tests.helpers import short
from tests.ui.app.helpers import click
from tests.ui.app.test_study import confirm, connect, dialog


def shown_report(driver):
    driver.settle()
    return next(each for each in driver.window.findChildren(ReportDialog) if each.isVisible())


def test_the_report_is_made_beside_the_window_and_saved(run, driver, answer, tmp_path):
    click(driver.window, "Study")
    driver.settle()
    study = driver.window.study
    click(study, "Report")
    click(study.findChild(ReportDialog), "Cancel")
    driver.settle()
    click(study, "Report")
    report = shown_report(driver)
    assert "was simulated" in report.cautions.label.text()
    report.picker.setCurrentItem(report.picker.findItems("ERD maps", Qt.MatchFlag.MatchExactly)[0])
    assert [panel.title for panel in report.view.figure.panels] == ["left hand", "right hand"]
    answer(tmp_path / "ours.html")
    click(report, "Save")
    driver.settle()
    assert 'download="erd-maps.svg"' in (tmp_path / "ours.html").read_text("utf-8")
    report.close()

    study.more.menu().actions()[-1].trigger()
    form = dialog(driver).settings
    form.set_value(replace(form.value(), cv="halves"))
    confirm(driver)
    summary, subjects = (report := shown_report(driver)).view.figure.panels
    assert [row[0] for row in summary.rows] == ["auto", "csp"] and subjects.rows[0][:2] == (
        "01",
        "12",
    )
    report.close()
    study.close()


def test_the_resting_predictor_shows_after_rest_with_open_eyes(driver):
    rest = short("rest", rest_time=24.0, **BRIEF)
    steps.choose_plan(driver.experiment, SessionPlan("Ours", (RunStep(rest),)))
    connect(driver, seed=1)
    driver.press("Rest")
    driver.finish_run()
    label = driver.window.calibration.working
    assert label.isVisible() and "dB above the noise (95 % interval" in label.text()

"""Subjects, sessions, plans and the study's table, through the window."""

import datetime
from dataclasses import replace

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QDialogButtonBox, QLineEdit

import bcigui
from bcigui.paradigms import codes
from bcigui.paradigms.calibration.preparation import RestProtocol
from bcigui.paradigms.session_plan import RunStep, SessionPlan, TrainingStep
from bcigui.session.study.export import study_rows
from bcigui.session.study.subject import ModelInUse
from bcigui.storage.bids.own_sidecar import read_sidecar, update_run
from bcigui.storage.preferences import Preferences
from bcigui.storage.study.run_records import read_run
from bcigui.ui.controls.dialogs import FormDialog
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings
from tests.helpers import bids_errors, plan_for_everyone, short, stored
from tests.ui.app.helpers import choose, click, go_to_feedback, retype, start_calibration

pytestmark = pytest.mark.usefixtures("no_process")
BRIEF = {"instructions_time": 0, "countdown": 0, "end_time": 0}
CALIBRATION = short("imagery", trials_per_class=6, cue_time=2.0, blank_time=(0.4, 0.5), **BRIEF)
CURSOR = short("cursor", trials=4, **BRIEF)
PLAN = SessionPlan(
    "Short",
    (
        RunStep(RestProtocol(eyes="closed", rest_time=5, **BRIEF)),
        RunStep(CALIBRATION),
        TrainingStep(settings={"method": "csp"}),
        RunStep(CURSOR, runs=2, learner="keep"),
    ),
)


def pick(driver, menu, caption):
    menu.list_entries()
    choose(menu, caption)
    driver.settle()


def dialog(driver):
    return next(d for d in driver.window.findChildren(FormDialog) if d.isVisible())


def confirm(driver, **values):
    """Fill in the dialog that is open, and press OK."""
    if values:
        form = dialog(driver).findChild(SettingsForm)
        form.set_value(replace(form.value(), **values))
    dialog(driver).buttons.button(QDialogButtonBox.StandardButton.Ok).click()
    driver.settle()


def connect(driver, seed):
    driver.window.tabs.setCurrentIndex(0)
    form = driver.window.amplifier.picker.simulator.form
    form.set_value(SimulatorSettings(n_channels=8, sfreq=100, seed=seed))
    driver.window.amplifier.connect_source()
    driver.press("Next")


def test_two_people_over_three_days(open_driver, tmp_path):
    gains, bands = {"01": 1.5, "02": 0.7}, {"01": (8.0, 14.0), "02": (9.0, 26.0)}
    for day in (1, 2, 3):
        driver = open_driver(preferences=Preferences(tmp_path / "preferences.json"), last=day > 1)
        window, experiment = driver.window, driver.experiment
        for label in gains:
            if day == 1:
                pick(driver, window.chooser.subject, "New subject")
                assert dialog(driver).findChild(QLineEdit).text() == label
                confirm(driver, age=20 + int(label), group=f"group {label}")
            else:
                pick(driver, window.chooser.subject, f"Subject {label}")
            assert window.chooser.session.currentText() == f"Session 0{day} (new)"
            connect(driver, seed=10 * day + int(label))
            if day == 1:
                assert (experiment.model, window.feedback.tuning.value().gain) == (None, 1)
                window.calibration.editor.set_value(CALIBRATION)
                driver.press("Start")
                driver.finish_run()
                driver.press("Next")
                form = window.training.form
                form.set_value(replace(form.value(), method="csp", band=bands[label]))
                driver.press("Train")
                window.feedback.tuning.control("gain").setValue(gains[label])
            elif day == 2 and label == "01":
                choose(window.feedback.learner, "Learn")
            learns = label == "01" and day > 1
            made_on = day - 1 if label == "01" and day == 3 else 1
            history = experiment.model.model.history
            assert (history.person.subject, history.session) == (label, f"0{made_on}")
            assert window.feedback.tuning.value().gain == gains[label]
            assert window.training.form.value().band == bands[label]
            assert window.feedback.learner.currentText() == ("Learn" if learns else "Adapt")
            window.tabs.setCurrentWidget(window.feedback)
            assert (
                window.feedback.tiles.values["Hits"].text(),
                window.feedback.caution.isVisible(),
            ) == ("–", False)
            window.feedback.editor.set_value(CURSOR)
            driver.press("Start")
            driver.finish_run()
        if day < 3:
            window.shut_down()
            for path in (tmp_path / "study").rglob("*.vhdr"):
                yesterday = read_run(path).local_start - datetime.timedelta(days=1)
                update_run(path, {"started": yesterday.isoformat()})
    click(window, "Study")
    driver.settle()
    rows = study_rows(window.study.table)
    keys = ("subject", "session", "task", "model", "n_trials", "n_void", "age", "real")
    assert [tuple(row[key] for key in keys) for row in rows] == [
        ("01", "01", "imagery", None, 12, 0, 21, False),
        ("01", "01", "cursor", "model-01", 4, 0, 21, False),
        ("01", "02", "cursor", "model-01 of session 01", 4, 0, 21, False),
        ("01", "03", "cursor", "model-01 of session 02", 4, 0, 21, False),
        ("02", "01", "imagery", None, 12, 0, 22, False),
        ("02", "01", "cursor", "model-01", 4, 0, 22, False),
        ("02", "02", "cursor", "model-01 of session 01", 4, 0, 22, False),
        ("02", "03", "cursor", "model-01 of session 01", 4, 0, 22, False),
    ]
    grid, rates = window.study.grid, [row["hit_rate"] for row in rows if row["task"] == "cursor"]
    cells = [grid.item(row, column).text() for row in (0, 1) for column in (2, 3, 4)]
    assert cells == [f"{100 * rate:.0f}\xa0% simulated" for rate in rates]
    assert window.study.course.curves.series[0].y.tolist() == [100 * rate for rate in rates[3:]]
    window.study.close()
    assert bids_errors(tmp_path / "study") in ([], None)


def test_the_blue_button_walks_through_a_plan_and_goes_on_after_a_crash(open_driver):
    driver = open_driver()
    plan_for_everyone(driver.experiment, PLAN)
    connect(driver, seed=0)
    assert driver.window.calibration.plan_line.text() == "Step 1 of 5\n2 min left"
    for caption in ("Rest, eyes closed", "Motor imagery"):
        driver.press(caption)
        driver.finish_run()
    driver = open_driver()  # the first was never closed
    connect(driver, seed=1)
    driver.press("Train")
    assert driver.window.tabs.currentWidget() is driver.window.training
    assert driver.experiment.model.model.method == "csp"
    driver.press("Cursor task (Keep the model), run 1 of 2")
    driver.play(1)
    driver.press("Abort")
    driver.finish_run()
    for act in (lambda: click(driver.window, "Skip step"), lambda: click(driver.window, "Back")):
        act()
    driver.press("Cursor task (Keep the model), run 1")
    run = driver.experiment.run
    driver.finish_run()
    click(driver.window, "Skip step")
    assert (stored(run.path)["plan_step"], run.plan.learner) == (4, "keep")
    assert driver.window.feedback.plan_line.text() == "The plan is complete."
    assert not [
        each for each in driver.window.feedback.bar.buttons if each.isEnabled() and each.isVisible()
    ]
    log = [
        (each["action"], each.get("step")) for each in driver.experiment.session.record["plan_log"]
    ]
    assert log == [
        ("chosen", None), ("done", 1), ("done", 2), ("done", 3), ("aborted", 4), ("skipped", 4),
        ("repeated", 4), ("done", 4), ("skipped", 5),
    ]  # fmt: skip
    driver.experiment.open_next_session()
    assert driver.experiment.progress.plan is None  # a later day has a plan of its own
    driver.experiment.open_next_session("02")
    assert (driver.experiment.progress.plan, driver.experiment.progress.place) == (PLAN, 0)


def test_a_plan_is_made_in_the_window(driver):
    pick(driver, driver.window.chooser.plan, "New plan")
    editor = dialog(driver)
    confirm(driver)
    assert "no name" in editor.problem.text()
    editor.name.setText("Mine: a/b")
    actions = {action.text(): action for action in editor.add_button.menu().actions()}
    for caption in ("Training", "Rest", "Feedback: Cursor task"):
        actions[caption].trigger()
    editor.form.runs.setValue(3)
    choose(editor.form.learner, "Learn")
    editor.list.setCurrentRow(1)
    click(editor, "Up")
    editor.list.setCurrentRow(1)
    choose(editor.form.training.method, "CSP + LDA")
    confirm(driver)
    plan = driver.experiment.progress.plan
    assert [step.title for step in plan.steps] == [
        "Rest, eyes open",
        "Train",
        "Cursor task (Learn)",
    ]
    assert (plan.steps[1].settings, plan.steps[2].runs) == ({"method": "csp"}, 3)
    click(driver.window, "This session only")
    pick(driver, driver.window.chooser.plan, "No plan")
    driver.experiment.open_next_session("02")
    assert driver.experiment.progress.plan is None
    pick(driver, driver.window.chooser.plan, "Mine")
    click(driver.window, "For everyone")
    driver.experiment.open_next_session("03")
    assert driver.experiment.progress.plan == plan


def test_under_a_plan_the_tab_shows_that_and_one_button(driver):
    plan_for_everyone(driver.experiment, replace(PLAN, steps=PLAN.steps[1:]))
    connect(driver, seed=0)
    tab = driver.window.calibration
    assert [each.text() for each in tab.bar.buttons if each.isVisible()] == ["Motor imagery"]
    assert (tab.plan_view.steps.count(), tab.editor.isVisible()) == (4, False)
    assert "Classes: left, right" in tab.plan_view.settings.text()
    assert tab.tiles.values["Trials"].text() == "0 of 12"
    click(tab, "Do something outside the plan")
    assert tab.editor.isVisible() and tab.bar.buttons[0].text().startswith("Start")


def test_a_damaged_plan_costs_only_itself(driver, tmp_path):
    plan_for_everyone(driver.experiment, PLAN)
    next(tmp_path.rglob("short.toml")).write_text("steps = [", "utf-8")
    driver.experiment.open_next_session("02")
    assert 'The plan "short.toml" cannot be used' in driver.window.message.label.text()
    driver.experiment.messages.clear()
    pick(driver, driver.window.chooser.plan, "First day")
    click(driver.window, "This session only")
    assert driver.experiment.progress.title == "Rest, eyes open"


def test_notes_reference_and_ground_reach_the_recordings(driver):
    run = start_calibration(driver, replace(CALIBRATION, trials_per_class=1))
    driver.play(1)
    driver.window.note.begin()
    driver.play(2)
    retype(driver.window.note, "door slammed")
    driver.finish_run()
    note = next(e for e in bcigui.read_recording(run.path).events if e.label == codes.NOTE)
    assert (note.details["text"], note.sample) == ("door slammed", pytest.approx(250, abs=15))
    click(driver.window, "Notes")
    confirm(driver, reference="FCz", ground="AFz", notes="slept badly")
    assert [read_sidecar(run.path)[key] for key in ("EEGReference", "EEGGround")] == ["FCz", "AFz"]
    driver.experiment.open_next_session()
    assert vars(driver.experiment.session.details) == {
        "reference": "FCz",
        "ground": "AFz",
        "notes": "",
    }


def test_a_practice_with_real_movements_is_offered_and_never_trained_on(driver):
    connect(driver, seed=0)
    driver.press("Practise")
    run = driver.experiment.run
    driver.finish_run()
    counts = bcigui.read_recording(run.path).event_counts()
    assert (counts[codes.PRACTICE], "S  1" in counts) == (6, False)
    assert not driver.window.training.recordings.entries


def test_a_double_click_on_abort_does_nothing_more(driver, model_file):
    tab = go_to_feedback(driver, model_file)
    driver.press("Start")
    driver.play(12)
    abort = tab.bar.buttons[2]
    place = abort.mapTo(driver.window, abort.rect().center())
    abort.click()
    driver.finish_run()
    QTest.mouseDClick(driver.window.childAt(place), Qt.MouseButton.LeftButton)
    assert not (driver.experiment.run or driver.experiment.training.running)


def test_an_edit_moves_no_button_and_is_said_to_be_unused(run, driver):
    tab = driver.window.training
    driver.window.tabs.setCurrentWidget(tab)
    choose(tab.form.method, "CSP + LDA")
    driver.press("Train")

    def places():
        for _ in range(5):  # each pass of the event loop updates one level of nested layouts
            driver.settle()
        return [(button.text(), button.mapTo(tab, QPoint())) for button in tab.bar.buttons[:2]]

    before = places()
    assert not tab.outdated.isVisible()
    tab.form.settings.control("regularise").click()
    assert places() == before
    assert 'differs in the setting "Regularise CSP"' in tab.outdated.label.text()
    choose(tab.form.method, "Riemannian")
    box = tab.form.settings.control("regularise")
    assert (box.isEnabled(), box.text()) == (False, "Regularise CSP (not used)")
    assert not tab.form.settings.control("best_pair").isEnabled()


def test_any_channel_s_spectrum_and_erd_can_be_asked_for(run, driver):
    driver.window.tabs.setCurrentIndex(2)
    driver.press("Train")
    page = driver.window.training.results.figure_page
    for title in ("Spectra, Laplacian", "Spectra, raw", "ERD curves"):
        driver.window.training.results.show_figure(title)
        before = page.view.figure.panels[0].series[0].y
        choose(page.channels[0], "Fz")
        choose(page.channels[2], "C4")
        panels = page.view.figure.panels
        assert (panels[0].title, panels[2].title) == ("Fz", "C4")
        assert (panels[0].series[0].y != before).any()


def test_three_long_banners_leave_the_window_on_the_screen(driver, model_file):
    tab = go_to_feedback(driver, model_file)
    for banner in (driver.window.message, driver.window.alarm, tab.caution):
        banner.show_message("A long message. " * 30, "warning")
    driver.settle()
    assert (driver.window.width(), driver.window.height()) == (1366, 768)
    assert driver.window.minimumSizeHint().height() < 500


def test_figures_and_curve_belong_to_the_model_in_use(driver, model, model_file):
    tab = go_to_feedback(driver, model_file)
    tab.editor.set_value(CURSOR)
    driver.press("Start")
    driver.finish_run()
    assert tab.tiles.values["Hits"].text().endswith("of 4")
    assert len(tab.learning.curves.x) == 4
    other = replace(model, paradigm="mental-tasks", branches=model.branches[:1])
    driver.experiment.models.use(ModelInUse(other))
    assert (tab.tiles.values["Hits"].text(), tab.learning.curves) == ("–", None)

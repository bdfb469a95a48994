from dataclasses import replace

import pytest
from PyQt6.QtWidgets import QDialogButtonBox

import bcigui
from bcigui.decoding.history import FittedRun, History
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.session.study.subject import ModelInUse
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.marks import write_marks
from bcigui.storage.preferences import Preferences
from bcigui.ui.tabs.training.reading import ReadingDialog
from tests.helpers import short
from tests.ui.app.helpers import click, retype

pytestmark = pytest.mark.usefixtures("no_process")


def training_tab(driver):
    tab = driver.window.training
    driver.window.tabs.setCurrentWidget(tab)
    tab.form.method.setCurrentIndex(tab.form.method.findData("csp"))
    tab.form.settings.set_value(replace(tab.form.settings.value(), cv="halves"))
    return tab


def summary(driver):
    driver.settle()
    return driver.experiment.model.model.summary


def history(driver):
    driver.settle()
    return driver.experiment.model.model.history


def test_a_dragged_band_makes_the_accuracy_optimistic_while_it_is_in_use(run, open_driver):
    driver = open_driver()
    tab = training_tab(driver)
    driver.press("Train")
    assert not history(driver).dragged
    tab.results.retrain_requested.emit({"band": (9.5, 14.0)})
    assert summary(driver)["band"] == [9.5, 14]
    assert "optimistic" in tab.results.verdict.text()

    restarted = open_driver()
    tab = restarted.window.training
    tab.train()
    assert (summary(restarted)["band"], history(restarted).dragged) == ([9.5, 14], ("band",))
    assert restarted.experiment.model.name == "model-03"
    assert "optimistic" in tab.bar.hint.text()
    tab.form.settings.set_value(replace(tab.form.settings.value(), band=None))
    tab.train()
    assert not history(restarted).dragged


def test_a_drag_does_not_train_on_files_that_the_model_never_saw(run, driver, model_file):
    model = bcigui.load_model(model_file)
    driver.experiment.models.use(
        ModelInUse(replace(model, history=History(runs=(FittedRun("monday.edf"),))))
    )
    training_tab(driver).results.retrain_requested.emit({"window": (1.0, 2.5)})
    with pytest.raises(BciguiError, match=r"monday\.edf.*cannot be found"):
        driver.settle()


def test_a_model_that_is_older_than_the_marks_says_so(run, driver):
    def mark(marks):
        write_marks(run, marks)
        driver.experiment.session.refresh()
        driver.settle()

    tab = training_tab(driver)
    driver.press("Train")
    mark(Marks(((10.0, 8.0),), ("C3",)))
    assert "what is marked bad in imagery, run 01" in tab.outdated.label.text()
    driver.press("Train")
    assert not tab.outdated.isVisible()
    assert summary(driver)["n_trials"] < 24
    assert "C3" not in driver.experiment.model.model.channels
    driver.experiment.models.load(driver.experiment.model.path)
    driver.settle()
    assert not tab.outdated.isVisible()
    mark(Marks())
    assert tab.outdated.isVisible()


def test_a_learned_starter_is_listed_checked_and_retrained(driver):
    driver.press("Connect")
    driver.window.tabs.setCurrentIndex(3)
    driver.experiment.set_learner("learn")
    driver.window.feedback.editor.set_value(short("cursor", trials=20))
    driver.press("Start without")
    driver.finish_listening()
    driver.finish_run()
    tab, learned = driver.window.training, driver.experiment.model
    assert learned.evidence.figures
    assert [entry.record.kind for entry in tab.recordings.entries] == ["feedback"]
    driver.window.show_study()
    driver.settle()
    view = driver.window.study.session
    methods = [view.models.item(row, 2).text() for row in range(2)]
    assert methods == ["starter", "starter, learned from 20 trials"]
    assert [view.runs.item(row, 5).text() for row in range(2)] == ["–", "20"]
    driver.window.study.close()
    click(driver.window, "Retrain")
    assert summary(driver)["n_trials"] == 20
    assert driver.experiment.model.model.method == "auto"


def test_the_study_names_failed_electrodes_and_void_trials(run, driver):
    failures = [
        {"channel": "C3", "fault": "noisy", "time": 65.2},
        {"channel": "Cz", "fault": "flat", "time": 80},
    ]
    update_run(run, {"electrode_failures": failures, "n_void": 2})
    driver.window.show_study()
    driver.settle()
    view = driver.window.study.session
    assert [view.runs.item(0, column).text() for column in (5, 6, 7)] == [
        "24",
        "2",
        "electrodes failed",
    ]
    assert "C3 (noisy) at 65 s and Cz (flat) at 80 s" in view.about.text()
    driver.window.study.close()


@pytest.fixture
def table(calibration, tmp_path):
    """A CSV file that states no rate, with the cues in one column and their opposite in another."""
    recording, path = bcigui.read_recording(calibration), tmp_path / "table.csv"
    rows = [recording.names.index(name) for name in ("C3", "Cz", "C4")]
    cues = {"S  1": "left,right", "S  2": "right,left"}
    cues = {e.sample: cues[e.label] for e in recording.events if e.label in cues}
    lines = [
        f"{a:.2f},{b:.2f},{c:.2f},{cues.get(i, ',')}"
        for i, (a, b, c) in enumerate(recording.data[rows].T.tolist())
    ]
    path.write_text("\n".join(["C3,Cz,C4,Marker,Mirror", *lines]))
    return path


def give_rate(driver, text):
    dialog = next(d for d in driver.window.findChildren(ReadingDialog) if d.isVisible())
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    retype(dialog.rate, "0")
    assert dialog.isVisible() and not ok.isEnabled()
    retype(dialog.rate, text)
    driver.settle()


def choose(box, text):
    box.setCurrentIndex(box.findText(text))
    box.activated.emit(box.currentIndex())


def test_rate_and_cue_column_stay_with_the_file(open_driver, table):
    preferences = Preferences()
    driver = open_driver(preferences=preferences)
    tab = training_tab(driver)
    driver.window.take_files([table])
    driver.settle()
    give_rate(driver, "250 Hz")
    options = tab.recordings.options
    assert options.cues.currentText() == "Automatic: Marker" and "250 Hz" in options.answers.text()
    choose(options.cues, "Mirror")
    driver.press("Train")
    assert history(driver).runs[0].read_with == {"sfreq": 250, "events": "Mirror"}
    assert summary(driver)["recorded_sfreq"] == 250

    elsewhere = open_driver()
    elsewhere.experiment.training.train_with_dragged({"band": (9.0, 14.0)})
    assert elsewhere.experiment.model.name == "model-01"
    assert history(elsewhere).runs[0].read_with == history(driver).runs[0].read_with
    assert elsewhere.experiment.model.name == "model-02"

    driver.window.amplifier.replay(table)
    driver.settle()
    assert driver.experiment.connection.info.sfreq == 250
    assert driver.window.amplifier.picker.replay.options.cues.currentText() == "Mirror"


def test_a_replay_asks_for_the_rate_and_again_for_another_file_of_that_name(driver, table):
    for rate in (250, 128):
        driver.window.take_files([table])
        with pytest.raises(BciguiError, match="sampling rate"):
            driver.settle()
        give_rate(driver, str(rate))
        assert driver.experiment.connection.info.sfreq == rate
        table.write_text(table.read_text()[:50_000].rpartition("\n")[0])


def test_a_board_takes_its_commands(driver):
    page = driver.window.amplifier.picker.board
    page.form.control("config_board").insert("x1060110X")
    page.form.control("other_info").insert("8")
    settings = page.opener().args[0]
    assert (settings.config_board, settings.other_info) == ("x1060110X", "8")

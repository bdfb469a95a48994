"""The way through the four tabs, and back to it the next day."""

import shutil
from dataclasses import replace

import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtTest import QTest

import bcigui
from bcigui.errors import BciguiError
from bcigui.storage.study.participants import Participant
from bcigui.ui.tabs.amplifier.source_picker import SimulatorSettings
from tests.helpers import short, stored, summary
from tests.ui.app.helpers import click, find_button, go_to_feedback, retype, start_calibration


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    keys = (Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *keys))


def test_seven_clicks_lead_from_the_amplifier_to_the_cursor(driver, open_driver, answer, tmp_path):
    window = driver.window
    for caption in ("Connect", "Next", "Start run 1", "Next", "Train", "Next", "Start"):
        click(window, caption)
        driver.play(2)
        recording = driver.experiment.run is not None
        driver.bridge.tick(everything=True)
        assert ("Recording" in window.status.recording.text()) == recording
        driver.finish_run()
    assert window.status.source.text() == "Source: Simulated subject"
    assert window.status.rate.text() == "Rate: 250.0 Hz"
    assert window.status.model.text() == "Model: model-01"
    hits, _, n_trials = window.feedback.tiles.values["Hits"].text().split()
    assert int(n_trials) == 24
    assert int(hits) >= 21

    click(window, "Retrain")
    driver.settle()
    assert window.tabs.currentWidget() is window.training
    assert driver.experiment.model.model.summary["n_trials"] == 48
    answer(tmp_path / "report")
    click(window, "Report")
    driver.settle()
    assert "has driven no feedback run" in (tmp_path / "report.html").read_text(encoding="utf-8")

    tomorrow = open_driver()
    assert len(tomorrow.experiment.session.overview.runs) == 2
    assert tomorrow.experiment.model.evidence.figures
    tomorrow.press("Connect")
    tomorrow.window.tabs.setCurrentIndex(3)
    tomorrow.press("Start")
    assert tomorrow.experiment.run.plan.model.name == "model-02"


def test_what_cannot_be_used_yet_says_why(driver):
    window = driver.window
    for index, caption, reason in [
        (1, "Start", "Connect"),
        (2, "Train", "recording"),
        (3, "Start", "model"),
    ]:
        window.tabs.setCurrentIndex(index)
        button = find_button(window, caption)
        assert not button.isEnabled()
        assert reason in button.toolTip()
        assert reason in window.tabs.currentWidget().bar.hint.text()


def test_pause_resume_and_abort(driver):
    run = start_calibration(driver)
    driver.play(1)
    driver.press("Skip")
    driver.play_until(lambda: run.machine.intent.task)
    driver.press("Pause")
    driver.play(20)
    assert summary(run)["n_trials"] == 0
    driver.press("Resume")
    driver.play_until(lambda: summary(run)["n_trials"] == 2)
    driver.press("Abort")
    driver.finish_run()
    assert sum(bar.value() for bar in driver.window.calibration.progress.bars.values()) == 2
    about = stored(run.path)
    assert (about["aborted"], about["n_void"], about["n_trials"]) == (True, 1, 2)
    assert find_button(driver.window, "Start run 1").isEnabled()
    driver.window.tabs.setCurrentIndex(2)
    with pytest.raises(BciguiError, match=r"too few trials|two or more"):
        driver.press("Train")


def test_keys_reach_the_paradigm_and_nothing_else(driver):
    run = start_calibration(driver, short("typing"))
    driver.experiment.connection.acquisition.source.take_presses = (
        list  # the person types, this time
    )
    driver.play_until(lambda: run.machine.status == "trials")
    driver.window.tabs.setCurrentIndex(0)
    field = driver.window.amplifier.display.control("gain")
    for key in "fj":
        driver.play(0.5)
        QTest.keyClick(field, key)
        driver.play(0.5)
    driver.window.tabs.setCurrentIndex(1)
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Escape, Qt.Key.Key_Return):
        QTest.keyClick(driver.window.focusWidget(), key)
    assert summary(run)["trials_per_class"] == {"left": 1, "right": 1}
    assert run.machine.status == "trials"


def test_a_subjects_name_stays_inside_the_folder(driver, tmp_path):
    driver.experiment.add_subject("../../x", Participant())
    run = start_calibration(driver)
    assert run.path.resolve().parents[3] == (tmp_path / "study").resolve()


def test_an_impossible_protocol_says_why(driver):
    driver.press("Connect")
    driver.press("Next")
    driver.window.calibration.editor.form.control("blank_time").focusProxy().setValue(9)
    with pytest.raises(BciguiError, match="shorter time first"):
        driver.press("Start")


def test_a_protocol_is_saved_and_opened(driver, answer, tmp_path):
    editor = driver.window.calibration.editor
    driver.window.tabs.setCurrentIndex(1)
    editor.set_value(short("d2", instructions="Drücken Sie"))
    answer(tmp_path / "mine.toml")
    click(driver.window, "Save")
    editor.set_paradigm("imagery")
    click(driver.window, "Open")
    assert editor.value().instructions == "Drücken Sie"
    assert driver.window.calibration.paradigm.currentData() == "d2"


def test_a_run_is_excluded_and_annotated(driver):
    run = start_calibration(driver, short("imagery", trials_per_class=1))
    driver.finish_run()
    assert len(driver.window.training.recordings.ticked) == 1
    click(driver.window, "Study")
    driver.settle()
    table = driver.window.study.session.runs
    table.item(0, 8).setText("C3 came loose")
    driver.settle()
    table.item(0, 0).setCheckState(Qt.CheckState.Unchecked)
    driver.settle()
    assert not driver.window.training.recordings.entries
    about = stored(run.path)
    assert (about["note"], about["excluded"]) == ("C3 came loose", True)
    with pytest.raises(BciguiError, match="holds no recording"):
        bcigui.train(run.path.parent)
    driver.window.study.close()


def test_dropped_files_are_mapped_trained_and_compared(driver, calibration, tmp_path):
    shutil.copytree(calibration.parents[3], tmp_path / "päth 脑")
    tab = driver.window.training
    drop(driver.window, tmp_path / "päth 脑")
    driver.settle()
    assert tab.events.mapping() == {"S  1": "left", "S  2": "right"}
    tab.events.boxes["S  2"].setCurrentText("tongue")
    tab.form.method.setCurrentIndex(tab.form.method.findData("csp"))
    tab.form.settings.set_value(replace(tab.form.settings.value(), cv="halves"))
    driver.press("Train")
    assert driver.experiment.model.model.classes == ("left", "tongue")
    tab.results.compare_requested.emit()
    driver.settle()
    assert "Compare" in [figure.title for figure in driver.experiment.model.evidence.figures]
    assert len(driver.experiment.session.overview.models) == 1


def test_training_can_be_cancelled(driver, calibration):
    drop(driver.window, calibration, calibration)
    driver.settle()
    click(driver.window, "Train")
    click(driver.window, "Cancel")
    driver.settle()
    assert driver.experiment.model is None
    assert find_button(driver.window, "Train").isEnabled()


@pytest.mark.parametrize("name", ["empty.edf", "notes.docx", "broken.bcigui", "broken.toml"])
def test_a_useless_file_is_named(driver, tmp_path, name):
    (tmp_path / name).write_text("" if "empty" in name else "no such thing")
    drop(driver.window, tmp_path / name)
    with pytest.raises(BciguiError, match=name):
        driver.settle()


def test_a_model_that_does_not_fit_names_the_channels(driver, model_file):
    driver.window.amplifier.picker.simulator.form.set_value(SimulatorSettings(n_channels=8))
    tab = go_to_feedback(driver, model_file)
    assert "This model needs" in tab.caution.label.text()
    assert not tab.bar.buttons[0].isEnabled()
    assert find_button(tab, "Start without calibration").isEnabled()


def test_the_bias_moves_the_cursor_in_free_play(driver, model_file):
    tab = go_to_feedback(driver, model_file)
    tab.editor.set_value(short("cursor", mode="free"))
    driver.press("Start")
    tab.tuning.control("bias").setValue(-2)
    driver.play(12)
    assert tab.mirror.scene.position[0] < -0.9
    driver.press("Stop")
    driver.finish_run()
    assert not bcigui.read_recording(tab.last_run.path).run.deviations.count("aborted")


def test_a_dropped_recording_is_replayed_and_its_cues_are_followed(driver, calibration, model_file):
    drop(driver.window, calibration)
    drop(driver.window, model_file)
    driver.window.tabs.setCurrentIndex(3)
    driver.press("Start")
    driver.finish_run()
    assert summary(driver.window.feedback.last_run)["n_trials"] == 24


def test_retraining_in_a_new_session_brings_back_the_models_recordings(run, driver):
    driver.window.tabs.setCurrentIndex(2)
    driver.press("Train")
    driver.experiment.open_next_session()
    driver.window.tabs.setCurrentIndex(0)
    # With the calibration's seed the simulator would repeat its EEG, which counts only once.
    driver.window.amplifier.picker.simulator.form.set_value(SimulatorSettings(seed=1))
    driver.press("Connect")
    driver.window.tabs.setCurrentIndex(3)
    driver.window.feedback.editor.set_value(short("cursor", trials=4))
    driver.press("Start")
    driver.finish_run()
    assert "model-01 of session 01" in driver.window.training.title.text()
    click(driver.window, "Retrain")
    driver.settle()
    assert driver.experiment.model.model.summary["n_trials"] == 28


def test_bare_numbers_are_flagged_as_a_guess_and_a_channel_table_keeps_to_its_files(
    driver, real_data
):
    tab, folder = driver.window.training, real_data / "three-class"
    drop(driver.window, *sorted(folder.glob("*.xdf"))[:2])
    driver.settle()
    tab.recordings.use_channel_table(folder / "channels.tsv")
    driver.press("Train")
    assert tab.guess.isVisible()
    assert "Berlin convention" in tab.results.warnings.label.text()
    assert "C3" in driver.experiment.model.model.channels
    next(iter(tab.events.boxes.values())).setCurrentText("idle")
    assert not tab.guess.isVisible()
    drop(driver.window, real_data / "typing")
    driver.settle()
    assert [file.channel_table for file in tab.recordings.files()][1:] == [
        folder / "channels.tsv",
        None,
    ]


def test_other_classes_start_a_new_block(driver):
    start_calibration(driver, short("imagery", trials_per_class=1))
    driver.finish_run()
    assert driver.window.calibration.bar.buttons[0].text() == "Next: Training"
    driver.window.calibration.editor.set_value(short("imagery", classes=("left", "foot")))
    assert driver.window.calibration.bar.buttons[0].text() == "Start run 1 of 1"


def test_an_emptied_field_keeps_its_value(driver):
    gain = driver.window.feedback.tuning.control("gain")
    retype(gain, "2")
    retype(gain, " ")
    gain.interpretText()
    assert gain.value() == 2


def test_retraining_after_a_restart_keeps_the_models_settings(run, driver, open_driver):
    driver.window.tabs.setCurrentIndex(2)
    form = driver.window.training.form.settings
    form.set_value(replace(form.value(), band=(10, 14), exclude="C3"))
    driver.press("Train")
    restarted = open_driver()
    restarted.press("Connect")
    restarted.window.tabs.setCurrentIndex(3)
    restarted.window.feedback.editor.set_value(short("cursor", trials=2))
    restarted.press("Start")
    restarted.finish_run()
    click(restarted.window, "Retrain")
    restarted.settle()
    model = restarted.experiment.model.model
    assert (restarted.experiment.model.name, model.summary["band"]) == ("model-02", [10, 14])
    assert "C3" not in model.channels


def test_the_next_subject_starts_with_clean_forms(driver):
    window = driver.window
    window.feedback.tuning.control("bias").setValue(0.5)
    window.training.form.settings.control("exclude").insert("C3")
    driver.experiment.add_subject("02", Participant())
    assert window.feedback.tuning.value().bias == 0
    assert window.training.form.settings.value().exclude == ""


def test_a_decoder_that_fails_raises_the_alarm_and_can_be_restarted(driver, model_file):
    tab = go_to_feedback(driver, model_file)
    tab.editor.set_value(short("cursor", trials=2))
    driver.press("Start")
    tab.run.decoder.decoder.steps = None
    driver.play(1)
    assert "decoder has stopped" in driver.window.alarm.label.text()
    first = tab.run.writer
    click(driver.window.alarm, "Restart the decoder")
    driver.finish_run()
    first.wait()
    assert not driver.window.alarm.isVisible()
    assert summary(tab.last_run)["n_trials"] == 2

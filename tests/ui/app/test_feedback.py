"""The Feedback and Calibration tabs when the signal fails, and when there is no calibration."""

from dataclasses import replace

import numpy as np

from tests.helpers import assert_replays_exactly, short, summary
from tests.ui.app.helpers import choose, click, find_button, go_to_feedback, start_calibration


def test_three_clicks_start_a_cursor_that_learns(driver):
    window, tab = driver.window, driver.window.feedback
    tab.editor.set_value(short("cursor", trials=6))
    driver.press("Connect")
    window.tabs.setCurrentWidget(tab)
    assert not tab.bar.buttons[0].isEnabled()  # the blue button waits for a trained model
    tab.with_foot.click()
    click(window, "Start without calibration")
    driver.play(1)
    assert "listens" in tab.bar.hint.text()
    assert not find_button(tab, "Skip").isEnabled()
    driver.finish_listening()
    driver.play_until(lambda: any(getattr(tab.mirror.scene, "position", ())))
    assert driver.clock.now() < 30
    assert [target.name for target in tab.mirror.scene.targets] == ["left", "right", "foot"]
    assert tab.learner.currentData() == "learn"
    driver.finish_run()
    driver.bridge.tick(everything=True)
    hits = [trial["hit"] for trial in summary(tab.last_run)["outcomes"]]
    chance, curve = tab.learning.curves.series
    np.testing.assert_allclose(curve.y, 100 * np.cumsum(hits) / np.arange(1, 7))
    np.testing.assert_allclose(chance.y, 100 / 3)
    assert window.status.model.text() == "Model: model-02"


def test_a_run_gives_the_stage_the_room_and_ends_without_a_banner(driver, model_file):
    window, tab = driver.window, go_to_feedback(driver, model_file)
    assert window.amplifier.bar.buttons[0].text() == "Next: Feedback"
    bars = (tab.area.verticalScrollBar(), tab.side.area.verticalScrollBar())
    for task in ("speller", "menu", "cursor"):
        tab.application.buttons[task].click()
        driver.settle()
        driver.settle()
        assert [bar.maximum() for bar in bars] == [0, 0], task
    driver.press("Start")
    driver.play(1)
    for banner in (window.alarm, window.message):
        banner.show_message("Something is wrong.", "warning")
    driver.settle()
    driver.settle()
    assert window.alarm.y() == window.message.y()
    assert list(tab.tiles.values) == ["Hits", "Hit rate", "Trials", "Void"]
    assert tab.mirror.height() >= 350 and not any(bar.maximum() for bar in bars)
    assert tab.tuning.isVisible() and not tab.trace.isVisible()
    click(tab, "Decoder output")
    assert tab.trace.isVisible() and "Bits per minute" in tab.result.lesser.text()
    driver.press("Abort")
    driver.finish_run()
    assert "is saved as" in window.status.currentMessage() and not window.message.isVisible()
    entry, today = driver.experiment.session.overview.runs[-1], driver.experiment.session.path
    assert entry.title_in(today) == "cursor, run 01"
    assert entry.title_in(replace(today, session="03")) == "session 01: cursor, run 01"


def test_a_fourth_target_brings_a_vertical_bias_that_counts_as_retuning(driver):
    window, tab = driver.window, driver.window.feedback
    tab.editor.set_value(short("cursor", trials=4))
    driver.press("Connect")
    window.tabs.setCurrentWidget(tab)
    vertical = tab.tuning.control("vertical_bias")
    assert not tab.with_hands.isVisible()
    tab.with_foot.click()
    assert not vertical.isVisible()
    tab.with_hands.click()
    click(window, "Start without calibration")
    driver.finish_listening()
    driver.play_until(lambda: tab.run.machine.steering)
    assert [target.place for target in tab.mirror.scene.targets] == ["left", "right", "down", "up"]
    assert vertical.isVisible()
    vertical.setValue(0.3)
    driver.finish_run()
    record = tab.last_run.record
    assert record.deviations == ("vertical_bias_changed",)
    assert [(t.retuned, t.rebiased) for t in record.trials[:2]] == [(True, True), (False, False)]
    assert driver.experiment.subject.tuning.vertical_bias == 0.3
    assert_replays_exactly(tab.last_run.path)


def test_a_fault_is_switched_on_in_mid_run_and_the_alarm_names_it(driver):
    tab, alarm = driver.window.calibration, driver.window.alarm
    run = start_calibration(driver, short("imagery", trials_per_class=4))
    driver.play(14)
    tab.signal.faults["flat"].trigger()
    driver.play(2)
    driver.bridge.tick(everything=True)
    assert "C4 is flat" in alarm.label.text()
    assert tab.signal.isVisible()
    assert not run.machine.paused
    assert "C4" not in repr(tab.mirror.scene)
    driver.press("Abort")
    driver.finish_run()
    driver.bridge.tick(everything=True)
    assert tab.working.text().startswith("Is it working yet?")
    assert find_button(tab, "Next: Training").isEnabled()  # one may stop early
    assert not alarm.isVisible()


def test_between_runs_the_tab_says_what_has_changed(driver, model_file):
    tab = go_to_feedback(driver, model_file)
    choose(tab.learner, "Keep")
    tab.signal.faults["gain"].trigger()
    driver.play(15)
    driver.bridge.tick(everything=True)
    assert "times the calibration's amplitude" in tab.caution.label.text()
    assert "Adapt" in tab.caution.label.text()


def test_a_replay_of_the_training_data_is_not_taken_for_skill(driver, calibration, model_file):
    driver.window.amplifier.replay(calibration)
    driver.experiment.models.load(model_file)
    driver.window.tabs.setCurrentWidget(driver.window.feedback)
    driver.press("Start")
    assert "which the model was trained on" in driver.window.message.label.text()
    assert summary(driver.experiment.run)["seen_in_training"]


def test_a_stage_that_covers_the_controls_names_the_way_out_but_not_in_a_trial(driver):
    stage, tab = driver.bridge.stage, driver.window.feedback
    choose(tab.stage_options.monitor, "Full screen")
    driver.press("Connect")
    driver.window.tabs.setCurrentWidget(tab)
    driver.press("Start without calibration")
    driver.play(1)
    assert "P pauses" in stage.window._surface.scene.caption
    driver.finish_listening()
    driver.play_until(lambda: tab.run.machine.status == "trials")
    assert not stage.window._surface.scene.caption

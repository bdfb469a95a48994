import shutil
import sys
import threading

import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication

import bcigui
from bcigui.errors import BciguiError
from bcigui.log import log_file
from bcigui.ui.app import SafetyNet
from tests.helpers import short
from tests.ui.app.helpers import click, start_calibration


def test_closing_in_mid_run_asks_first_and_keeps_the_run(driver):
    run = start_calibration(driver)
    driver.play(2)
    for caption, closed in (("Keep recording", False), ("End and quit", True)):
        QTimer.singleShot(0, lambda text=caption: click(QApplication.activeModalWidget(), text))
        assert driver.window.close() == closed
    recording = bcigui.read_recording(run.path)
    assert (recording.n_samples, recording.run.deviations.count("aborted")) == (500, True)


def test_a_vanished_folder_raises_the_alarm_and_offers_another(driver, answer, tmp_path):
    run = start_calibration(driver, short("imagery", trials_per_class=1))
    driver.play(2)
    shutil.move(tmp_path / "study", tmp_path / "gone")
    run.writer.wait()
    driver.play(0.1)
    assert "vanished" in driver.window.alarm.label.text()
    assert driver.window.status.recording.text() == "Not recording"
    answer(tmp_path / "spare")
    click(driver.window.alarm, "Choose another folder")
    driver.finish_run()
    assert not driver.window.alarm.isVisible()
    assert run.path.is_relative_to(tmp_path / "spare")
    assert bcigui.read_recording(run.path).run.n_trials == 2


def test_a_run_that_does_not_fit_on_the_disk_does_not_start(driver, monkeypatch, tmp_path):
    full = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: full)
    with pytest.raises(BciguiError, match="1 MB free"):
        start_calibration(driver)
    assert driver.experiment.run is None


def test_an_unexpected_exception_is_logged_and_the_recording_goes_on(driver, monkeypatch):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    net = SafetyNet(driver.window)
    net.install()
    run = start_calibration(driver, short("imagery", trials_per_class=1))
    QTimer.singleShot(0, lambda: 1 / 0)
    driver.finish_run()
    assert "The recording goes on" in net.dialog.text()
    assert "ZeroDivisionError" in log_file().read_text(encoding="utf-8")
    assert bcigui.read_recording(run.path).run.n_trials == 2
    net.dialog.close()


def test_losing_the_stage_pauses_the_run(driver):
    options = driver.window.calibration.stage_options
    options.monitor.setCurrentIndex(2)
    options.monitor.activated.emit(2)
    run = start_calibration(driver)
    stage = driver.bridge.stage.window
    assert stage.isFullScreen()
    stage.interrupted.emit("The stage's monitor was unplugged.")
    assert run.machine.paused
    assert "unplugged" in driver.window.alarm.label.text()
    assert not stage.isVisible()  # it shares the only monitor with the controls
    driver.press("Resume")
    assert stage.isVisible()
    driver.press("Abort")
    driver.finish_run()
    options.monitor.setCurrentIndex(0)
    options.monitor.activated.emit(0)
    driver.press("Start")
    driver.play(1)
    assert not stage.isVisible()

"""The amplifier check in the window, with a photodiode that looks at the stage's own pixels."""

import json
from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtCore import QRect, QTimer
from PyQt6.QtWidgets import QApplication, QLabel

from bcigui.eeg.channels import Channel, make_channel, pick
from bcigui.eeg.streaming import Chunk
from bcigui.sources.lsl.discovery import StreamDescription
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.clock import Pacer
from bcigui.storage.check_file import latest_check
from tests.ui.app.helpers import choose, click, find_button

RATE = 500


class WithPhotodiode(Source):
    """Its last channel shows the stage's lower left corner, `delay` seconds late."""

    def __init__(self, driver, delay=0.0, names=("C3", "C4")):
        channels = (*map(make_channel, names), Channel("Aux 1", "other"))
        super().__init__(SourceInfo("amp", "lsl", RATE, channels, "amp"))
        self.clock, self.stage, self.delay = driver.clock, driver.bridge.stage.window, delay
        self.pacer, self.sent, self.seen = Pacer(self.clock, RATE), 0, [(-1.0, 0)]
        self.rng = np.random.default_rng(0)
        driver.bridge.stage.frame_shown.connect(self.look)
        driver.experiment.connection.attach(self)

    def look(self):
        if self.stage.isVisible():
            pixel = self.stage.grab(QRect(5, self.stage.height() - 5, 1, 1)).toImage()
            self.seen.append((self.now(), pixel.pixelColor(0, 0).lightness()))

    def now(self):
        return self.clock.now()

    def read(self, timeout):
        first, self.sent = self.sent, self.pacer.wait(self.sent, 0)
        times, (moments, levels) = self.pacer.times(first, self.sent), np.transpose(self.seen)
        data = self.rng.normal(0, 10, (len(self.info.channels), len(times)))
        data[-1] += levels[np.searchsorted(moments, times - self.delay) - 1]
        return Chunk(data.astype(np.float32), times)


def finish_check(driver):
    driver.play(30.1)
    driver.bridge.tick(everything=True)
    driver.settle()
    return " ".join(label.text() for label in driver.window.amplifier.check.findChildren(QLabel))


def test_a_known_delay_is_measured_offered_kept_and_saved_without_eeg(driver, answer, tmp_path):
    WithPhotodiode(driver, delay=0.047)
    view = driver.window.amplifier.check
    choose(view.photodiode, "Photodiode: Aux 1")
    driver.press("Check")
    assert view.isVisible() and driver.bridge.stage.window.isVisible()
    assert "47 ms from cue to signal, with a jitter (SD) of 0 ms" in finish_check(driver)
    assert not driver.bridge.stage.window.isVisible()

    click(view, "Set offset to 47 ms")
    assert driver.window.amplifier.corrections.value().latency == 47
    assert not find_button(view, "Offset is 47 ms").isEnabled()
    assert latest_check(driver.experiment.session.path).latency == 47

    answer(path := tmp_path / "bug.json")
    click(view, "Save")
    assert json.loads(path.read_text())["figures"]["n_samples"] == pytest.approx(15_000, abs=100)
    assert path.stat().st_size < 4000  # a second of one channel would be more


def test_the_check_goes_with_the_subject_who_is_named_after_it(driver):
    WithPhotodiode(driver)
    driver.press("Check")
    assert not driver.bridge.stage.window.isVisible()
    assert "all is well" in finish_check(driver)
    session = replace(driver.experiment.session.path, subject="02")
    driver.experiment.open_session(session)
    driver.press("Next")
    driver.press("Start")
    assert latest_check(session) == latest_check(replace(session, subject="01")) is not None

    driver.experiment.end_run()
    WithPhotodiode(driver)
    driver.settle()
    assert driver.window.amplifier.check.report == latest_check(session)


@pytest.mark.parametrize("presses", [["Stop check"], ["Disconnect"], ["Next", "Start"]])
def test_a_check_that_is_cut_short_leaves_nothing_behind(driver, presses):
    WithPhotodiode(driver)
    choose(driver.window.amplifier.check.photodiode, "Photodiode: Aux 1")
    driver.press("Check")
    driver.play(3)
    for caption in presses:
        driver.press(caption)
    assert not driver.experiment.connection.checker.listening
    assert not driver.bridge.stage.window.isVisible()
    assert latest_check(driver.experiment.session.path) is None


@pytest.mark.parametrize(("reply", "n_eeg"), [("Set to other", 8), ("Keep as EEG", 10)])
def test_choosing_a_cap_asks_about_the_channels_that_it_leaves_unnamed(driver, reply, n_eeg):
    source, asked = WithPhotodiode(driver, names=[f"Ch{n}" for n in range(1, 11)]), []

    def reply_to_question():
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        click(box, reply)

    QTimer.singleShot(0, reply_to_question)
    driver.window.amplifier.channels.caps.textActivated.emit("OpenBCI Cyton 8")
    assert "Ch9 and Ch10" in asked[0]
    assert len(pick(source.info.channels, "eeg")) == n_eeg


def test_the_list_of_streams_never_slips_to_the_next_desk(driver):
    def stream(host, address):
        return StreamDescription("gui", "EEG", 8, 250, False, "id", "float32", host, host, address)

    page = driver.window.amplifier.picker.lsl
    page._list([stream("mine", "gui")])
    page._list([stream("desk", "gui@desk"), stream("mine", "gui@mine")])
    assert page.streams.currentData().host == "mine"
    page._list([stream("desk", "gui")])
    assert page.obstacle == "Choose a stream."
    page._list([stream("desk", "gui@desk"), stream("mine", "gui@mine")])
    assert page.streams.currentData().host == "mine"

import sys
import time

import numpy as np
import pytest
from PyQt6.QtCore import QObject, Qt

from bcigui.paradigms.scenes import Letter, Rhomb
from bcigui.ui.stage.window import FramePacer, StageWindow, tone


@pytest.fixture
def stage(qtbot):
    window = StageWindow()
    qtbot.addWidget(window, before_close_func=StageWindow.dismiss)
    return window


@pytest.mark.parametrize("shown", [True, False])
def test_each_frame_is_asked_for_then_presented_and_none_comes_early(stage, qtbot, shown):
    story, times = [], []
    stage.frame_due.connect(lambda: stage.set_scene(Rhomb((len(story) / 100, 0))))
    stage.frame_due.connect(lambda: story.append("due"))
    stage.presented.connect(lambda moment, _: (story.append("presented"), times.append(moment)))
    if shown:
        stage.open()
    started = time.perf_counter()
    stage.start()
    qtbot.waitUntil(lambda: len(times) > 12)
    stage.stop()
    assert story == ["due", "presented"] * len(times)
    assert times[12] - started > 11 / stage.screen().refreshRate()


def test_a_frame_whose_swap_never_comes_is_late_and_the_frames_go_on(qtbot):
    owner = QObject()
    pacer, lateness = FramePacer(owner), []
    pacer.due.connect(pacer.await_swap)
    pacer.finished.connect(lambda _, late: lateness.append(late))
    pacer.start()
    qtbot.waitUntil(lambda: len(lateness) >= 2)
    pacer.stop()
    assert all(lateness)


def test_neither_escape_nor_a_close_request_ends_a_run(stage, qtbot):
    stage.open(stage.screen())
    stage.start()
    assert stage.isFullScreen() and stage.cursor().shape() == Qt.CursorShape.BlankCursor
    with qtbot.assertNotEmitted(stage.interrupted):
        qtbot.keyClick(stage, Qt.Key.Key_Escape)
    with qtbot.waitSignal(stage.interrupted):
        stage.close()
    assert stage.isVisible()
    stage.stop()
    assert stage.close()


def test_losing_its_monitor_interrupts_and_hides_the_stage(stage, qtbot, qapp):
    stage.open(stage.screen())
    with qtbot.waitSignal(stage.interrupted) as caught:
        qapp.screenRemoved.emit(stage.screen())
    assert "unplugged" in caught.args[0] and not stage.isVisible()
    stage.open()
    assert stage.isVisible() and not stage.isFullScreen()


def test_sound_fails_quietly_without_qt_multimedia(stage, monkeypatch):
    monkeypatch.setitem(sys.modules, "PyQt6.QtMultimedia", None)
    assert not stage.set_sound(True)
    stage.set_scene(Letter("L", cue=True))


def test_a_tone_has_its_pitch_and_no_click():
    samples = np.frombuffer(tone(880), np.int16)
    peak = np.fft.rfftfreq(len(samples), 1 / 48_000)[np.abs(np.fft.rfft(samples)).argmax()]
    assert peak == pytest.approx(880, abs=12) and samples[0] == samples[-1] == 0

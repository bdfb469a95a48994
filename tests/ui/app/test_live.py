"""The window in real time, on LSL streams from another process."""

import numpy as np
import pylsl
import pytest

import bcigui
from bcigui.eeg.events import GAP, VOID
from tests.helpers import assert_replays_exactly, background, short, summary, unique
from tests.ui.app.helpers import click

PATIENCE = 40_000  # ms


def connect(qtbot, window, name):
    picker = window.amplifier.picker
    picker.kind.setCurrentText("LSL stream")

    def place(box, wanted):
        return next((i for i in range(box.count()) if box.itemText(i).startswith(wanted)), -1)

    streams, markers = picker.lsl.streams, picker.lsl.markers
    qtbot.waitUntil(lambda: min(place(streams, name), place(markers, name)) >= 0, timeout=PATIENCE)
    streams.setCurrentIndex(place(streams, name))
    streams.activated.emit(streams.currentIndex())
    assert markers.currentText().startswith(f"{name}-markers")
    click(window, "Connect")
    qtbot.waitUntil(lambda: window.experiment.connection.info is not None, timeout=PATIENCE)


@pytest.mark.slow
@pytest.mark.timeout(400)
def test_real_eeg_over_lsl_steers_the_cursor(qtbot, open_window, real_data):
    first, second, third = (next(real_data.rglob(f"S007R{n:02d}.edf")) for n in (4, 8, 12))
    window, name = open_window(), unique("S007")
    window.take_files([first, second])
    events = window.training.events
    qtbot.waitUntil(lambda: "T1" in events.boxes, timeout=PATIENCE)
    events.boxes["T1"].setCurrentText("left")
    events.boxes["T2"].setCurrentText("right")
    click(window, "Train")
    qtbot.waitUntil(lambda: window.experiment.model is not None, timeout=3 * PATIENCE)
    window.feedback.editor.form.control("mode").setCurrentText("cues")
    with background("stream", third, "--name", name):
        window.tabs.setCurrentIndex(0)
        connect(qtbot, window, name)
        window.tabs.setCurrentIndex(3)
        click(window, "Start")
        run = window.experiment.run
        with qtbot.waitSignal(window.bridge.markers, timeout=PATIENCE):
            pass
        while not window.experiment.connection.silent:
            with qtbot.waitSignal(window.bridge.update):
                pass
    click(window, "Stop")
    qtbot.waitUntil(lambda: run.done)
    assert summary(run)["hits"] >= 13
    recording = bcigui.read_recording(run.path)
    sent = bcigui.read_recording(third).data
    np.testing.assert_array_equal(recording.data, sent[:, -recording.n_samples :])
    assert_replays_exactly(run.path)


def test_an_amplifier_that_dies_and_returns(qtbot, open_window):
    window, name = open_window(), unique("amp")
    window.calibration.editor.set_value(
        short("imagery", trials_per_class=1, instructions_time=0, countdown=0, cue_time=4)
    )
    with background("stream", "--name", name):
        connect(qtbot, window, name)
        click(window, "Next")
        click(window, "Start")
        run = window.experiment.run
        qtbot.waitUntil(lambda: bool(run.machine.intent.task), timeout=PATIENCE)
    qtbot.waitUntil(window.alarm.isVisible, timeout=PATIENCE)
    assert "silent" in window.alarm.label.text()
    assert run.machine.paused
    with background("stream", "--name", name):
        qtbot.waitUntil(lambda: run.done, timeout=2 * PATIENCE)
        assert not window.alarm.isVisible()
    recording = bcigui.read_recording(run.path)
    assert recording.run.n_trials == 2
    assert {GAP, VOID} <= set(recording.event_counts())


def test_the_output_and_the_markers_are_published(qtbot, open_window, model_file):
    window = open_window(demo=True)
    click(window, "Connect")
    window.experiment.models.load(model_file)
    qtbot.waitUntil(
        lambda: bool(window.experiment.decoder and window.experiment.decoder.latest),
        timeout=PATIENCE,
    )
    window.tabs.setCurrentIndex(3)
    window.feedback.publish.click()
    window.feedback.stage_options.boxes["publish_markers"].click()
    # Other tests publish under the same names, so go by the outlets' own ids.
    outlets = (window.experiment.decoding.control_outlet, window.experiment.decoding.marker_outlet)
    found = [
        pylsl.resolve_byprop("uid", o._outlet.get_info().uid(), timeout=20)[0] for o in outlets
    ]
    assert [info.name() for info in found] == ["bcigui-control", "bcigui-markers"]
    control, markers = map(pylsl.StreamInlet, found)
    markers.open_stream(20)
    click(window, "Start")
    qtbot.waitUntil(lambda: markers.samples_available() > 0, timeout=PATIENCE)
    label, started = markers.pull_sample(20)
    scores, stamp = control.pull_sample(20)
    assert label == ["S 11"]
    assert scores[0] == pytest.approx(-scores[1], abs=1e-5)
    assert started < stamp <= pylsl.local_clock()


def test_without_a_stream_it_says_what_to_check(qtbot, open_window, monkeypatch):
    monkeypatch.setattr(pylsl, "resolve_streams", lambda _: [])  # other tests' are in sight
    picker = open_window().amplifier.picker
    picker.kind.setCurrentText("LSL stream")
    qtbot.waitUntil(lambda: "firewall" in picker.lsl.hint.text())


def test_brainflows_synthetic_board_connects(qtbot, open_window):
    pytest.importorskip("brainflow")
    window = open_window()
    window.amplifier.picker.kind.setCurrentText("BrainFlow board")
    qtbot.waitUntil(window.amplifier.bar.buttons[0].isEnabled, timeout=PATIENCE)
    assert window.amplifier.picker.board.boards.currentText() == "SYNTHETIC_BOARD"
    click(window, "Connect")
    qtbot.waitUntil(lambda: "Hz" in window.status.rate.text(), timeout=PATIENCE)

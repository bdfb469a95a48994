"""A device at a real pseudo-terminal: every "on" has its "off", and both are in the recording."""

import random
from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.outputs.device import DeviceSettings
from bcigui.outputs.serial_port import PortSettings
from bcigui.paradigms import codes
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.session.runs.alarms import present_alarm
from tests.helpers import connected, frame, play, play_until, short
from tests.outputs.helpers import needs_terminal, wait_for

pytestmark = needs_terminal
ON, OFF = codes.DEVICE_ON, codes.DEVICE_OFF


@pytest.fixture
def attempt(attempt_model):
    return attempt_model, short("attempt", trials=200, instructions_time=0, countdown=0)


class Lab:
    def __init__(self, root, attempt, terminal):
        model, self.protocol = attempt
        self.experiment, self.terminal = connected(root, model, seed=5), terminal
        self.sending, self.use = self.experiment.sending, self.experiment.sending.device_use

    def set_up(self, **changes):
        usual = DeviceSettings(self.terminal.name, 9600, 0, "text", "1", "0", 30, 0, 1000)
        self.sending.set_up("device", replace(usual, **changes), True)

    def switch_on(self):
        self.sending.start()
        wait_for(lambda: self.sending.device.is_ready)

    def start(self, **changes):
        self.set_up(**changes)
        self.switch_on()
        self.run = self.experiment.start_feedback(self.protocol)

    def next_answer(self):
        """Play until the device is wanted anew, and its "on" has left or has been missed."""
        machine, use = self.run.machine, self.use
        play_until(self.experiment, lambda: not machine.wants_device)
        if self.sending.device:
            self.sending.device.wait_until_off()
        before = use.n_on + use.n_missed
        play_until(self.experiment, lambda: machine.wants_device)
        wait_for(lambda: not self.sending.on or use.n_on + use.n_missed > before)

    def events(self, *labels):
        events = bcigui.read_recording(self.run.path).events
        return [event for event in events if event.label in (labels or (ON, OFF))]


@pytest.fixture
def lab(tmp_path, attempt, terminal, monkeypatch):
    monkeypatch.setattr("bcigui.outputs.device._LATEST", 20)  # a busy computer drops no "on"
    lab = Lab(tmp_path, attempt, terminal)
    yield lab
    lab.experiment.close()


def silence(lab):
    while not lab.experiment.connection.silent:
        frame(lab.experiment, samples=False)


def hold(lab):
    lab.run.decoder.hold_reason = "Too many electrodes have failed."
    lab.run.take_outputs([TimedOutput(lab.run.now(), np.zeros(2), on_hold=True)])
    lab.experiment.frame()


def error(lab):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(lab.run.machine, "update", lambda now: 1 / 0)
        frame(lab.experiment)


INTERRUPTIONS = {
    "the answer ends": lambda lab: play_until(
        lab.experiment, lambda: not lab.run.machine.wants_device
    ),
    "pause": lambda lab: lab.experiment.pause(),
    "hold": hold,
    "silence": silence,
    "abort": lambda lab: lab.experiment.abort(),
    "stop key": lambda lab: lab.sending.desktop.on_stop_key(),
    "error": error,
    "settings": lambda lab: lab.set_up(most_in_run=lab.sending.settings("device").most_in_run - 1),
    "closing": lambda lab: lab.experiment.close(),
}


@pytest.mark.parametrize("cause", INTERRUPTIONS)
def test_off_follows_on_and_both_are_recorded(lab, terminal, monkeypatch, cause):
    lab.start()
    lab.next_answer()
    assert terminal.everything() == b"1"
    if cause != "the answer ends":  # the "off" must not depend on the task's noticing
        monkeypatch.setattr(type(lab.run.machine), "wants_device", True)
    INTERRUPTIONS[cause](lab)
    assert terminal.read(2) == b"10"
    lab.experiment.close()
    assert [event.label for event in lab.events()] == [ON, OFF]


@pytest.mark.parametrize("seed", range(3))
def test_random_interruptions_leave_no_on_without_off_and_none_outside_an_attempt(
    lab, terminal, seed
):
    rng, experiment, runs = random.Random(seed), lab.experiment, []
    causes = [cause for cause in INTERRUPTIONS if cause != "closing"]
    lab.start()
    for _ in range(15):
        if rng.random() < 0.6:
            lab.next_answer()
        for _ in range(rng.randrange(1, 20)):
            n_before, was_wanted = terminal.everything().count(b"1"), lab.run.machine.wants_device
            n_handled = lab.use.n_on + lab.use.n_missed
            frame(experiment)
            if lab.run.machine.wants_device and not was_wanted:
                wait_for(lambda n=n_handled: lab.use.n_on + lab.use.n_missed > n)
            else:
                assert terminal.everything().count(b"1") == n_before
        INTERRUPTIONS[rng.choice(causes)](lab)
        wait_for(lambda: not terminal.everything().endswith(b"1"))
        if lab.run.machine.finished:
            experiment.end_run()
            runs.append(lab.events())
            lab.run = experiment.start_feedback(lab.protocol)
        play_until(experiment, lambda: not (lab.run.obstacle or lab.run.machine.wants_device))
        lab.run.resume()
        lab.switch_on()
    experiment.close()
    n_on = terminal.everything().count(b"1")
    assert n_on >= 5 and terminal.data == b"10" * n_on
    assert [event.label for run in (*runs, lab.events()) for event in run] == [ON, OFF] * n_on


def test_a_detection_during_a_stall_switches_nothing_on(lab, terminal):
    lab.start()
    play_until(lab.experiment, lambda: lab.run.machine.cued_class == "right")
    play(lab.experiment, 1.3)
    for _ in range(100):
        lab.experiment.mode.clock.advance(0.04)
        lab.experiment.connection.acquisition.pump()
    play(lab.experiment, 0.2)
    assert terminal.everything() == b"" and "half a second old" in lab.sending.trouble


def test_the_longest_time_holds_while_no_frame_comes(lab, terminal):
    lab.start(longest_on=0.1, written_as="bytes", on="0xFF 01", off="ff,00")
    lab.next_answer()
    moment = lab.run.now()
    assert terminal.read(4) == b"\xff\x01\xff\x00" and lab.run.machine.wants_device
    lab.sending.device.wait_until_off()
    heard = []
    lab.experiment.changes.markers.connect(heard.extend)
    play(lab.experiment, 0.2)
    assert [(m.label, m.time) for m in heard if m.label in (ON, OFF)] == [
        (ON, moment),
        (OFF, moment),
    ]
    assert len(terminal.everything()) == 4


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"most_in_run": 1}, "most in a run, 1,"), ({"least_between": 600}, "between two, 600 s")],
)
def test_a_limit_refuses_and_says_so_also_after_new_settings(lab, terminal, limit, words):
    lab.start(**limit)
    lab.next_answer()
    lab.set_up(longest_on=5, **limit)
    lab.switch_on()
    lab.next_answer()
    assert terminal.everything() == b"10" and (lab.use.n_on, lab.use.n_missed) == (1, 1)
    assert words in present_alarm(lab.experiment).text


def test_an_on_is_dropped_while_the_device_starts(lab, terminal):
    lab.set_up(startup_time=10)
    lab.sending.start()
    lab.run = lab.experiment.start_feedback(lab.protocol)
    lab.next_answer()
    assert "not ready" in present_alarm(lab.experiment).text
    lab.experiment.close()
    assert terminal.everything() == b"" and not lab.events()


def test_an_on_that_cannot_leave_is_dropped_and_off_is_tried_until_it_leaves(
    lab, terminal, monkeypatch
):
    monkeypatch.setattr("bcigui.outputs.device._LATEST", 0.1)
    lab.start()
    terminal.block(True)
    lab.next_answer()
    assert "within 100 ms" in lab.sending.trouble
    terminal.block(False)
    assert terminal.read(1) == b"0"


def test_an_unplugged_device_raises_the_alarm_and_the_recording_goes_on(lab, terminal):
    lab.start()
    lab.next_answer()
    terminal.unplug()
    lab.sending.stop()
    wait_for(lambda: lab.sending.danger)
    play(lab.experiment, 1)
    assert "may still be on" in present_alarm(lab.experiment).text
    assert not (lab.run.machine.paused or lab.run.writer.failure)
    lab.experiment.close()
    assert [event.label for event in lab.events()] == [ON]


def test_nothing_reaches_it_while_sending_is_off_nor_from_another_task(lab, terminal):
    lab.start()
    lab.sending.stop()
    lab.next_answer()
    lab.switch_on()  # in the middle of an answer
    play_until(lab.experiment, lambda: not lab.run.machine.wants_device)
    lab.experiment.end_run()
    run = lab.experiment.start_feedback(short("cursor", instructions_time=0))
    play_until(lab.experiment, lambda: run.machine.board.n_hits)
    assert terminal.everything() == b""


def test_its_test_works_only_outside_a_run_and_ends_when_one_starts(lab, terminal):
    lab.set_up(on=r"on\r\n", off=r"off\n")
    lab.sending.test("device")
    terminal.read(4)
    lab.experiment.start_feedback(lab.protocol)
    assert terminal.everything() == b"on\r\noff\n"
    with pytest.raises(BciguiError, match="run is in progress"):
        lab.sending.test("device")


def test_no_other_output_may_use_its_port(lab, terminal, tmp_path):
    lab.set_up()
    (tmp_path / "link").symlink_to(terminal.name)
    same = PortSettings(str(tmp_path / "link"))
    with pytest.raises(BciguiError, match='"Device" uses this port'):
        lab.sending.set_up("serial", same, True)
    lab.sending.set_up("serial", same, False)
    with pytest.raises(BciguiError, match='"Device" uses this port'):
        lab.sending.test("serial")


def test_without_an_off_it_sends_no_on(lab, terminal):
    lab.set_up(off="")
    device, _ = lab.sending.test("device")
    wait_for(lambda: device.failure)
    assert "both commands" in device.failure and terminal.everything() == b""


@pytest.mark.parametrize(
    "values",
    [
        {"on": "x", "off": "x"},
        {"on": r"\q"},
        {"on": "F", "written_as": "bytes"},
        {"off": "x" * 49},
        {"longest_on": 0},
    ],
)
def test_commands_that_cannot_work_are_refused(values):
    with pytest.raises(BciguiError):
        DeviceSettings(**values)

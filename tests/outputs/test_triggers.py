"""Hardware triggers at a real pseudo-terminal."""

import pytest

import bcigui
from bcigui.outputs.triggers import TriggerSettings, trigger_byte
from bcigui.session.runs.alarms import present_alarm
from tests.helpers import connected, finish, play, play_until, short
from tests.outputs.helpers import needs_terminal, wait_for


@pytest.mark.parametrize(
    ("label", "byte"),
    [
        *[("S  1", 1), ("S 10", 10), ("S 71", 71), ("BAD_void", 254)],
        *[("music", 102), ("7", 103), ("unknown", 255), ("S 18", None), ("S 90", None)],
    ],
)
def test_the_byte_of_an_event(label, byte):
    assert trigger_byte(label, ("left", "music", "7")) == byte


def with_triggers(root, terminal, startup_time=0):
    experiment = connected(root)
    experiment.sending.set_up(
        "triggers", TriggerSettings(terminal.name, 9600, startup_time, 1), True
    )
    return experiment


@needs_terminal
def test_a_calibration_sends_each_event_and_0_whatever_the_stop_key(tmp_path, terminal):
    experiment = with_triggers(tmp_path, terminal)
    run = experiment.start_calibration(short("imagery", instructions_time=0))
    experiment.sending.stop()
    play_until(experiment, lambda: run.machine.n_done == 1)
    play_until(experiment, lambda: run.machine.cued_class)
    play(experiment, 0.2)
    experiment.close()  # the void trial and the abort fall in one frame
    first, second = (
        int(e.label[1:]) for e in bcigui.read_recording(run.path).events if e.label[:3] == "S  "
    )
    assert list(terminal.everything()) == [11, 0, first, 0, 10, 0, second, 0, 254, 0, 13, 0]


@needs_terminal
@pytest.mark.parametrize("cause", ["starting", "unplugged"])
def test_lost_triggers_raise_an_alarm_and_the_recording_goes_on(tmp_path, terminal, cause):
    experiment = with_triggers(tmp_path, terminal, 10 if cause == "starting" else 0)
    if cause == "unplugged":
        experiment.sending.open_triggers()
        wait_for(lambda: experiment.sending.triggers.is_ready)
        terminal.unplug()
    run = experiment.start_calibration(short("imagery", trials_per_class=2, instructions_time=0))
    play(experiment, 0.1)
    wait_for(lambda: experiment.sending.triggers.n_lost)
    assert "lost in this run, with the port not ready: 1." in present_alarm(experiment).text
    finish(experiment, run)
    experiment.close()
    assert run.record.completed
    assert cause == "unplugged" or terminal.everything() == b""

"""Each output against a real receiver on this computer."""

import importlib.util
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import Mock

import pytest
from pythonosc.osc_message import OscMessage
from serial import Serial

from bcigui.errors import BciguiError
from bcigui.outputs import keys
from bcigui.outputs.keys import KeyOutput, KeySettings
from bcigui.outputs.kinds import LslSettings, OscSettings, SpeechSettings
from bcigui.outputs.output import Command, Output
from bcigui.outputs.serial_port import PortSettings
from bcigui.paradigms import codes
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.runs.alarms import present_alarm
from bcigui.session.sending import OUTPUTS, Sending
from bcigui.sources.lsl.liblsl import load_pylsl
from tests.helpers import connected, frame, play, play_until, short, unique
from tests.outputs.helpers import needs_terminal, wait_for


@pytest.fixture
def udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(10)
        yield receiver


def received(udp):
    message = OscMessage(udp.recv(4096))
    assert message.address == "/bcigui/choice"
    return message.params


def test_lsl(sending):
    pylsl, name = load_pylsl(), unique("commands")
    sending.set_up("lsl", LslSettings(name), True)
    sending.start()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
    inlet.open_stream(20)
    sending.workers["lsl"].put(Command("Grüße ←"))
    assert inlet.pull_sample(timeout=20)[0] == ["Grüße ←"]


@needs_terminal
def test_serial_sends_one_line_whatever_the_text(sending, terminal):
    sending.set_up("serial", PortSettings(terminal.name, startup_time=0), True)
    sending.test("serial")[0].put(Command("on\r\nreset é می\u200cروم 👩\u200d⚕"))
    expected = "test\non  reset é می\u200cروم 👩\u200d⚕\n".encode()
    assert terminal.read(len(expected)) == expected


@needs_terminal
def test_serial_sends_nothing_while_the_device_starts(sending, terminal):
    import termios

    sending.set_up("serial", PortSettings(terminal.name, 1200, startup_time=10), True)
    worker, _ = sending.test("serial")
    wait_for(lambda: termios.tcgetattr(terminal.near)[4] == termios.B1200)
    sending.close()
    assert (terminal.everything(), worker.n_sent) == (b"", 0)


@needs_terminal
def test_serial_leaves_a_port_alone_that_another_program_holds(sending, terminal):
    import termios

    with Serial(terminal.name, 115200, exclusive=True):
        sending.set_up("serial", PortSettings(terminal.name), True)
        worker, _ = sending.test("serial")
        wait_for(lambda: worker.failure)
        assert "Another program uses" in worker.failure
        assert termios.tcgetattr(terminal.near)[4] == termios.B115200


@pytest.mark.parametrize("is_allowed", [True, False])
def test_on_macos_pynput_is_made_on_the_main_thread_and_needs_permission(
    sending, monkeypatch, is_allowed
):
    pynput = Mock()
    monkeypatch.setattr(keys, "_is_macos", lambda: True)
    monkeypatch.setitem(sys.modules, "HIServices", Mock(AXIsProcessTrusted=lambda: is_allowed))
    sending.desktop.on_main_thread = Mock(return_value=(pynput, pynput.controller))
    worker, _ = sending.test("keys")
    wait_for(lambda: worker.failure or worker.n_sent)
    assert ("Accessibility" in worker.failure, worker.n_sent) == (not is_allowed, is_allowed)
    assert pynput.controller.press.call_count == 4 * is_allowed and not pynput.Listener.called


def test_keys_say_what_wayland_does_not_allow(monkeypatch):
    monkeypatch.setattr(keys, "_is_macos", lambda: False)
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    assert "only X11 programs" in KeyOutput.caution()


@pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("setxkbmap") and importlib.util.find_spec("pynput")),
    reason="it needs Xvfb, setxkbmap and pynput; Wine has no Xvfb",
)
def test_keys_reach_a_window_and_none_stays_down():
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], **quiet) as server:
        try:
            display = {"DISPLAY": f":{int(server.stdout.readline())}", "QT_QPA_PLATFORM": "xcb"}
            script = [sys.executable, str(Path(__file__).with_name("key_window.py"))]
            done = subprocess.run(script, env=os.environ | display, capture_output=True, text=True)
        finally:
            server.terminate()
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["text"] == "a y=No rm?"
    assert result["typed"] == result["wanted"]
    assert result["seen_down"] == ["left", "w"] and "Caps Lock" in result["caps_lock"]
    assert "would reach bcigui itself" in result["failure"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: KeySettings("Yes = ctrl"),
        lambda: KeySettings("Yes"),
        lambda: KeySettings("Yes = f12"),
        lambda: OscSettings(address="/a b"),
        lambda: OscSettings(host=""),
        lambda: LslSettings(" "),
    ],
)
def test_settings_that_cannot_work_are_refused(make):
    with pytest.raises(BciguiError):
        make()


def test_nothing_goes_out_until_switched_on_nor_after_stop_and_a_failure_only_alarms(
    tmp_path, model, udp, qtbot
):
    experiment = connected(tmp_path, model, seed=5)
    sending, touched = experiment.sending, []

    def note_touches(markers):
        touched.extend(each.details["option"] for each in markers if each.label == codes.HIT)

    experiment.changes.markers.connect(note_touches)
    sending.set_up("osc", OscSettings(port=udp.getsockname()[1]), True)
    sending.set_up("serial", PortSettings(str(tmp_path / "unplugged")), True)
    assert not Sending(experiment.preferences).on
    experiment.start_feedback(short("cursor", instructions_time=0))
    play_until(experiment, lambda: len(touched) == 1)
    sending.start()
    play_until(experiment, lambda: len(touched) == 2)
    assert received(udp) == [touched[1]]
    qtbot.waitUntil(lambda: bool(sending.trouble))
    alarm = present_alarm(experiment)
    assert alarm.level == "warning" and "serial port" in alarm.text
    sending.stop()
    play_until(experiment, lambda: len(touched) == 3)
    sending.test("osc")
    assert received(udp) == ["test"]
    experiment.close()


@pytest.mark.parametrize("change", ["subject", "session", "source"])
def test_a_change_switches_sending_off(tmp_path, udp, change):
    experiment = connected(tmp_path)
    experiment.sending.set_up("osc", OscSettings(port=udp.getsockname()[1]), True)
    experiment.sending.start()
    assert experiment.sending.on
    if change == "source":
        experiment.connection.close()
    else:
        experiment.open_next_session("02" if change == "subject" else "")
    assert not experiment.sending.on
    experiment.close()


@pytest.mark.parametrize(
    ("mode", "tuning", "touches"),
    [
        ("targets", Tuning(gain=0.1, bias=2), False),  # the time runs out on the right side
        ("targets", Tuning(gain=10, bias=2), True),
        ("free", Tuning(gain=10, bias=2), True),
    ],
)
def test_the_cursor_sends_each_hit_once_and_no_miss(tmp_path, model, udp, mode, tuning, touches):
    experiment, heard = connected(tmp_path, model, profile="none", seed=5), []
    experiment.changes.markers.connect(lambda markers: heard.extend(m.label for m in markers))
    experiment.sending.set_up("osc", OscSettings(port=udp.getsockname()[1]), True)
    experiment.sending.start()
    experiment.tune(tuning)
    protocol = short("cursor", mode=mode, trials=4, instructions_time=0, time_limit=5)
    run = experiment.start_feedback(protocol)
    play_until(experiment, lambda: run.machine.status == "end")
    experiment.sending.test("osc")
    sent = list(iter(lambda: received(udp)[0], "test"))
    experiment.close()
    assert (codes.TOUCH in heard) == touches
    if mode == "free":
        assert sent and len(sent) == heard.count(codes.TOUCH)
    else:
        hits = [trial.label for trial in run.record.trials if trial.hit]
        assert sent == hits and hits and codes.MISS in heard


@pytest.mark.parametrize("cause", ["pause", "silence", "stop key"])
def test_what_waits_in_a_slow_output_is_called_back(tmp_path, model, monkeypatch, qtbot, cause):
    sent, began, go_on = [], threading.Event(), threading.Event()

    class Slow(Output):
        title, Settings = "Slow", SpeechSettings

        def send(self, command):
            began.set()
            go_on.wait()
            sent.append(command.text)

    monkeypatch.setitem(OUTPUTS, "slow", Slow)
    experiment = connected(tmp_path, model)
    sending = experiment.sending
    sending.set_up("slow", SpeechSettings(), True)
    sending.start()
    run = experiment.start_feedback(short("menu"))
    play(experiment, 2)
    for text in ("under way", "waiting"):
        sending.workers["slow"].put(Command(text))
    began.wait()
    if cause == "silence":
        for _ in range(25):
            frame(experiment, samples=False)
    else:
        experiment.pause() if cause == "pause" else sending.stop()
    sending.take(codes.StageMarker(0, codes.CHOICE, details={"option": "too late"}), run)
    sending.test("slow")
    go_on.set()
    qtbot.waitUntil(lambda: "test" in sent)
    assert sent == ["under way", "test"]
    experiment.close()

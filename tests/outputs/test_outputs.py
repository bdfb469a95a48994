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

import pytest
from pythonosc.osc_message import OscMessage

from bcigui.errors import BciguiError
from bcigui.outputs.kinds import (
    KeySettings,
    LslSettings,
    OscSettings,
    SerialSettings,
    SpeechSettings,
)
from bcigui.outputs.output import Command, Output
from bcigui.paradigms import codes
from bcigui.session.runs.alarms import present_alarm
from bcigui.session.sending import OUTPUTS, Sending
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.storage.preferences import Preferences
from tests.helpers import connected, frame, play, play_until, short, unique


@pytest.fixture
def sending():
    sending = Sending(Preferences())
    yield sending
    sending.close()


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


@pytest.mark.skipif(sys.platform == "win32", reason="Windows and Wine have no pseudo-terminals")
def test_serial_sends_one_line_whatever_the_text(sending):
    device, port = os.openpty()
    sending.set_up("serial", SerialSettings(os.ttyname(port)), True)
    sending.test("serial").put(Command("on\r\nreset é"))
    with os.fdopen(device, "rb") as lines, os.fdopen(port, "rb"):
        assert [lines.readline(), lines.readline()] == [b"test\n", "on  reset é\n".encode()]


@pytest.mark.skipif(
    not (shutil.which("Xvfb") and importlib.util.find_spec("pynput")),
    reason="it needs Xvfb and pynput; Wine has no Xvfb",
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
        touched.extend(each.details["option"] for each in markers if each.label == codes.TOUCH)

    experiment.changes.markers.connect(note_touches)
    sending.set_up("osc", OscSettings(port=udp.getsockname()[1]), True)
    sending.set_up("serial", SerialSettings(str(tmp_path / "unplugged")), True)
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

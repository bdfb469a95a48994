"""Starting with no terminal, and being ended by the system."""

import subprocess
import sys
from unittest.mock import Mock

import pytest

import bcigui
from bcigui.cli import desktop, window
from bcigui.errors import BciguiError
from bcigui.log import log_file
from bcigui.paths import demo_folder

# The demo, which starts a run by itself. "log off" then does what Qt does when Windows ends.
RECORDING = """
import ctypes, os, signal, sys
from PyQt6.QtCore import QTimer
from bcigui.cli.main import main
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.description import DEMO
from bcigui.ui.app import application

def go_on():
    experiment = next(w for w in app.topLevelWidgets() if hasattr(w, "experiment")).experiment
    if experiment.run and experiment.run.path.exists():
        timer.stop()
        if sys.argv[1] == "log off":
            app.aboutToQuit.emit()
            os._exit(0)
        elif sys.platform == "win32":  # Windows starts this thread, with CTRL_CLOSE_EVENT
            kernel = ctypes.windll.kernel32
            kernel.CreateThread(None, 0, kernel.CtrlRoutine, 2, 0, None)
        else:
            os.kill(os.getpid(), signal.SIGHUP)
    elif experiment.connection.acquisition and not (experiment.run or experiment.jobs.busy):
        experiment.start_calibration(PARADIGMS["imagery"].preset(DEMO))

app = application()
timer = QTimer(interval=50, timeout=go_on)
timer.start()
main(["--demo"])
"""


@pytest.fixture
def box(monkeypatch):
    monkeypatch.setattr("bcigui.system.desktop.alert", shown := Mock())
    return shown


def start(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["bcigui-window", *words])
    return desktop.main()


@pytest.mark.parametrize(("error", "status"), [(BciguiError("No Qt."), 2), (KeyError("No Qt."), 1)])
def test_an_error_at_the_start_is_shown_and_logged(monkeypatch, box, error, status):
    monkeypatch.setattr(window, "open_window", Mock(side_effect=error))
    assert start(monkeypatch, "--demo") == status
    assert "No Qt." in box.call_args.args[0]
    assert "No Qt." in log_file().read_text(encoding="utf-8")


def test_a_shortcut_with_a_wrong_flag_says_so(monkeypatch, box):
    assert start(monkeypatch, "--dmeo") == 2
    assert '"--dmeo" is not understood' in box.call_args.args[0]


def test_no_box_holds_up_a_command(monkeypatch, box):
    assert start(monkeypatch, "info", "nothing.edf") == 2
    box.assert_not_called()
    assert "nothing.edf" in log_file().read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["log off", "close the terminal"])
def test_the_run_is_complete_when_the_system_ends_the_program(ending):
    subprocess.run([sys.executable, "-c", RECORDING, ending], check=True, timeout=120)
    (header,) = demo_folder().rglob("*.vhdr")
    assert not list(header.parent.glob(".*"))
    assert "interrupted" not in bcigui.read_recording(header).run.deviations

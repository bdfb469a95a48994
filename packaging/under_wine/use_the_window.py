"""Run by the installed pythonw.exe: trains on a study, opens Inspect and writes a report.

Arguments: the study's folder, and a file for what was found, or for the traceback.
"""

import importlib
import json
import sys
import time
import traceback
from pathlib import Path
from unittest.mock import patch

from PyQt6.QtWidgets import QFileDialog, QPushButton, QWidget

import bcigui
from bcigui.sources.brainflow_board import BoardSettings, open_board
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.storage.bids.paths import SessionPath
from bcigui.ui.app import application
from bcigui.ui.rehearsal.driver import Driver


def click(parent: QWidget, caption: str) -> None:
    buttons = parent.findChildren(QPushButton)
    next(b for b in buttons if b.isVisible() and b.text().startswith(caption)).click()


def use_the_window(study: Path) -> None:
    driver = Driver(SessionPath(study, "good", "01"))
    tab, opened = driver.window.training, []
    driver.window.tabs.setCurrentWidget(tab)
    driver.press("Train")
    report = str(study / "报告 1.html")
    with patch.object(QFileDialog, "getSaveFileName", return_value=(report, "")):
        click(tab, "Report")
    driver.bridge.inspector.opened.connect(opened.append)
    tab.recordings.table.setCurrentCell(0, 0)
    click(tab, "Inspect")
    while driver.bridge.inspector.open_files and not opened:
        driver.settle()
        time.sleep(0.1)
    driver.settle()
    driver.close()
    assert opened, "Inspect has not opened."


def try_the_libraries() -> None:
    from PyQt6.QtTextToSpeech import QTextToSpeech
    from wordfreq import top_n_list

    assert "sapi" in QTextToSpeech.availableEngines()
    assert top_n_list("en", 1) == ["the"]
    for name in ("pynput.keyboard", "pythonosc.udp_client", "serial", "ssl"):
        importlib.import_module(name)
    load_pylsl()
    with open_board(BoardSettings("synthetic")) as board:
        assert board.info.channels


if __name__ == "__main__":
    found = {"has_console": sys.stderr is not None, "package": bcigui.__file__, "error": ""}
    try:
        app = application()
        use_the_window(Path(sys.argv[1]))
        try_the_libraries()
    except Exception:
        found["error"] = traceback.format_exc()
    Path(sys.argv[2]).write_text(json.dumps(found), encoding="utf-8")

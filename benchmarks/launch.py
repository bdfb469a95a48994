"""From launch to the first painted window: bcigui, and an empty PyQt6 + pyqtgraph window."""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bcigui
from benchmarks.common import Row, require_same

_REPEATS = 21
# Both programs get the same hook: once the window's first paint is through, say so and leave.
_HOOK = """
import os
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QMainWindow
def painted():
    os.write(1, b"painted\\n")
    os._exit(0)
QMainWindow.paintEvent = lambda self, event: QTimer.singleShot(0, painted)
"""
_OURS = """
from bcigui.cli.main import main
main([])
"""
_PEER = """
import pyqtgraph
from PyQt6.QtWidgets import QApplication
app = QApplication([])
window = QMainWindow()
window.setCentralWidget(pyqtgraph.PlotWidget())
window.setContentsMargins(1, 1, 1, 1)
window.resize(1340, 720)
window.show()
app.exec()
"""


def rows() -> list[Row]:
    compileall.compile_dir(Path(bcigui.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "BCIGUI_HOME": home}
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            environment["QT_QPA_PLATFORM"] = "offscreen"
        pairs = [[_launch(code, environment) for code in (_OURS, _PEER)] for _ in range(_REPEATS)]
    ours, peers = map(statistics.median, zip(*pairs, strict=True))
    return [Row("launch → window painted", "empty PyQt6 + pyqtgraph window", ours, peers, 0.5)]


def _launch(code: str, environment: dict[str, str]) -> float:
    start = time.perf_counter()
    arguments = [sys.executable, "-c", _HOOK + code]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, env=environment) as process:
        line = process.stdout.readline()
        seconds = time.perf_counter() - start
    require_same("launch", line.strip() == b"painted", "no window was painted")
    return seconds

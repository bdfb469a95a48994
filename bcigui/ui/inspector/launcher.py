"""Opens recordings in browser windows, each in a process of its own.

So the browser's libraries, settings and drawing never touch the process that records, and a large
file cannot freeze the main window. `process.py` is the other end.
"""

import json
import os
import sys
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, QProcess, QProcessEnvironment

from bcigui.log import log_exception, log_file
from bcigui.session.experiment import Experiment
from bcigui.session.files.recording_file import RecordingFile
from bcigui.ui.signal import Parent, Signal
from bcigui.ui.theme import DARK, colours

_MODULE = "bcigui.ui.inspector.process"
_TIME_TO_SAVE = 5000  # ms that a browser gets for its last marks when the main window closes
_OPENING = 'Opening "{}" in a window of its own…'

HELP = "Look at the recording with its events, and mark bad stretches and channels."


class Inspector(QObject):
    """At most one browser for each recording, and none during a run."""

    opened = Signal(Path)
    marks_changed = Signal(Path)

    def __init__(self, experiment: Experiment, parent: Parent) -> None:
        super().__init__(parent)
        self._experiment = experiment
        self._browsers: dict[Path, QProcess] = {}
        self._last_message = ""
        experiment.changes.message.connect(self._note_message)
        experiment.changes.run_changed.connect(self._make_way_for_run)

    @property
    def open_files(self) -> list[Path]:
        return list(self._browsers)

    def open(self, file: RecordingFile) -> None:
        messages = self._experiment.messages
        if reason := self._experiment.lock_reason():
            messages.refuse(reason)
        elif browser := self._browsers.get(file.path):
            browser.write(b"raise\n")
        else:
            messages.inform(_OPENING.format(file.path.name))
            self._start(file)

    def close(self) -> None:
        """Close all browsers, and wait until they have saved their marks."""
        browsers, self._browsers = list(self._browsers.values()), {}
        for browser in browsers:
            browser.blockSignals(True)
            browser.closeWriteChannel()
        for browser in browsers:
            if not browser.waitForFinished(_TIME_TO_SAVE):
                browser.kill()
                browser.waitForFinished()

    def _start(self, file: RecordingFile) -> None:
        self._browsers[file.path] = browser = QProcess(self)
        environment: QProcessEnvironment = QProcessEnvironment.systemEnvironment()
        environment.insert("PYTHONPATH", os.pathsep.join(sys.path))
        browser.setProcessEnvironment(environment)
        browser.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
        browser.readyReadStandardOutput.connect(partial(self._take_messages, file.path))
        browser.finished.connect(partial(self._forget, file.path))
        browser.errorOccurred.connect(partial(self._note_error, file.path))
        request = json.dumps({"file": file.as_json(), "dark": colours() is DARK})
        browser.start(sys.executable, ["-P", "-m", _MODULE, request])

    def _take_messages(self, path: Path) -> None:
        browser = self._browsers[path]
        while browser.canReadLine():
            match json.loads(browser.readLine().data()):
                case ["opened"]:
                    if self._last_message == _OPENING.format(path.name):
                        self._experiment.messages.clear()
                    self.opened.emit(path)
                case ["saved"]:
                    self._show_marks(path)
                case ["problem", message]:
                    self._experiment.messages.refuse(message)

    def _note_message(self, text: str, level: str) -> None:
        self._last_message = text

    def _show_marks(self, path: Path) -> None:
        session = self._experiment.session
        if any(run.path == path for run in session.overview.runs):
            session.refresh()
        self.marks_changed.emit(path)

    def _note_error(self, path: Path, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:  # `finished` does not follow
            log_exception("The browser did not start", OSError(self._browsers[path].errorString()))
            self._forget(path, 1, QProcess.ExitStatus.NormalExit)

    def _forget(self, path: Path, code: int, status: QProcess.ExitStatus) -> None:
        self._browsers.pop(path).deleteLater()
        if status == QProcess.ExitStatus.CrashExit:  # a system that is short of memory kills it
            cause = ", perhaps because memory ran out. Close other programs, and open it again."
        elif code:
            cause = f' with an error. See "{log_file()}".'
        else:
            return
        self._experiment.messages.refuse(
            f'The window that shows "{path.name}" has stopped{cause} The marks that it saved are '
            "kept."
        )

    def _make_way_for_run(self) -> None:
        """A browser would compete with the recording for processor and memory."""
        if self._experiment.run and self._browsers:
            for browser in self._browsers.values():
                browser.closeWriteChannel()
            self._experiment.messages.inform(
                "The recording that you were inspecting is closed for the run. Its marks are kept."
            )

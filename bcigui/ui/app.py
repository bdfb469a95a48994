"""Starts the application, and catches what nothing else has caught."""

import signal
import sys
import threading
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QMessageBox

from bcigui.log import log_exception, log_file
from bcigui.paths import demo_folder, home
from bcigui.session.experiment import Experiment, Mode
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.preferences import Preferences
from bcigui.storage.study.sessions import next_session
from bcigui.system.desktop import entry_file
from bcigui.ui.controls.dialogs import message_box
from bcigui.ui.theme import apply_theme
from bcigui.ui.window.main import MainWindow

_SETTLE = 100  # ms for the first painting, before the rest of the start competes with it


def application() -> QApplication:
    """Return the running application, or a new one in our theme."""
    app: object = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(["bcigui"])
        app.setApplicationName("bcigui")
        if entry_file().exists():  # by which a Wayland desktop finds the window's icon
            app.setDesktopFileName(entry_file().stem)
        apply_theme(app)
    return app


def make_window(demo: bool = False) -> MainWindow:
    """A demo has a session of its own, and neither reads nor changes the preferences."""
    experiment = Experiment(Preferences(None if demo else home() / "preferences.json"), Mode(demo))
    if demo:
        experiment.session.move(next_session(SessionPath(demo_folder(), "demo", "01")))
    return MainWindow(experiment)


def run_window(app: QApplication, window: MainWindow, demo: bool) -> None:
    SafetyNet(window).install()

    def leave(*_: object) -> None:
        window.shut_down()
        app.exit()

    for kind in (signal.SIGINT, signal.SIGTERM):
        signal.signal(kind, lambda *_: QTimer.singleShot(0, leave))
    # When the user logs off, Windows ends the process right after this signal.
    app.aboutToQuit.connect(window.shut_down)
    window.show()
    QTimer.singleShot(_SETTLE, window.begin)
    if demo:
        QTimer.singleShot(_SETTLE, window.amplifier.connect_source)
    app.exec()
    window.shut_down()


class SafetyNet:
    """Logs an unexpected exception and says so. Without it, PyQt would abort the process."""

    def __init__(self, window: MainWindow) -> None:
        self._window = window
        self._seen: set[str] = set()
        self.dialog: QMessageBox | None = None

    def install(self) -> None:
        sys.excepthook = self._catch
        threading.excepthook = lambda hook: self._catch(hook.exc_type, hook.exc_value, None)

    def _catch(
        self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._window.experiment.sending.stop_after_error()
        summary = f"{kind.__name__}: {error}".strip().splitlines()[0][:200]
        if error is not None and summary not in self._seen:  # it may come again with every frame
            self._seen.add(summary)
            log_exception("Unexpected error", error)
            self._window.experiment.jobs.post(lambda: self._tell(summary))

    def _tell(self, summary: str) -> None:
        if self.dialog and self.dialog.isVisible():
            return
        recording = " The recording goes on." if self._window.experiment.run else ""
        self.dialog = message_box(
            self._window,
            QMessageBox.Icon.Critical,
            f"Something unexpected went wrong.{recording}",
            f"{summary}\n\nThe details are in {log_file()}.",
        )
        self.dialog.addButton(QMessageBox.StandardButton.Close)
        self.dialog.finished.connect(lambda: self._seen.clear() if not recording else None)
        self.dialog.setModal(False)
        self.dialog.show()

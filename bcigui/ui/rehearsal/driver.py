"""Works the real window as a user would, on a clock that moves as fast as the work is done."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QBuffer, QCoreApplication, QEvent, QEventLoop
from PyQt6.QtWidgets import QWidget

from bcigui.errors import BciguiError
from bcigui.session.experiment import Experiment, Mode
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.preferences import Preferences
from bcigui.ui.study.ratings import RatingsDialog
from bcigui.ui.tabs.tab import Tab
from bcigui.ui.window.main import MainWindow

_LONGEST_PAUSE = 120.0  # s
_FRAME = 0.04  # s; one per output of the decoder
_BETWEEN_EVENTS = 100  # frames; painting each one would take longer than real time


class Driver:
    """Opens a window with short protocols. Any error message that it shows is raised."""

    def __init__(
        self, session: SessionPath | None, seed: int = 0, preferences: Preferences | None = None
    ) -> None:
        self.clock = ManualClock()
        self.experiment = Experiment(
            preferences or Preferences(), Mode(True, self.clock, seed, threaded=False)
        )
        if session:  # otherwise the preferences say
            self.experiment.session.move(session)
        self.window = MainWindow(self.experiment)
        self.bridge = self.window.bridge
        self.window.resize(1366, 768)
        self.window.show()
        self._n_frames = 0
        self.window.begin()

    def close(self) -> None:
        self.window.shut_down()
        self.window.close()
        self.window.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def press(self, caption: str) -> None:
        """Click the action of the tab in view whose caption begins like that."""
        self.settle()
        tab = self.window.tabs.currentWidget()
        assert isinstance(tab, Tab)
        for button in tab.bar.buttons:
            if button.isVisible() and button.isEnabled() and button.text().startswith(caption):
                button.click()
                self.settle()
                return
        raise BciguiError(f'"{caption}" cannot be pressed. {tab.bar.hint.text()}')

    def settle(self) -> None:
        """Wait for all background work."""
        QCoreApplication.processEvents()
        while self.experiment.jobs.busy:
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        message = self.window.message
        if message.label.text() and message.property("level") == "error":
            raise BciguiError(message.label.text())

    def play(self, seconds: float) -> None:
        end = self.clock.now() + seconds
        self.play_until(lambda: self.clock.now() >= end - 1e-9)

    def play_until(self, condition: Callable[[], object]) -> None:
        """A run that stays paused is an error: nobody is there to mend its cause."""
        unpaused_at = self.clock.now()
        while not condition():
            self._frame()
            if not (self.experiment.run and self.experiment.run.machine.paused):
                unpaused_at = self.clock.now()
            elif self.clock.now() - unpaused_at > _LONGEST_PAUSE:
                self.bridge.tick(everything=True)
                raise BciguiError(f"The run cannot go on. {self.window.alarm.label.text()}")

    def finish_listening(self) -> None:
        """If the run listens for a starter model, play on until the feedback has begun."""
        run = self.experiment.run
        if run and run.plan.kind == "listening":
            self.play_until(lambda: run.machine.heard_enough)
            self._frame()
            self.settle()
            self.experiment.end_run()
            self.settle()

    def finish_run(self) -> None:
        if run := self.experiment.run:
            self.play_until(lambda: run.machine.finished or run.writer.failure)
            self.experiment.end_run()
        self.settle()

    def fill_in_form(self, picture: Path) -> None:
        """Answer the open form: the middle of each scale, and nothing that must be typed."""
        dialog = next(each for each in self.window.findChildren(RatingsDialog) if each.isVisible())
        self.photograph(dialog, picture)
        for _ in dialog.sheet.form.questions[dialog.sheet.next_question :] or [None]:
            if dialog.options:
                dialog.options[len(dialog.options) // 2].click()
            (dialog.next if dialog.options else dialog.leave_out).click()
        if dialog.isVisible():
            raise BciguiError(dialog.problem.text())
        self.settle()

    def photograph(self, widget: QWidget, path: Path) -> None:
        self.settle()
        self.bridge.tick(everything=True)
        self.settle()
        picture = QBuffer()
        widget.grab().save(picture, "PNG")
        write_atomically(path, picture.data().data())

    def _frame(self) -> None:
        self.clock.advance(_FRAME)
        if acquisition := self.experiment.connection.acquisition:
            acquisition.pump()
        self.bridge.stage.frame()
        self.bridge.stage.presented()
        self._n_frames += 1
        if self._n_frames % _BETWEEN_EVENTS == 0:
            QCoreApplication.processEvents()

"""The line in which the experimenter types a timed note during a run."""

from PyQt6.QtWidgets import QLineEdit

from bcigui.ui.bridge import Bridge


class NoteBar(QLineEdit):
    """The note gets the time of the key, however long its text takes. It shows only meanwhile."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment, self._stage = bridge.experiment, bridge.stage
        self.setAccessibleName("Timed note")
        self.setPlaceholderText("The moment is noted. Type what happened, and press Enter.")
        self.textEdited.connect(self._write)
        self.returnPressed.connect(self._finish)
        bridge.run_changed.connect(self._follow_run)
        self.hide()

    def begin(self) -> None:
        if not (run := self._experiment.run):
            return
        run.begin_note()
        self.clear()
        # Typing would reach the paradigm as the subject's keys, or would go on out of sight.
        if run.plan.protocol.keys or self._stage.options.covers_controls:
            run.finish_note()
            self._experiment.messages.inform("The moment is noted. Describe it after the run.")
        else:
            self.show()
            self.activateWindow()
            self.setFocus()

    def _write(self, text: str) -> None:
        if run := self._experiment.run:
            run.write_note(text)

    def _finish(self) -> None:
        if run := self._experiment.run:
            run.finish_note()
        self.hide()

    def _follow_run(self) -> None:
        if not (self._experiment.run and self._experiment.run.note):
            self.hide()

"""The status bar, and the alarm for whatever endangers a recording."""

from pathlib import Path

from PyQt6.QtWidgets import QApplication, QStatusBar

from bcigui.session.run import NO_OUTPUT, NOT_RECORDING, SILENT
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.labels import Banner, Label

_LONGEST_NAME = 32


class StatusBar(QStatusBar):
    """Source, rate, recording and model. They stay in view beside any control's help."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self.source, self.rate, self.recording, self.model = (Label() for _ in range(4))
        self.setSizeGripEnabled(False)
        for label in (self.source, self.rate, self.recording, self.model):
            self.addPermanentWidget(label)
        changes = (bridge.source_changed, bridge.run_changed, bridge.decoder_changed)
        for signal in (bridge.update, *changes):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        connection, chosen = self._experiment.connection, self._experiment.model
        info, rate = connection.info, connection.acquisition and connection.acquisition.health.rate
        absent = "connecting…" if connection.connecting else "none"
        self.source.setText(f"Source: {_short(info.name) if info else absent}")
        measured = f"{rate:.1f} Hz" if rate else "measuring…" if info else "–"
        self.rate.setText(f"Rate: {'silent' if connection.silent else measured}")
        self.rate.set_role("error" if connection.silent else "")
        self.model.setText(f"Model: {_short(chosen.name) if chosen else 'none'}")
        run = self._experiment.run
        if run and info and not run.writer.failure:
            whole, rest = divmod(int(run.writer.n_samples / info.sfreq), 60)
            self.recording.setText(f"● Recording {whole}:{rest:02d}")
        else:
            self.recording.setText("Not recording")
        self.recording.set_role("error" if run else "")


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


class Alarm(Banner):
    """Shows for as long as its cause lasts."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        for signal in (bridge.update, bridge.run_changed):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        text, run = self._cause(), self._experiment.run
        if text == self.label.text():
            return
        if not text:
            self.clear()
            return
        action = None
        if run and run.writer.failure:
            action = ("Choose another folder…", self._record_elsewhere)
        elif run and run.obstacle == NO_OUTPUT:
            action = ("Restart the decoder", self._continue_run)
        self.show_message(text, "error", action, dismissible=False)
        QApplication.beep()

    def _cause(self) -> str:
        run = self._experiment.run
        if run and run.writer.failure:
            return run.writer.failure
        if self._experiment.connection.silent:
            going_on = " The run is paused, and goes on when the samples are back." * bool(run)
            return f"{SILENT} Check its power, its cable and its program.{going_on}"
        if (decoder := self._experiment.decoder) and decoder.failure:
            return decoder.failure + " The run is paused, and the recording goes on." * bool(run)
        if run and run.machine.pause_reason not in ("", SILENT, NOT_RECORDING):
            return f"{run.machine.pause_reason} The run is paused."
        return ""

    def _record_elsewhere(self) -> None:
        if folder := choose_folder(self, self._experiment.session.path.root.parent):
            self._continue_run(folder)

    def _continue_run(self, folder: Path | None = None) -> None:
        with self._experiment.messages.refusals():
            self._experiment.continue_run(folder)

"""The status bar, and the alarm for whatever endangers a recording."""

from dataclasses import replace

from PyQt6.QtWidgets import QApplication, QStatusBar

from bcigui.session.run import NOT_RECORDING, SILENT
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.labels import Banner, Label
from bcigui.ui.state.lab import Lab

_LONGEST_NAME = 32


class StatusBar(QStatusBar):
    """Source, rate, recording and model. They stay in view beside any control's help."""

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self.source, self.rate, self.recording, self.model = (Label() for _ in range(4))
        self.setSizeGripEnabled(False)
        for label in (self.source, self.rate, self.recording, self.model):
            self.addPermanentWidget(label)
        changes = (lab.connection.changed, lab.conductor.changed, lab.decoding.changed)
        for signal in (lab.update, *changes):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        connection, chosen = self._lab.connection, self._lab.decoding.chosen
        info, rate = connection.info, connection.acquisition and connection.acquisition.pulse.rate
        absent = "connecting…" if connection.connecting else "none"
        self.source.setText(f"Source: {_short(info.name) if info else absent}")
        measured = f"{rate:.1f} Hz" if rate else "measuring…" if info else "–"
        self.rate.setText(f"Rate: {'silent' if connection.silent else measured}")
        self.rate.set_role("error" if connection.silent else "")
        self.model.setText(f"Model: {_short(chosen.name) if chosen else 'none'}")
        run = self._lab.conductor.run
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

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        for signal in (lab.update, lab.conductor.changed):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        text, run = self._cause(), self._lab.conductor.run
        if text == self.label.text():
            return
        if not text:
            self.clear()
            return
        failed = run and run.writer.failure
        action = ("Choose another folder…", self._record_elsewhere) if failed else None
        self.show_message(text, "error", action, dismissible=False)
        QApplication.beep()

    def _cause(self) -> str:
        run = self._lab.conductor.run
        if run and run.writer.failure:
            return run.writer.failure
        if self._lab.connection.silent:
            going_on = " The run is paused, and goes on when the samples are back." * bool(run)
            return f"{SILENT} Check its power, its cable and its program.{going_on}"
        if run and run.machine.pause_reason not in ("", SILENT, NOT_RECORDING):
            return f"{run.machine.pause_reason} The run is paused."
        return ""

    def _record_elsewhere(self) -> None:
        workspace = self._lab.workspace
        folder = choose_folder(self, workspace.place.root.parent)
        if folder and (run := self._lab.conductor.run):
            with self._lab.messages.refusals():
                place = replace(workspace.place, root=folder)
                run.continue_in(place)
                workspace.move(place)
                self._lab.conductor.show_stage()

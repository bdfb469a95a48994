"""The bars around the tabs: the status, the alarm, and the line for a timed note."""

from pathlib import Path

from PyQt6.QtWidgets import QApplication, QLineEdit, QStatusBar

from bcigui.session.runs.alarms import Alarm, present_alarm
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.labels import Banner, Label, shorten_start
from bcigui.ui.durations import clock
from bcigui.ui.signal import call_on

ALARMS = "troubleshooting.md#1-is-there-an-alarm-above-the-stage"
_FAILURES = "experiment.md#when-something-goes-wrong"
_LONGEST_NAME = 40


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
        call_on(self._refresh, bridge.update, *changes)
        self._refresh()

    def _refresh(self) -> None:
        connection, chosen = self._experiment.connection, self._experiment.model
        info, rate = connection.info, connection.acquisition and connection.acquisition.health.rate
        absent = "connecting…" if connection.connecting else "none"
        source = shorten_start(info.name, _LONGEST_NAME) if info else absent
        self.source.setText(f"Source: {source}")
        measured = f"{rate:.1f} Hz" if rate else "measuring…" if info else "–"
        self.rate.setText(f"Rate: {'silent' if connection.silent else measured}")
        self.rate.set_role("error" if connection.silent else "")
        name = chosen.title(self._experiment.session.owner) if chosen else "none"
        self.model.setText(f"Model: {shorten_start(name, _LONGEST_NAME)}")
        self.model.set_role("warning" if self._experiment.model_doubts else "")
        run = self._experiment.run
        if run and info and not run.writer.failure:
            self.recording.setText(f"● Recording {clock(run.writer.n_samples // info.sfreq)}")
        else:
            self.recording.setText("Not recording")
        self.recording.set_role("error" if run else "")


class AlarmBanner(Banner):
    """Shows for as long as its cause lasts."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self._alarm: Alarm | None = None
        self._beeped_for: set[tuple[Path, str]] = set()  # a run, and an electrode of it
        call_on(self._refresh, bridge.update, bridge.run_changed)

    def _refresh(self) -> None:
        alarm, before = present_alarm(self._experiment), self._alarm
        if alarm == before:
            return
        self._alarm = alarm
        if not alarm:
            self.clear()
            return
        remedies = {
            "other folder": ("Choose another folder…", self._record_elsewhere),
            "restart decoder": ("Restart the decoder", self._continue_run),
        }
        entry = _FAILURES if alarm.remedy == "other folder" else ALARMS
        self.show_message(alarm.text, alarm.level, remedies.get(alarm.remedy), False, entry)
        # The subject hears it too, so an electrode that comes and goes beeps only once.
        run = self._experiment.run
        failed = {(run.path, name) for name in run.failed_electrodes} if run else set()
        stops = alarm.level == "error" and not (before and before.level == "error")
        if stops or failed - self._beeped_for:
            self._beeped_for |= failed
            QApplication.beep()

    def _record_elsewhere(self) -> None:
        if folder := choose_folder(self, self._experiment.session.path.root.parent):
            self._continue_run(folder)

    def _continue_run(self, folder: Path | None = None) -> None:
        with self._experiment.messages.refusals():
            self._experiment.continue_run(folder)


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

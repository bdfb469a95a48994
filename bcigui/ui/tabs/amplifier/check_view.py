"""The amplifier check: its photodiode, its progress, and what it found."""

import datetime
import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QGridLayout, QProgressBar, QScrollArea, QWidget

from bcigui.session.amplifier.findings import SECONDS
from bcigui.storage.check_file import CheckReport, Finding, latest_check, write_check
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Placeholder
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Hint, Label, set_available
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.signal import call_on
from bcigui.ui.stage.options import IN_TAB, WINDOWED

_INTRODUCTION = (
    f"Press Check before the subject sits down. bcigui listens for {SECONDS:g} s, and reports "
    "rate, lost samples, bursts, units, channel types and markers.\n\n"
    "With a photodiode on the stage's lower left corner, it also measures how late a cue shows "
    "in the signal."
)
_LISTENING = "Listening. If another program gives your cues, let it send a few now."


class CheckView(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment, self._options = bridge.experiment, bridge.stage.options
        self._connection = bridge.experiment.connection
        self._checker = self._connection.checker
        self._stored: CheckReport | None = None  # the session's latest, from any connection
        self._build_controls()
        self._findings = QScrollArea()
        self._findings.setWidgetResizable(True)
        self._findings.setFrameShape(QFrame.Shape.NoFrame)
        self._findings.setAccessibleName("What the check found")
        self._findings.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._placeholder = Placeholder(_INTRODUCTION, self._findings)
        self._footer = row(self.summary, self.set_latency, self.save, stretch=0)
        top = row(self.photodiode, self.monitor)
        layout = fill_column(self, top, (self._placeholder, 1), self.progress, self._footer)
        layout.setContentsMargins(0, 8, 0, 0)
        self._checker.changed.connect(self._show)
        call_on(self._list_channels, bridge.source_changed, bridge.channels_changed)
        call_on(self._load_stored, bridge.source_changed, bridge.session_changed)
        bridge.run_changed.connect(self._follow_run)
        bridge.update.connect(self._show_progress)
        self._options.changed.connect(self._list_monitors)
        self._list_monitors()
        self._list_channels()

    @property
    def report(self) -> CheckReport | None:
        return self._checker.report or self._stored

    def start(self) -> None:
        with self._experiment.messages.refusals():
            self._checker.start(self._experiment.session.path, self.photodiode.currentData() or "")

    def _build_controls(self) -> None:
        help = "With a photodiode, the check flashes a corner of the stage."
        self.photodiode = ComboBox("The photodiode's channel", help)
        self.photodiode.activated.connect(self._choose_photodiode)
        help = "Where the subject sees the stage. Each monitor has its own delay."
        self.monitor = ComboBox("Where the stage flashes", help)
        self.monitor.activated.connect(self._choose_monitor)
        self.progress = QProgressBar()
        self.progress.setRange(0, round(SECONDS))
        self.progress.setAccessibleName("Progress of the check")
        self.summary = Hint()
        self.set_latency = button(
            "", self._set_latency, "Mark cues and keys that much later, with this amplifier."
        )
        self.save = button(
            "Save…", self._save, "Save the result for a bug report. It holds no EEG."
        )

    @property
    def _preference(self) -> str:
        return f"photodiode {self._connection.info.key}" if self._connection.info else ""

    def _list_channels(self) -> None:
        channels = self._connection.info.channels if self._connection.info else ()
        named = next((c.name for c in channels if "photo" in c.name.casefold()), "")
        others_first = sorted(channels, key=lambda channel: channel.type != "other")
        captions = {channel.name: f"Photodiode: {channel.name}" for channel in others_first}
        chosen = self._experiment.preferences.get(self._preference, named)
        self.photodiode.set_choices({"": "No photodiode", **captions}, chosen)
        self._offer()

    def _choose_photodiode(self) -> None:
        self._experiment.preferences.set(self._preference, self.photodiode.currentData())
        self._offer()

    def _list_monitors(self) -> None:
        choices = self._options.choices()
        del choices[IN_TAB]  # the mirror has no patch
        chosen = WINDOWED if self._options.monitor == IN_TAB else self._options.monitor
        self.monitor.set_choices(choices, chosen)

    def _choose_monitor(self) -> None:
        self._options.change(replace(self._options.settings, monitor=self.monitor.currentData()))

    def _load_stored(self) -> None:
        self._stored, session = None, self._experiment.session.path
        self._show()

        def show(report: CheckReport | None) -> None:
            if report and session == self._experiment.session.path:
                self._stored = report
                self._show()

        if self._connection.info:
            self._experiment.jobs.start(partial(latest_check, session), show, self._say_unreadable)

    def _say_unreadable(self, message: str) -> None:
        if not (self.report or self._checker.listening):
            self._placeholder.show_sentence(f"The last check cannot be shown. {message}")

    def _follow_run(self) -> None:
        if self._experiment.run:
            self._checker.keep_with(self._experiment.session.path)
        self._offer()

    def _show(self) -> None:
        if self._checker.listening:
            self._placeholder.show_sentence(_LISTENING)
        elif report := self.report:
            self._findings.setWidget(_table(report.findings))
            self._placeholder.show_content()
            self.summary.setText(_summary(report))
        else:
            self._placeholder.show_sentence(_INTRODUCTION)
        self._show_progress()
        self._offer()

    def _show_progress(self) -> None:
        if listening := self._checker.listening:
            self.progress.setValue(min(int(listening.elapsed), round(SECONDS)))
            self.progress.setFormat(f"{max(0, math.ceil(SECONDS - listening.elapsed))} s left")

    def _offer(self) -> None:
        report, info, setup = self.report, self._connection.info, self._connection.setup
        listening = bool(self._checker.listening)
        busy = self._experiment.lock_reason() or ("The check is running." if listening else "")
        self.progress.setVisible(listening)
        self._footer.setVisible(bool(report) and not listening)
        set_available(self.photodiode, busy)
        no_diode = "" if self.photodiode.currentData() else "Only a photodiode needs the stage."
        set_available(self.monitor, busy or no_diode)
        latency = report.latency if report and info and report.key == info.key else None
        self.set_latency.setVisible(latency is not None)
        if latency is not None and setup:
            is_set = setup.settings.latency == latency
            self.set_latency.setText(f"{'Offset is' if is_set else 'Set offset to'} {latency:g} ms")
            set_available(self.set_latency, busy or ("That is set already." if is_set else ""))

    def _set_latency(self) -> None:
        report, info, setup = self.report, self._connection.info, self._connection.setup
        if report and report.latency is not None and info and setup:
            with self._experiment.messages.refusals():
                settings = replace(setup.settings, latency=report.latency)
                self._connection.correct(settings, info.channels)

    def _save(self) -> None:
        report, chooser = self.report, Chooser(self, self._experiment.preferences, "check")
        if report and (path := chooser.new(Path(report.file_name).stem)):
            with self._experiment.messages.refusals():
                write_check(path, report)
                self._experiment.messages.inform(f'The check is saved as "{path}".')


def _summary(report: CheckReport) -> str:
    n_doubts = sum(not finding.ok for finding in report.findings)
    verdict = f"{n_doubts} to look into" if n_doubts else "all is well"
    try:
        when = f"{datetime.datetime.fromisoformat(report.time).astimezone():%Y-%m-%d %H:%M}"
    except ValueError:
        when = report.time
    return f'"{report.source}", {when}: {verdict}.'


def _table(findings: tuple[Finding, ...]) -> QWidget:
    """Return a row for each finding: a sign, the topic, and what was seen above the advice."""
    table = QWidget()
    table.setObjectName("page")
    grid = QGridLayout(table)
    grid.setContentsMargins(0, 4, 8, 0)
    grid.setSpacing(10)
    grid.setColumnStretch(2, 1)
    for index, finding in enumerate(findings):
        sign = _sign(finding)
        texts = fill_column(None, Label(finding.seen, wrap=True), spacing=2)
        if finding.advice:
            texts.addWidget(Hint(finding.advice))
        topic = Label(finding.topic, "" if finding.ok else "warning")
        grid.addWidget(sign, index, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(topic, index, 1, Qt.AlignmentFlag.AlignTop)
        grid.addLayout(texts, index, 2)
    grid.setRowStretch(len(findings), 1)
    return table


def _sign(finding: Finding) -> Label:
    """A finding that is in order but has advice had nothing to judge, such as no photodiode."""
    if not finding.ok:
        sign, meaning = Label("▲", "warning"), "To look into"
    elif finding.advice:
        sign, meaning = Label("–", "hint"), "Not checked"
    else:
        sign, meaning = Label("✓", "good"), "In order"
    sign.setAccessibleName(meaning)
    return sign

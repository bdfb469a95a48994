"""The second tab: say who the subject is, and record cued runs."""

import os
from collections.abc import Mapping
from pathlib import Path

from PyQt6.QtWidgets import QGridLayout, QLineEdit, QProgressBar, QWidget

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import CALIBRATIONS, PARADIGMS
from bcigui.session.runs.plan import RunPlan
from bcigui.storage.bids.paths import SessionPath
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, button
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.forms import Form
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Label, Role
from bcigui.ui.controls.layouts import column, row, side_by_side
from bcigui.ui.tabs.protocol_editor import ProtocolEditor
from bcigui.ui.tabs.running import RunningTab, minutes
from bcigui.ui.theme import class_colour

_CHECK_ROLES: dict[str, Role] = {"working": "good", "good": "good", "doubtful": "warning"}


class SessionForm(Form):
    """Subject, session and folder."""

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self.subject, self.session, self.folder = QLineEdit(), QLineEdit(), QLineEdit()
        self.folder.setAccessibleName("Folder")
        browse = button("…", self._browse, "Choose the folder.")
        browse.setAccessibleName("Choose the folder")
        self.add_row("Subject", self.subject, "A code for the person, such as 01. Not their name.")
        self.add_row("Session", self.session, "One sitting under the cap, such as 01.")
        self.add_row("Folder", row(self.folder, browse, stretch=0), "The BIDS folder of the study.")
        for field in (self.subject, self.session, self.folder):
            field.editingFinished.connect(self._take_edit)
        bridge.session_changed.connect(self._show)
        self._show()

    def commit(self) -> None:
        """Open the session that the fields name."""
        current = self._experiment.session.path
        if not self.folder.text().strip():
            raise BciguiError("The recordings need a folder. Choose one.")
        root = Path(self.folder.text().strip())
        if root != current.root:
            root = Path(os.path.expanduser(root)).absolute()  # noqa: PTH111  # it never raises
        path = SessionPath(root, self.subject.text().strip(), self.session.text().strip())
        if path != current:
            self._experiment.open_session(path)

    def _take_edit(self) -> None:
        with self._experiment.messages.refusals():
            if not self._experiment.run:
                self.commit()

    def _browse(self) -> None:
        if folder := choose_folder(self, self._experiment.session.path.root):
            self.folder.setText(str(folder))
            self._take_edit()

    def _show(self) -> None:
        path = self._experiment.session.path
        self.subject.setText(path.subject)
        self.session.setText(path.session)
        self.folder.setText(str(path.root))
        set_help(self.folder, f"The BIDS folder of the study: {path.root}")


class ClassProgress(QWidget):
    """A bar per class, in its colour."""

    def __init__(self) -> None:
        super().__init__()
        self.bars: dict[str, QProgressBar] = {}
        self._counts: dict[str, Label] = {}
        self._layout = column(self)
        self._content = QWidget()

    def show_progress(self, progress: Mapping[str, tuple[int, int]]) -> None:
        if list(progress) != list(self.bars):
            self._rebuild(list(progress))
        for name, (done, total) in progress.items():
            self.bars[name].setRange(0, max(1, total))
            self.bars[name].setValue(done)
            self._counts[name].setText(f"{done} of {total}")

    def _rebuild(self, classes: list[str]) -> None:
        self._content.hide()
        self._content.deleteLater()
        self._content = QWidget()
        grid = QGridLayout(self._content)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(2, 72)
        self.bars = {name: QProgressBar() for name in classes}
        self._counts = {name: Label() for name in classes}
        for index, (name, bar) in enumerate(self.bars.items()):
            bar.setAccessibleName(f"Trials of {name}")
            bar.setTextVisible(False)
            bar.setFixedHeight(12)
            colour = class_colour(name, index).name()
            bar.setStyleSheet(f"QProgressBar::chunk {{ background: {colour}; }}")
            for place, widget in enumerate((Label(name.capitalize()), bar, self._counts[name])):
                grid.addWidget(widget, index, place)
        self._layout.addWidget(self._content)


class CalibrationTab(RunningTab):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge, ("calibration",))
        self.session, self.paradigm = SessionForm(bridge), ComboBox()
        self.paradigm.setAccessibleName("Paradigm")
        set_help(self.paradigm, "What the subject does.")
        for name in CALIBRATIONS:
            self.paradigm.addItem(PARADIGMS[name].title, name)
        self.editor = ProtocolEditor(self._experiment, "calibration", CALIBRATIONS)
        self.progress = ClassProgress()
        self._locked = (
            self.side.add_section("Session", self.session),
            self.side.add_section("Paradigm", self.paradigm, self.editor),
        )
        self.page.addLayout(side_by_side((self.view, 1), (self.signal, 0)), 1)
        figures = Card()
        figures.body.addWidget(self.tiles)
        figures.body.addWidget(self.progress)
        self.working = Label(wrap=True)
        set_help(
            self.working,
            "Each trial is predicted from the trials before it. The interval allows for your "
            "looking again and again. The stage does not show this.",
        )
        figures.body.addWidget(self.working)
        self.page.addWidget(figures)
        self.editor.changed.connect(self._show_protocol)
        remembered = bridge.experiment.preferences.get("paradigm", "")
        self.editor.set_paradigm(remembered if remembered in CALIBRATIONS else CALIBRATIONS[0])
        self.paradigm.currentIndexChanged.connect(self._choose_paradigm)
        for signal in (
            bridge.update,
            bridge.run_changed,
            bridge.source_changed,
            bridge.overview_changed,
        ):
            signal.connect(self._refresh)

    def start(self) -> None:
        with self._experiment.messages.refusals():
            self.session.commit()
            self._experiment.start_calibration(self.editor.value(), self._finished_runs)

    @property
    def _finished_runs(self) -> int:
        return self._experiment.session.overview.finished_runs(
            self.editor.paradigm, self._preview.classes
        )

    def _choose_paradigm(self) -> None:
        if self.paradigm.currentData() != self.editor.paradigm:
            self.editor.set_paradigm(self.paradigm.currentData())

    def _show_protocol(self) -> None:
        self._experiment.preferences.set("paradigm", self.editor.paradigm)
        self.paradigm.setCurrentIndex(self.paradigm.findData(self.editor.paradigm))
        if not self.editor.problem:
            self._preview = RunPlan(self.editor.value(), 0).machine()
        self.last_run = self.run
        self._refresh()

    def _show_check(self, classes: tuple[str, ...]) -> None:
        check = self._experiment.subject.check
        if not (check and check.classes == classes and (check.score or check.problem)):
            self.working.hide()
            return
        score = check.score
        text = f"{score.figures}. {score.verdict}" if score else ""
        self.working.setText(f"Is it working yet? {check.problem or text.lstrip('. ')}")
        self.working.set_role(_CHECK_ROLES.get(score.state, "") if score else "")
        self.working.show()

    def _refresh(self) -> None:
        machine = self.last_run.machine if self.last_run else self._preview
        self.show_figures(machine.statistics())
        self.progress.show_progress(machine.progress())
        self._show_check(machine.classes)
        for section in self._locked:
            set_available(section, self._experiment.lock_reason())
        if self.run:
            self.offer_controls(self.run)
            return
        protocol, done = self._preview.protocol, self._finished_runs
        reason = self._experiment.run_obstacle or self.editor.problem
        hint = f"A run has {protocol.n_trials} trials and takes about {minutes(protocol.duration)}."
        onward = self.next_action("Training")
        if done >= protocol.runs:
            again = Action("Record another run", self.start, reason)
            self.bar.offer(onward, again, hint="The calibration is complete.")
        else:
            start = Action(f"Start run {done + 1} of {protocol.runs}", self.start, reason)
            runs = self._experiment.session.overview.runs  # one that was stopped early counts too
            can_train = any(run.kind == "calibration" and run.n_trials for run in runs)
            self.bar.offer(start, *[onward] * can_train, hint=hint)

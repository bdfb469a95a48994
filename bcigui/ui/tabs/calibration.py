"""The second tab: record cued runs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QGridLayout, QProgressBar, QWidget

from bcigui.paradigms.catalogue import PREPARATIONS, known_calibrations, paradigm_named, paradigm_of
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.session_plan import RunStep
from bcigui.session.runs.plan import preview
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, button
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Hint, Label, set_available, set_help, shorten_start
from bcigui.ui.controls.layouts import add_items, column, row, side_by_side
from bcigui.ui.durations import minutes
from bcigui.ui.signal import call_on
from bcigui.ui.study.forms import open_study
from bcigui.ui.tabs.protocol_editor import ProtocolEditor
from bcigui.ui.tabs.running import RunningTab
from bcigui.ui.theme import class_colour

_FOLDER_HELP = "Choose the folder of another study, or an empty one for a new study."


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
        super().__init__(bridge, ("calibration", "rest", "practice"))
        self.folder, self.paradigm = Hint(), ComboBox("Paradigm", "What the subject does.")
        change = button("Change…", partial(open_study, self, self._experiment), _FOLDER_HELP)
        self.editor = ProtocolEditor(self._experiment, "calibration", ())
        self.progress = ClassProgress()
        self._locked = (
            self.add_own_section("Study folder", row(self.folder, change, stretch=0)),
            self.add_own_section("Paradigm", self.paradigm, self.editor),
        )
        self.page.addLayout(side_by_side((self.view, 1), (self.signal, 0)), 1)
        self.working = Label(wrap=True)
        set_help(
            self.working,
            "Each trial is predicted from the trials before it. The interval allows for your "
            "looking again and again. The stage does not show this.",
        )
        self._figures = figures = Card()
        self._planned: Machine[Any] | None = None  # a preview of the plan's next run
        add_items(figures.body, self.tiles, self.progress, self.working)
        self.page.addWidget(figures)
        self.editor.changed.connect(self._show_protocol)
        self._wanted = bridge.experiment.preferences.get("paradigm", "")  # it may yet be loaded
        self._list_paradigms()
        bridge.plugins_changed.connect(self._list_paradigms)
        self.paradigm.currentIndexChanged.connect(self._choose_paradigm)
        call_on(self._refresh, bridge.update, bridge.run_changed, bridge.source_changed)
        call_on(self._refresh, bridge.overview_changed, bridge.plan_changed)

    def start(self) -> None:
        with self._experiment.messages.refusals():
            self._experiment.start_calibration(self.editor.value(), self._finished_runs)

    @property
    def _finished_runs(self) -> int:
        return self._experiment.session.overview.finished_runs(
            self.editor.paradigm, self._preview.classes
        )

    def _list_paradigms(self) -> None:
        calibrations = known_calibrations()
        self.editor.paradigms = names = (*calibrations, *PREPARATIONS)
        with QSignalBlocker(self.paradigm):
            self.paradigm.set_choices({name: paradigm_named(name).title for name in names})
        shown = self.editor.paradigm if self.editor.paradigm in names else calibrations[0]
        if self._wanted in calibrations and not self.last_run:
            shown, self._wanted = self._wanted, ""
        self.editor.set_paradigm(shown)

    def _choose_paradigm(self) -> None:
        if self.paradigm.currentData() != self.editor.paradigm:
            self._wanted = ""
            self.editor.set_paradigm(self.paradigm.currentData())

    def _show_protocol(self) -> None:
        self._experiment.preferences.set("paradigm", self.editor.paradigm)
        self.paradigm.setCurrentIndex(self.paradigm.findData(self.editor.paradigm))
        if not self.editor.problem:
            self._preview = preview(self.editor.value())
        self.last_run = self.run
        self._refresh()

    def _show_check(self, classes: tuple[str, ...]) -> None:
        check = None if self._experiment.design.is_blind else self._experiment.subject.check
        if self.last_run and self.last_run.finding:
            self.working.set_role("")
            self.working.show_text(self.last_run.finding)
            return
        if not (check and check.classes == classes and (check.score or check.problem)):
            self.working.hide()
            return
        from bcigui.training.running_accuracy import progress_text, progress_tone

        text = progress_text(check.score)[0] if check.score else ""
        self.working.set_role(progress_tone(check.score) if check.score else "")
        self.working.show_text(f"Is it working yet? {check.problem or text}")

    def _planned_run(self) -> Machine[Any] | None:
        step = self._experiment.progress.step
        if not isinstance(step, RunStep) or step.learner:
            return None
        if not (self._planned and self._planned.protocol == preview(step.protocol).protocol):
            self._planned = preview(step.protocol)
        return self._planned

    def _refresh(self) -> None:
        machine = self.last_run.machine if self.last_run else self._preview
        if self._experiment.progress.is_in_charge and not self.run:
            planned = self._planned_run()
            machine = planned or machine
            self._figures.setVisible(bool(planned or self.last_run))
        else:
            self._figures.show()
        self.show_figures(machine.statistics())
        self.progress.show_progress(machine.progress())
        self._show_check(machine.classes)
        self.folder.setText(shorten_start(str(self._experiment.session.path.root), 30))
        for section in self._locked:
            set_available(section, self._experiment.lock_reason())
        if self.run:
            self.offer_controls(self.run)
            return
        protocol, done = self._preview.protocol, self._finished_runs
        reason = self._experiment.run_obstacle or self.editor.problem
        trials = f"has {protocol.n_trials} trials and " if protocol.n_trials else ""
        hint = f"A run {trials}takes about {minutes(protocol.duration)}."
        calibration = paradigm_of(protocol).calibration
        onward, n_runs = self.next_action("Training"), getattr(protocol, "runs", 1)
        if not calibration:
            self.offer(Action("Start", self.start, reason), hint=hint)
        elif done >= n_runs:
            again = Action("Record another run", self.start, reason)
            self.offer(onward, again, hint="The calibration is complete.")
        else:
            start = Action(f"Start run {done + 1} of {n_runs}", self.start, reason)
            can_train = self._experiment.session.overview.calibration()  # an aborted run counts too
            limbs = tuple(name for name in self._preview.classes if name != "rest")
            limbs = limbs if len(limbs) > 1 else self._preview.classes  # one limb against rest
            can_practise = calibration.of_limbs and not (can_train or self.editor.problem)
            practice = self.practice_action(limbs, self.editor.value()) if can_practise else None
            self.offer(start, onward if can_train else practice, hint=hint)

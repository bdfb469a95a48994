"""The dialog in which a session plan is made."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QListWidget, QWidget

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import (
    PREPARATIONS,
    all_applications,
    known_calibrations,
    paradigm_named,
)
from bcigui.paradigms.questions import ANSWERERS
from bcigui.paradigms.session_plan import (
    MOST_RUNS,
    FormStep,
    RunStep,
    SessionPlan,
    Step,
    TrainingStep,
)
from bcigui.session.experiment import Experiment
from bcigui.storage.form_file import form_files, load_form
from bcigui.storage.plan_file import forms_folder
from bcigui.training.settings import TrainingSettings, settings_from
from bcigui.ui.controls.buttons import button, menu_button
from bcigui.ui.controls.containers import SideBar
from bcigui.ui.controls.dialogs import FormDialog
from bcigui.ui.controls.forms import ComboBox, Form, NumberBox
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import column, fill_column, fill_row, row, stack
from bcigui.ui.durations import minutes
from bcigui.ui.signal import Parent, Signal, call_on
from bcigui.ui.tabs.protocol_editor import protocol_form
from bcigui.ui.tabs.training.forms import TrainingForm


class _StepForm(QWidget):
    """The settings of one step."""

    changed = Signal()

    def __init__(self, step: Step) -> None:
        super().__init__()
        self._step, layout = step, column(self, spacing=6)
        self.runs, self.learner, self.answerer = NumberBox(), ComboBox(), ComboBox()
        self.with_feedback = QCheckBox("Retrain with today's feedback")
        self.training = TrainingForm()
        if isinstance(step, TrainingStep):
            self.training.set_value(settings_from(step.settings))
            self.with_feedback.setChecked(step.with_feedback)
            self.training.setEnabled(not step.with_feedback)
            self.with_feedback.toggled.connect(self.training.setDisabled)
            layout.addWidget(stack(self.with_feedback, self.training))
        elif isinstance(step, FormStep):
            self.answerer.set_choices(
                {who: f"the {who}" for who in ANSWERERS}, step.form.answered_by
            )
            (who := Form()).add_row(
                "Answered by", self.answerer, "The subject answers on the stage."
            )
            layout.addWidget(stack(who, *(Hint(each.text) for each in step.form.questions)))
        else:
            hidden = ("runs", "practice_") if step.learner else ("runs", "feedback_")
            self.protocol = protocol_form(step.protocol, hidden)
            self.protocol.changed.connect(self.changed)
            layout.addWidget(stack(self._run_settings(step), self.protocol))
        call_on(
            self.changed, self.runs.valueChanged, self.learner.activated, self.answerer.activated
        )
        call_on(self.changed, self.with_feedback.toggled, self.training.changed)

    def value(self) -> Step:
        if isinstance(self._step, FormStep):
            return FormStep(replace(self._step.form, answered_by=self.answerer.currentData()))
        if isinstance(self._step, TrainingStep):
            usual, chosen = asdict(TrainingSettings()), asdict(self.training.value())
            settings = {name: value for name, value in chosen.items() if value != usual[name]}
            return TrainingStep(settings=settings, with_feedback=self.with_feedback.isChecked())
        learner = self.learner.currentData() if self._step.learner else ""
        return RunStep(self.protocol.value(), int(self.runs.value()), learner)

    def _run_settings(self, step: RunStep) -> Form:
        form = Form()
        self.runs.setDecimals(0)
        self.runs.setRange(1, MOST_RUNS)
        self.runs.setValue(step.runs)
        form.add_row("Runs", self.runs, "How often this run is recorded.")
        if step.learner:
            for name, learner in LEARNERS.items():
                self.learner.addItem(learner.title, name)
            self.learner.setCurrentIndex(self.learner.findData(step.learner))
            form.add_row("While in use", self.learner, "What happens to the model in these runs.")
        return form


class PlanEditor(FormDialog):
    """Edits a plan, or a new one. OK gives it to `keep`."""

    def __init__(
        self,
        parent: Parent,
        experiment: Experiment,
        plan: SessionPlan | None,
        keep: Callable[[SessionPlan], object],
    ) -> None:
        self._experiment, self._keep_plan = experiment, keep
        self.steps = list(plan.steps) if plan else []
        self.name = QLineEdit(plan.name if plan else "")
        self.list, self.total = QListWidget(), Hint()
        self.form: _StepForm | None = None
        self._side, top, body = SideBar(), Form(), QWidget()
        self._side.footer.addWidget(self.total)
        top.add_row("Name", self.name, "Under another name, the plan is kept beside the old one.")
        self.list.setAccessibleName("Steps")
        left = fill_column(None, top, self.list, self._build_buttons())
        fill_row(body, (left, 1), self._side)
        super().__init__(parent, "Session plan", (body,), self._keep)
        self.resize(860, 600)
        self.list.currentRowChanged.connect(self._show_step)
        self._list(0)

    def add(self, step: Step) -> None:
        place = self.list.currentRow() + 1
        self.steps.insert(place, step)
        self._list(place)

    def _build_buttons(self) -> QWidget:
        self.add_button, menu = menu_button("Add a step")
        for name in (*PREPARATIONS, *known_calibrations()):
            menu.addAction(paradigm_named(name).title, partial(self._add_runs, name, ""))
        menu.addSeparator()
        menu.addAction("Training", lambda: self.add(TrainingStep()))
        menu.addSeparator()
        for name in all_applications():
            title = f"Feedback: {paradigm_named(name).title}"
            menu.addAction(title, partial(self._add_runs, name, "adapt"))
        menu.addSeparator()
        for stem, path in form_files([forms_folder(self._experiment.session.path.root)]).items():
            menu.addAction(f"Form: {stem}", partial(self._add_form, path))
        return row(
            self.add_button,
            button("Remove", self._remove, "Take the selected step out."),
            button("Up", lambda: self._move(-1), "Take the selected step earlier."),
            button("Down", lambda: self._move(1), "Take the selected step later."),
        )

    def _add_runs(self, paradigm: str, learner: str) -> None:
        protocol = paradigm_named(paradigm).preset(self._experiment.mode.preset)
        self.add(RunStep(protocol, 1 if learner else getattr(protocol, "runs", 1), learner))

    def _add_form(self, path: Path) -> None:
        try:
            self.add(FormStep(load_form(path)))
        except BciguiError as error:
            self.problem.show_text(str(error))

    def _remove(self) -> None:
        if (place := self.list.currentRow()) >= 0:
            del self.steps[place]
            self._list(min(place, len(self.steps) - 1))

    def _move(self, by: int) -> None:
        place = self.list.currentRow()
        if place >= 0 and 0 <= place + by < len(self.steps):
            self.steps.insert(place + by, self.steps.pop(place))
            self._list(place + by)

    def _list(self, selected: int) -> None:
        self.list.clear()
        self.list.addItems([""] * len(self.steps))
        self._name_steps()
        self.list.setCurrentRow(selected)

    def _name_steps(self) -> None:
        for place, step in enumerate(self.steps):
            if item := self.list.item(place):
                runs = f"{step.runs} × " if step.runs > 1 else ""
                item.setText(
                    f"{place + 1}.  {runs}{step.title}, {minutes(step.runs * step.duration)}"
                )
        seconds = sum(step.runs * step.duration for step in self.steps)
        total = f"The plan takes about {minutes(seconds)}, without the breaks between runs."
        self.total.setText(total if self.steps else "Add a step to begin.")

    def _show_step(self, place: int) -> None:
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        self.form = _StepForm(self.steps[place]) if 0 <= place < len(self.steps) else None
        if self.form:
            self.form.changed.connect(self._take_edit)
            self._side.body.addWidget(self.form)

    def _take_edit(self) -> None:
        assert self.form
        try:
            self.steps[self.list.currentRow()] = self.form.value()
            self.problem.show_text("")
        except BciguiError as error:
            self.problem.show_text(str(error))
        self._name_steps()

    def _keep(self) -> None:
        if self.form:
            self.form.value()  # refuses a step that is half edited
        self._keep_plan(SessionPlan(self.name.text().strip(), tuple(self.steps)))

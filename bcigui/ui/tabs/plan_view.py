"""The session's plan in a side bar: its steps, and the settings of the next one."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QAbstractItemView, QListWidget, QListWidgetItem, QWidget

from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.session_plan import FormStep, Step, TrainingStep
from bcigui.session.experiment import Experiment
from bcigui.settings import Description, describe, value_text
from bcigui.training.methods.catalogue import known_methods
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.labels import Hint, Label
from bcigui.ui.controls.layouts import fill_column
from bcigui.ui.theme import colours

_MOST_ROWS = 12


class PlanView(QWidget):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._experiment = experiment
        self._shown: object = None
        self.title, self.about = Label(role="heading", wrap=True), Hint()
        self.caution = Label(role="warning", wrap=True)
        self.steps, self.settings = QListWidget(), Hint()
        self.steps.setAccessibleName("Steps of the plan")
        self.steps.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.steps.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.steps.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.settings.setAccessibleName("Settings of the next step")
        layout = fill_column(
            self, self.title, self.about, self.caution, self.steps, self.settings, spacing=6
        )
        layout.setContentsMargins(0, 0, 0, 10)

    def refresh(self) -> None:
        """In a run it makes room for what the experimenter may tune."""
        progress, design = self._experiment.progress, self._experiment.design
        plan, in_run = progress.plan, bool(self._experiment.run)
        about = ""
        if design.design and design.is_enrolled:
            group = design.groups.group_of(self._experiment.session.person.subject)
            about = f"{design.design.name}: session {design.session_number} of "
            about += f"{design.design.sessions}, {f'group {group}' if group else 'blind'}"
        elif design.awaits_enrolment:
            about = "This study has a design, and this subject is in none of its groups yet."
        state = plan, progress.place, in_run, about, progress.outcomes
        if state == self._shown:
            return
        self._shown = state
        self.title.setText(plan.name if plan else design.design.name if design.design else "Design")
        self.about.show_text(about)
        before = design.unfinished_before()
        self.caution.show_text(
            before
            and f"Session {before} is not complete. To finish it, choose it at the top right."
        )
        self.settings.show_text("" if in_run else "\n".join(_settings(progress.step)))
        self.steps.clear()
        for place, (step, index) in enumerate(plan.walk if plan else ()):
            title = f"{step.title}, run {index + 1}" if step.runs > 1 else step.title
            if not in_run or place == progress.place:
                self.steps.addItem(_item(place, title, progress.place, progress.outcomes))
        self.steps.setVisible(bool(self.steps.count()))
        if count := self.steps.count():
            self.steps.setFixedHeight(min(count, _MOST_ROWS) * self.steps.sizeHintForRow(0) + 8)
            self.steps.scrollToItem(self.steps.item(min(progress.place + 2, count - 1)))


def _item(place: int, title: str, next_place: int, outcomes: dict[int, str]) -> QListWidgetItem:
    past = f"  ({outcomes[place]})" if outcomes.get(place) == "skipped" else "  ✓"
    item = QListWidgetItem(f"{place + 1}.  {title}{past if place < next_place else ''}")
    font = item.font()
    font.setBold(place == next_place)
    item.setFont(font)
    if place <= next_place:
        item.setForeground(QColor(colours().muted if place < next_place else colours().accent_text))
    return item


def _settings(step: Step | None) -> list[str]:
    if step is None:
        return []
    if isinstance(step, FormStep):
        return [f"{len(step.form.questions)} questions, for the {step.form.answered_by}."]
    if isinstance(step, TrainingStep):
        if step.with_feedback:
            return ["On the model's own runs and today's feedback, with its own settings."]
        name, known = step.settings.get("method", "auto"), describe(TrainingSettings)
        method = known_methods().get(name)
        values = {**step.settings, **step.settings.get("options", {})}
        return [f"Method: {method.title if method else name}"] + [
            f"{known[key].label if key in known else key}: {value_text(value)}"
            for key, value in values.items()
            if key not in ("method", "options")
        ]
    hidden = ("runs", *step.protocol.unused_settings)
    shared = describe(Protocol)
    return [
        f"{about.label}: {_value(getattr(step.protocol, name), about)}"
        for name, about in sorted(describe(step.protocol).items(), key=lambda s: s[0] in shared)
        if not (about.advanced or name in hidden)
    ]


def _value(value: object, about: Description) -> str:
    if isinstance(value, tuple) and all(isinstance(each, str) for each in value):
        return ", ".join(value)
    unit = "" if about.label.casefold().startswith(about.unit) else about.unit  # as in "Trials"
    return about.lowest if about.lowest and not value else value_text(value, unit)

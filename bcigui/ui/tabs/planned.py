"""What the tabs after the first share: under a plan, they show that, and one button walks it."""

from collections.abc import Callable

from PyQt6.QtWidgets import QLineEdit, QProgressBar, QWidget

from bcigui.session.study import steps
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, button
from bcigui.ui.controls.dialogs import FormDialog
from bcigui.ui.controls.labels import Hint, Label, set_available, set_help
from bcigui.ui.controls.layouts import row, stack
from bcigui.ui.signal import Signal, call_on
from bcigui.ui.study import forms
from bcigui.ui.study.ratings import RatingsDialog
from bcigui.ui.tabs.plan_view import PlanView
from bcigui.ui.tabs.tab import Tab

_COMPLETE = "Choose the next subject or, on another day, a new session."
_KEPT = "The reason is kept in the session's log, and the next run has it as a deviation."


class PlannedTab(Tab):
    step_taken = Signal(str)  # with the step's kind

    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge)
        self.plan_view = PlanView(bridge.experiment)
        self.side.body.addWidget(self.plan_view)
        self._own_settings: list[QWidget] = []
        self.plan_line, self._plan_progress = Label(wrap=True), QProgressBar()
        self._plan_progress.setAccessibleName("Progress through the plan")
        self._plan_progress.setTextVisible(False)
        self._plan_progress.setFixedHeight(6)
        self._back = button("Back", self._repeat, "Take the last step again. That is recorded.")
        self._onward = button(
            "Skip step", self._skip_step, "Leave the next step out. That is recorded."
        )
        self._back.setAccessibleName("Repeat the last step")
        self._onward.setAccessibleName("Skip the next step")
        self._plan = stack(
            row(self.plan_line, self._back, self._onward, stretch=0), self._plan_progress
        )
        self.leave = button("", self._leave_or_rejoin, "")
        self.leave.setObjectName("link")
        self.side.footer.insertWidget(0, self._plan)
        self.side.footer.insertWidget(0, self.leave)
        changes = (bridge.plan_changed, bridge.run_changed, bridge.training_changed)
        call_on(self._show_plan, bridge.update, *changes)
        self._show_plan()

    def add_own_section(self, title: str, *widgets: QWidget) -> QWidget:
        """Add a section to the side bar that is hidden while a plan is in charge."""
        section = self.side.add_section(title, *widgets)
        self._own_settings.append(holder := stack(section))
        self.side.body.addWidget(holder)
        holder.setHidden(self._experiment.progress.is_in_charge)
        return section

    def offer(self, main: Action, *lesser: Action | None, hint: str = "") -> None:
        """Offer the tab's own actions, unless a plan is in charge."""
        experiment = self._experiment
        progress = experiment.progress
        if not progress.is_in_charge:
            self.bar.offer(main, *lesser, hint=hint)
        elif experiment.design.awaits_enrolment:
            hint = "The design then allocates this subject to a group, once and for all."
            self.bar.offer(Action("Enrol this subject…", self._enrol), hint=hint)
        elif progress.step:
            self.bar.offer(Action(progress.title, self._take_step, steps.step_obstacle(experiment)))
        elif experiment.design.problem:
            self.bar.offer(Action("The design cannot be used", str, experiment.design.problem))
        elif progress.plan:
            self.bar.offer(Action("This session is complete", str, _COMPLETE))
        else:
            self.bar.offer(Action("No session is left", str, "This subject has had them all."))

    def _enrol(self) -> None:
        forms.ask_to_enrol(self, self._experiment)

    def _take_step(self) -> None:
        if step := self._experiment.progress.step:
            self.step_taken.emit(step.kind)
            with self._experiment.messages.refusals():
                if sheet := steps.take_step(self._experiment):
                    RatingsDialog(self.window(), self._bridge, sheet).present()

    def _skip_step(self) -> None:
        self._with_reason("Skip the next step", lambda why: steps.skip_step(self._experiment, why))

    def _repeat(self) -> None:
        self._with_reason(
            "Repeat the last step", lambda why: steps.repeat_step(self._experiment, why)
        )

    def _leave_or_rejoin(self) -> None:
        if self._experiment.progress.is_in_charge:
            self._with_reason("Depart from the design", self._experiment.depart)
        else:
            self._experiment.rejoin()

    def _with_reason(self, title: str, act: Callable[[str], object]) -> None:
        """Only a design asks for one."""
        if not self._experiment.design.is_enrolled:
            with self._experiment.messages.refusals():
                act("")
            return
        reason = QLineEdit()
        reason.setAccessibleName("Reason")
        reason.setPlaceholderText("Why?")
        FormDialog(self, title, (Hint(_KEPT), reason), lambda: act(reason.text())).open()

    def _show_plan(self) -> None:
        experiment = self._experiment
        progress, lock = experiment.progress, steps.plan_lock(experiment)
        is_in_charge, is_enrolled = progress.is_in_charge, experiment.design.is_enrolled
        for part in self._own_settings:
            part.setVisible(not is_in_charge)
        self.plan_view.setVisible(is_in_charge)
        self.plan_view.refresh()
        can_leave = (progress.plan or is_enrolled) and not experiment.design.obstacle
        self.leave.setVisible(bool(can_leave) and (is_enrolled or not experiment.run))
        away = "Depart from the design…" if is_enrolled else "Do something outside the plan"
        self.leave.setText(away if is_in_charge else "Back to the plan")
        set_help(self.leave, "Use the tab's own settings." if is_in_charge else "Show the plan.")
        self._plan.setVisible(bool(progress.plan) and is_in_charge)
        if progress.plan:
            left, n_steps = steps.time_left(experiment), len(progress.plan.walk)
            place = f"Step {progress.place + 1} of {n_steps}\n{max(1, round(left / 60))} min left"
            self.plan_line.setText(place if progress.step else "The plan is complete.")
            self._plan_progress.setValue(round(100 * (1 - left / progress.plan.time_from(0))))
            set_available(self._back, lock or ("" if progress.place else "This is the first step."))
            set_available(self._onward, lock or ("" if progress.step else "No step is left."))

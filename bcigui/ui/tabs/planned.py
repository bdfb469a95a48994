"""What the tabs after the first share: their blue button walks through the session's plan."""

from PyQt6.QtWidgets import QProgressBar

from bcigui.session.study import steps
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import Action, button
from bcigui.ui.controls.labels import Label, set_available
from bcigui.ui.controls.layouts import row, stack
from bcigui.ui.signal import Signal, call_on
from bcigui.ui.tabs.tab import Tab


class PlannedTab(Tab):
    step_taken = Signal(str)  # with the step's kind

    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge)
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
        self.side.footer.insertWidget(0, self._plan)
        changes = (bridge.plan_changed, bridge.run_changed, bridge.training_changed)
        call_on(self._show_plan, bridge.update, *changes)
        self._show_plan()

    def offer(self, main: Action, *lesser: Action | None, hint: str = "") -> None:
        """Offer the tab's own actions, behind the plan's next step if there is one."""
        progress = self._experiment.progress
        if not progress.step:
            self.bar.offer(main, *lesser, hint=hint)
            return
        own = [each for each in (main, *lesser) if each and each.call != self._go_on]
        step = Action(progress.title, self._take_step, steps.step_obstacle(self._experiment))
        self.bar.offer(step, *own[:2])

    def _take_step(self) -> None:
        if step := self._experiment.progress.step:
            self.step_taken.emit(step.kind)
            with self._experiment.messages.refusals():
                steps.take_step(self._experiment)

    def _skip_step(self) -> None:
        with self._experiment.messages.refusals():
            steps.skip_step(self._experiment)

    def _repeat(self) -> None:
        with self._experiment.messages.refusals():
            steps.repeat_step(self._experiment)

    def _show_plan(self) -> None:
        progress, lock = self._experiment.progress, steps.plan_lock(self._experiment)
        self._plan.setVisible(bool(progress.plan))
        if progress.plan:
            left, n_steps = steps.time_left(self._experiment), len(progress.plan.walk)
            place = f"Step {progress.place + 1} of {n_steps}\n{max(1, round(left / 60))} min left"
            self.plan_line.setText(place if progress.step else "The plan is complete.")
            self._plan_progress.setValue(round(100 * (1 - left / progress.plan.time_from(0))))
            set_available(self._back, lock or ("" if progress.place else "This is the first step."))
            set_available(self._onward, lock or ("" if progress.step else "No step is left."))

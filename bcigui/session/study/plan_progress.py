"""The open session's way through its plan. Each step is on the disk as soon as it is taken."""

import datetime
from collections.abc import Sequence
from typing import Any

from bcigui.errors import BciguiError
from bcigui.paradigms.session_plan import SessionPlan, Step, TrainingStep
from bcigui.session.changes import Changes, Messages
from bcigui.session.study.open_session import OpenSession
from bcigui.storage.plan_file import (
    keep_plan,
    plan_from_mapping,
    plan_to_mapping,
    study_plan,
)
from bcigui.storage.study.sessions import (
    Record,
    is_used,
    list_sessions,
    read_record,
    study_file,
    update_record,
)
from bcigui.training.methods.catalogue import check_method
from bcigui.training.settings import settings_from


class PlanProgress:
    """A session keeps a copy of its plan, so that editing the study's leaves it as it was."""

    def __init__(self, changes: Changes, session: OpenSession) -> None:
        self.plan: SessionPlan | None = None
        self.place = 0  # in `plan.walk`, of the step that comes next
        self._changes, self._session = changes, session
        self._messages = Messages(changes.message)
        self._log: object = None  # the session's log of steps, as this instance last saw it
        changes.session_changed.connect(self._restore)

    @property
    def step(self) -> Step | None:
        """The step that comes next; None without a plan, and at its end."""
        walk = self.plan.walk if self.plan else []
        return walk[self.place][0] if self.place < len(walk) else None

    @property
    def run_index(self) -> int:
        return self.plan.walk[self.place][1] if self.plan and self.step else 0

    @property
    def title(self) -> str:
        """The next step, such as "Motor imagery, run 2 of 3"."""
        if not (step := self.step):
            return ""
        return (
            f"{step.title}, run {self.run_index + 1} of {step.runs}"
            if step.runs > 1
            else step.title
        )

    def catch_up(self) -> None:
        """Refuse to act on a place in the plan that another bcigui has moved on from."""
        before = self._state
        self._session.reload()
        if self._session.record.get("plan_log") != self._log:
            self._restore()
            if self._state != before:
                raise BciguiError(
                    "Another bcigui has changed this session's plan, or taken a step of it. The "
                    "window now shows that. Check it, and press again."
                )

    def choose(self, plan: SessionPlan | None, is_edit: bool = False) -> None:
        """Follow this plan, here and in each new first day, or else each new later day."""
        root, day = self._session.path.root, self._kind_of_day
        file = (
            keep_plan(check_plan(plan), root, self.plan if is_edit else None).name if plan else ""
        )
        update_record(study_file(root), {day: plan.name if plan else "", f"{day}_file": file})
        self.follow(plan)

    def follow(self, plan: SessionPlan | None) -> None:
        """Follow this plan in this session alone."""
        name = plan.name if plan else ""
        is_edit = plan and self.plan and plan.name == self.plan.name
        self.plan, self.place = plan, min(self.place, len(plan.walk)) if plan and is_edit else 0
        self._store({"action": "edited" if is_edit else "chosen" if plan else "left", "plan": name})

    def record(self, action: str, file: str = "", deviations: Sequence[str] = ()) -> None:
        """Note what became of the next step. Unless it was "aborted", the plan moves on."""
        entry = {"action": action, "step": self.place + 1, "title": self.title, "file": file}
        self.place += action != "aborted"
        self._store({**entry, "deviations": list(deviations)})

    def go_back(self) -> None:
        """Make the last step the next one again."""
        if self.plan and self.place:
            self.place -= 1
            self._store({"action": "repeated", "step": self.place + 1, "title": self.title})

    @property
    def _state(self) -> Record:
        return {"plan": plan_to_mapping(self.plan) if self.plan else None, "plan_place": self.place}

    @property
    def _kind_of_day(self) -> str:
        path = self._session.path
        others = (
            s for s in list_sessions(path.root, path.subject_label) if s.folder != path.folder
        )
        return "later_plan" if any(map(is_used, others)) else "first_plan"

    def _store(self, entry: Record) -> None:
        """If another instance has moved on while our step ran, its plan and its place stay."""
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        is_overtaken = False

        def changes(stored: Record) -> Record:
            nonlocal is_overtaken
            log = stored.get("plan_log")
            is_overtaken = log != self._log
            longer = [*(log if isinstance(log, list) else ()), {"time": now, **entry}]
            return {"plan_log": longer} | ({} if is_overtaken else self._state)

        self._session.store(changes)
        self._log = self._session.record.get("plan_log")
        if is_overtaken:
            self._restore()
        self._changes.plan_changed()

    def _restore(self) -> None:
        record, self.plan, self.place = self._session.record, None, 0
        self._log = record.get("plan_log")
        with self._messages.refusals():
            if record.get("plan"):
                self.plan, place = self._own_plan(record["plan"]), record.get("plan_place")
                self.place = min(max(place, 0), len(self.plan.walk)) if type(place) is int else 0
            elif "plan" not in record and not is_used(self._session.path):
                self.plan = self._usual_plan()
        self._changes.plan_changed()

    def _own_plan(self, mapping: Any) -> SessionPlan:
        try:
            return check_plan(plan_from_mapping(mapping))
        except BciguiError as error:
            raise BciguiError(f"This session's plan cannot be used. {error}") from error

    def _usual_plan(self) -> SessionPlan | None:
        root, day = self._session.path.root, self._kind_of_day
        stored = read_record(study_file(root))
        name, file = (str(stored.get(key) or "") for key in (day, f"{day}_file"))
        return check_plan(study_plan(root, name, file)) if name else None


def check_plan(plan: SessionPlan) -> SessionPlan:
    """Return the plan, unless the settings of one of its trainings are wrong."""
    for number, step in enumerate(plan.steps, 1):
        try:
            if isinstance(step, TrainingStep):
                check_method(settings_from(step.settings))
        except BciguiError as error:
            raise BciguiError(f'Step {number} of "{plan.name}": {error}') from error
    return plan

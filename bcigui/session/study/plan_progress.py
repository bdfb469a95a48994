"""The open session's way through its plan. Each step is on the disk as soon as it is taken."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any

from bcigui.errors import BciguiError
from bcigui.paradigms.session_plan import SessionPlan, Step
from bcigui.session.changes import Changes, Messages
from bcigui.session.study.open_design import OpenDesign
from bcigui.session.study.open_session import OpenSession
from bcigui.storage.plan_file import (
    as_toml,
    keep_plan,
    plan_from_mapping,
    plan_to_mapping,
    study_plan,
)
from bcigui.storage.study.blinding import now_text
from bcigui.storage.study.sessions import (
    Record,
    is_used,
    list_sessions,
    read_record,
    study_file,
    update_record,
)
from bcigui.training.methods.catalogue import check_plan

LOCKED = 'The design fixes this. To change it, press "Depart from the design…" first.'


class PlanProgress:
    """A session keeps a copy of its plan, so that editing the study's leaves it as it was."""

    def __init__(self, changes: Changes, session: OpenSession, design: OpenDesign) -> None:
        self.plan: SessionPlan | None = None
        self.place = 0  # in `plan.walk`, of the step that comes next
        # Set while the tabs' own settings apply: the reason, which only a design asks for.
        self.departure: str | None = None
        self._changes, self._session, self._design = changes, session, design
        self._messages = Messages(changes.message)
        self._log: object = None  # the session's log of steps, as this instance last saw it
        changes.session_changed.connect(self._follow_session)
        changes.design_changed.connect(self._restore)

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

    @property
    def outcomes(self) -> dict[int, str]:
        """What last became of each place, such as "done" or "skipped"."""
        steps = (entry for entry in self._entries if type(entry.get("step")) is int)
        return {entry["step"] - 1: str(entry.get("action")) for entry in steps}

    @property
    def _entries(self) -> list[Record]:
        log = self._log if isinstance(self._log, list) else []
        return [entry for entry in log if isinstance(entry, dict)]

    @property
    def is_in_charge(self) -> bool:
        """Whether a plan or a design says what comes next, and not the tabs' own settings."""
        design = self._design
        return bool(
            design.obstacle or ((self.plan or design.is_enrolled) and self.departure is None)
        )

    @property
    def lock(self) -> str:
        """Why nothing but the plan's next step may be done, if that is so."""
        return LOCKED if self._design.is_enrolled and self.departure is None else ""

    def refuse_if_locked(self) -> None:
        if self.lock:
            raise BciguiError(self.lock)

    def depart(self, reason: str = "") -> None:
        """Let the tabs' own settings apply, until `rejoin`."""
        if self._design.is_enrolled:
            self._store({"action": "departed", "plan": self._name, **self._with_reason(reason)})
        self.departure = reason.strip()
        self._changes.plan_changed()

    def rejoin(self) -> None:
        self.departure = None
        self._changes.plan_changed()

    def reasons(self) -> str:
        """Return why the design has been departed from, now or since its last planned run."""
        since = itertools.takewhile(
            lambda e: not str(e.get("file")).endswith(".vhdr"), self._entries[::-1]
        )
        given = [*(str(entry.get("reason", "")) for entry in since)][::-1]
        return "; ".join(dict.fromkeys(filter(None, [*given, self.departure])))

    def catch_up(self) -> None:
        """Refuse to act on a place in the plan that another bcigui has moved on from."""
        before = self._state
        self._session.reload()
        if self._design.reload():
            self._changes.design_changed()
        if self._session.record.get("plan_log") != self._log or self._state != before:
            self._restore()
            if self._state != before:
                raise BciguiError(
                    "Another bcigui has changed this session's plan, or taken a step of it. The "
                    "window now shows that. Check it, and press again."
                )

    def make_usual(self, plan: SessionPlan | None, replaces: SessionPlan | None = None) -> None:
        """Have each new first day follow this plan, or else each new later day."""
        root, day = self._session.path.root, self.kind_of_day
        file = keep_plan(check_plan(plan), root, replaces).name if plan else ""
        update_record(study_file(root), {day: plan.name if plan else "", f"{day}_file": file})

    def is_usual(self, plan: SessionPlan | None) -> bool:
        with contextlib.suppress(BciguiError):
            usual = self._usual_plan()
            return (usual and as_toml(usual)) == (plan and as_toml(plan))
        return False

    def follow(self, plan: SessionPlan | None) -> None:
        """Follow this plan in this session alone."""
        name, self.departure = check_plan(plan).name if plan else "", None
        is_edit = plan and self.plan and plan.name == self.plan.name
        self.plan, self.place = plan, min(self.place, len(plan.walk)) if plan and is_edit else 0
        self._store({"action": "edited" if is_edit else "chosen" if plan else "left", "plan": name})

    def record(self, action: str, file: str = "", deviations: Sequence[str] = ()) -> None:
        """Note what became of the next step. Unless it was "aborted", the plan moves on."""
        entry = {"action": action, "step": self.place + 1, "title": self.title, "file": file}
        self.place += action != "aborted"
        self._store({**entry, "deviations": list(deviations)})

    def skip(self, reason: str = "") -> None:
        if self.step:
            entry = {"action": "skipped", "step": self.place + 1, "title": self.title}
            entry |= self._with_reason(reason)
            self.place += 1
            self._store(entry)

    def go_back(self, reason: str = "") -> None:
        """Make the last step the next one again."""
        if self.plan and self.place:
            why = self._with_reason(reason)
            self.place -= 1
            self._store({"action": "repeated", "step": self.place + 1, "title": self.title, **why})

    def _with_reason(self, reason: str) -> Record:
        if self._design.is_enrolled and not reason.strip():
            raise BciguiError("Say why. It is kept in the session's log, and in the next run.")
        return {"reason": reason.strip()} if reason.strip() else {}

    @property
    def _name(self) -> str:
        return self.plan.name if self.plan else ""

    @property
    def _state(self) -> Record:
        return {"plan": plan_to_mapping(self.plan) if self.plan else None, "plan_place": self.place}

    @property
    def kind_of_day(self) -> str:
        path = self._session.path
        others = (
            s for s in list_sessions(path.root, path.subject_label) if s.folder != path.folder
        )
        return "later_plan" if any(map(is_used, others)) else "first_plan"

    def _store(self, entry: Record) -> None:
        """If another instance has moved on while our step ran, its plan and its place stay."""
        now, is_overtaken = now_text(), False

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

    def _follow_session(self) -> None:
        self.departure = None
        self._restore()

    def _restore(self) -> None:
        record, self.plan, self.place = self._session.record, None, 0
        self._log, path = record.get("plan_log"), self._session.path
        with self._messages.refusals():
            # Until its first step, a session under a design follows every change of that.
            has_begun = record.get("plan") and (record.get("plan_place") or is_used(path))
            if self._design.obstacle or (self._design.is_enrolled and not has_begun):
                self.plan = self._design.plan
            elif record.get("plan"):
                self.plan, place = self._own_plan(record["plan"]), record.get("plan_place")
                self.place = min(max(place, 0), len(self.plan.walk)) if type(place) is int else 0
            elif "plan" not in record and not is_used(path):
                self.plan = self._usual_plan()
        self._changes.plan_changed()

    def _own_plan(self, mapping: Any) -> SessionPlan:
        try:
            return check_plan(plan_from_mapping(mapping))
        except BciguiError as error:
            raise BciguiError(f"This session's plan cannot be used. {error}") from error

    def _usual_plan(self) -> SessionPlan | None:
        root, day = self._session.path.root, self.kind_of_day
        stored = read_record(study_file(root))
        name, file = (str(stored.get(key) or "") for key in (day, f"{day}_file"))
        return check_plan(study_plan(root, name, file)) if name else None

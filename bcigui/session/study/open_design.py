"""The design of the open study, and what it asks of the subject under the cap."""

import contextlib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from bcigui.decoding.model import Model
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.paradigms.design import NEEDS_TARGETS, Design, Group, has_targets
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.session.changes import Changes, Messages
from bcigui.session.files.entries import read_runs
from bcigui.session.runs.condition import Condition
from bcigui.session.study import groups
from bcigui.session.study.donors import check_pilots, find_donor
from bcigui.session.study.open_session import OpenSession
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study import design_file
from bcigui.storage.study.allocation import allocate, store_allocation
from bcigui.storage.study.blinding import unblinding_file
from bcigui.storage.study.people import study_id
from bcigui.storage.study.sessions import (
    is_used,
    list_sessions,
    prepare_study,
    read_record,
    session_file,
    session_number,
    update_record,
)
from bcigui.storage.toml_tables import at
from bcigui.training.methods.catalogue import check_plan


class OpenDesign:
    """Somebody who was recorded before the design is in no group, and is treated as without one."""

    def __init__(self, changes: Changes, session: OpenSession, seed: int | None) -> None:
        self.design: Design | None = None
        self.groups = groups.Groups()
        self.problem = ""  # why the study's design cannot be used; no run starts until it can
        self.awaits_enrolment = False
        self.session_number = 1
        self._changes, self._session, self._seed = changes, session, seed
        self._messages = Messages(changes.message)
        changes.session_changed.connect(self._follow_session)

    @property
    def is_enrolled(self) -> bool:
        return self._session.person.subject in self.groups.allocations

    @property
    def is_blind(self) -> bool:
        """Whether the open subject's group and own results are hidden."""
        return self.groups.hides(self._session.person.subject)

    def hides(self, model: Model) -> bool:
        return self.groups.hides_model(model, self._session.person.subject)

    @property
    def obstacle(self) -> str:
        if self.awaits_enrolment:
            return f"Enrol subject {self._session.path.subject} in the design first."
        return self.problem

    @property
    def plan(self) -> SessionPlan | None:
        """The plan of this subject's group for this session; None after the last session."""
        if not (self.design and self.is_enrolled) or self.session_number > self.design.sessions:
            return None
        return self.design.plans[self.design.group(self._group).plan_in(self.session_number)]

    def reload(self) -> bool:
        """Read the design again, since others may have changed it. Return whether they have."""
        path, before = self._session.path, (self.design, self.groups.allocations, self.is_blind)
        self.design, self.problem = None, ""
        if design_file.has_design(path.root):
            try:
                self.design = _checked(design_file.study_design(path.root), path.root)
                design_file.note_version(path.root, self.design)
            except BciguiError as error:
                self.design, self.problem = None, str(error)
        self.groups = groups.read_groups(path.root)
        self.problem = self.problem or self.groups.problem
        self.design = None if self.problem else self.design
        if self.design:
            self.session_number = session_number(path)
        self.awaits_enrolment = bool(self.design) and not (self.is_enrolled or self._came_before())
        return before != (self.design, self.groups.allocations, self.is_blind)

    def keep(self, design: Design, before: Design | None) -> None:
        root = self._session.path.root
        _checked(design, root)
        self._session.establish()
        design_file.keep_design(root, design, before)
        self._announce()

    def enrol(self, path: SessionPath, stratum: Mapping[str, str]) -> None:
        """Allocate a subject. Nobody is allocated twice, not even after they were removed."""
        self.reload()
        if not self.design:
            raise BciguiError(self.problem or "This study has no design.")
        prepare_study(path)
        seed = study_id(path.root) if self._seed is None else str(self._seed)
        allocate(path.root, self.design, path.subject_label, stratum, seed)
        with self._messages.refusals():  # the table may be open in a spreadsheet
            groups.publish_groups(path.root)
        self._announce()

    def unblind(self, label: str = "") -> None:
        self._messages.warn(groups.unblind(self._session.path.root, label))
        self._announce()
        self._session.refresh()

    def condition(self, protocol: Protocol, run: RunRecord) -> Condition | None:
        """Return what a feedback run of this subject gets; None if it is as in any study."""
        if not (self.design and self.is_enrolled):
            return None
        design, number, as_begun = self.design, self.session_number, self._groups_as_begun()
        kind = as_begun[self._group].feedback_in(number)
        if not has_targets(protocol):  # while blind, a refusal for one group alone would tell
            kinds = (
                {each.feedback_in(number) for each in as_begun.values()}
                if self.is_blind
                else {kind}
            )
            if kinds != {"real"}:
                raise BciguiError(f"The design does not allow this task now. {NEEDS_TARGETS}")
            return None
        donor = find_donor(self._session.path, design, self.groups.allocations, run)
        return Condition(kind, design.scored, self.is_blind, donor)

    def begin_session(self) -> None:
        """From its first run on, a session keeps the kinds of feedback of that version."""
        if self.is_enrolled and "design_version" not in self._session.record:
            self._session.store(
                lambda stored: {
                    "design_version": stored.get("design_version", len(self.groups.versions))
                }
            )

    def unfinished_before(self) -> str:
        """Return the name of the session before a new one, if its plan is not complete."""
        path = self._session.path
        others = list_sessions(path.root, path.subject_label) if self.is_enrolled else ()
        for other in (s for s in others if session_number(s) == self.session_number - 1):
            with contextlib.suppress(BciguiError, KeyError, TypeError, AttributeError):
                record = read_record(session_file(other))
                n_steps = sum(step.get("runs", 1) for step in record["plan"]["steps"])
                return other.session if record["plan_place"] < n_steps and not is_used(path) else ""
        return ""

    def _groups_as_begun(self) -> dict[str, Group]:
        number, versions = self._session.record.get("design_version"), self.groups.versions
        own = versions[number - 1 if type(number) is int and 0 < number <= len(versions) else -1]
        listed = own["design"]["groups"]
        return {g["name"]: Group(g["name"], g["plans"], g["feedback"]) for g in listed}

    def _came_before(self) -> bool:
        """Say whether the subject has a run from before the design. A moved one is from after."""
        path, made = self._session.path, datetime.fromisoformat(self.groups.versions[0]["time"])
        runs = (run for s in list_sessions(path.root, path.subject_label) for run in read_runs(s))
        starts = (run.record.local_start or made for run in runs if not run.record.scored)
        return any(start.replace(microsecond=0) <= made for start in starts)

    def carry_to(self, root: Path) -> None:
        """Take the design along to a folder that stands in for the study's failed one."""
        if self.design and not design_file.has_design(root):
            design_file.keep_design(root, self.design, None)
            update_record(design_file.history_file(root), {"versions": list(self.groups.versions)})
            update_record(unblinding_file(root), vars(self.groups.unblinded))
            for each in self.groups.allocations.values():
                store_allocation(root, each)

    @property
    def _group(self) -> str:
        return self.groups.allocations[self._session.person.subject].group

    def _follow_session(self) -> None:
        self.reload()
        if self.problem:
            self._messages.refuse(self.problem)

    def _announce(self) -> None:
        self.reload()
        self._changes.design_changed()


def _checked(design: Design, root: Path) -> Design:
    with at("The design cannot be used."):
        for plan in design.plans.values():
            check_plan(plan)
        check_pilots(root, design)
    return design

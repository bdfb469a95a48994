"""Who and what counts in a study's report."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from bcigui.eeg.run_record import RunRecord
from bcigui.session.files.entries import FileEntry
from bcigui.session.study.table import Pool, SessionRows, StudyTable, SubjectRows, pool_of
from bcigui.storage.study.sessions import removed_subjects, session_number

EVERYONE = "everyone"


@dataclass(frozen=True, eq=False)
class Member:
    """Each mapping is by the number of the session."""

    label: str
    name: str
    group: str
    sessions: Mapping[int, SessionRows]
    runs: Mapping[int, list[FileEntry]]  # of the report's kind of EEG, unticked ones included
    feedback: Mapping[int, list[FileEntry]]  # those of them that give the hit rate
    has_withdrawn: bool = False

    @property
    def every_run(self) -> list[FileEntry]:
        return [run for runs in self.runs.values() for run in runs]


@dataclass(frozen=True, eq=False)
class Cohort:
    root: Path
    table: StudyTable
    origin: str  # of all EEG that counts: "", "simulated" or "replayed"
    members: tuple[Member, ...]
    left_out: tuple[tuple[str, str], ...]  # a subject's name, and why
    n_sessions: int

    @property
    def design(self) -> Mapping[str, Any]:
        """As it was when the first subject was enrolled, but for its number of sessions."""
        groups = self.table.groups
        began = min((each.time for each in groups.allocations.values()), default="9")
        earlier = [each for each in groups.versions if each["time"] <= began] or groups.versions[:1]
        return {**earlier[-1]["design"], "sessions": self.n_sessions} if earlier else {}

    def first_attempts(self, runs: list[FileEntry]) -> list[FileEntry]:
        """Return a session's runs without any step's repetition, or any run after unblinding."""
        done, kept, unblinded = set(), [], self.table.groups.unblinded.everyone
        for run in runs:
            record = run.record
            is_late = (
                unblinded
                and record.local_start
                and record.local_start.replace(microsecond=0) > datetime.fromisoformat(unblinded)
            )
            kept += [run] * (record.plan_step not in done and not is_late)
            done |= {record.plan_step} if record.completed else set()
        return kept

    @property
    def is_blind(self) -> bool:
        return self.table.groups.is_blind

    @property
    def groups(self) -> dict[str, list[Member]]:
        """In the design's order, or else as they come."""
        named = [] if self.is_blind else [each["name"] for each in self.design.get("groups", ())]
        names = dict.fromkeys([*named, *(each.group for each in self.members)]) or {EVERYONE: None}
        return {name: [each for each in self.members if each.group == name] for name in names}

    @property
    def feedback(self) -> Iterator[FileEntry]:
        """The ticked runs that give the hit rates."""
        runs = (run for each in self.members for own in each.feedback.values() for run in own)
        return (run for run in runs if not run.record.excluded)


def cohort_of(root: Path, table: StudyTable) -> Cohort:
    """If anybody was under the cap, no simulated or replayed EEG counts."""
    groups, records = table.groups, [run.record for each in table.subjects for run in _runs(each)]
    origins = Counter(record.origin for record in records if record)
    origin = "" if origins[""] or not origins else origins.most_common(1)[0][0]
    tasks = Counter(_task(each) for each in records if each.origin == origin and each.trials)
    task = next((each for each, _ in tasks.most_common() if each), None)

    def counts(record: RunRecord) -> bool:
        if groups:
            return bool(record.scored and record.plan_step and pool_of(record))
        return bool(task and record.trials and _task(record) == task)

    members, left_out, removed = [], [], removed_subjects(root)
    has_groups = any(each.participant.group for each in table.subjects)
    for subject in table.subjects:
        used = [each for each in subject.sessions if each.runs]
        sessions = dict(enumerate(used, 1))
        if groups:
            sessions = {session_number(each.path): each for each in subject.sessions}
        runs = {
            number: [
                r
                for r in each.runs
                if r.record and r.record.origin == origin and "copy" not in r.record.deviations
            ]
            for number, each in sessions.items()
        }
        if groups and subject.label not in groups.allocations:
            left_out += [(subject.name, "not enrolled in the design")] * bool(used)
        elif not groups and not any(runs.values()):
            left_out.append((subject.name, "no run of this kind of EEG" if used else "no run"))
        else:
            group = subject.participant.group or ("no group" if has_groups else EVERYONE)
            feedback = {n: [run for run in own if counts(run.record)] for n, own in runs.items()}
            group = EVERYONE if groups.is_blind else group
            members.append(Member(subject.label, subject.name, group, sessions, runs, feedback))
    listed = {each.label for each in table.subjects}
    for label in groups.allocations if groups else dict.fromkeys(removed):
        if label not in listed:
            group = groups.group_of(label) if groups else "no group" * has_groups
            group = EVERYONE if groups.is_blind or not group else group
            members.append(Member(label, label, group, {}, {}, {}, label in removed))
    n_sessions = max((n for each in members for n in each.runs), default=1)
    n_sessions = groups.versions[-1]["design"]["sessions"] if groups.versions else n_sessions
    return Cohort(root, table, origin, tuple(members), tuple(left_out), n_sessions)


def _runs(subject: SubjectRows) -> list[FileEntry]:
    return [run for session in subject.sessions for run in session.runs]


def _task(record: RunRecord) -> Pool | None:
    """Return the run's pool, but for its learner: a course over the days has several."""
    pool = pool_of(record)
    return pool and pool._replace(learner="")

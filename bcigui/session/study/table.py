"""The whole study as one table: a row for each recording, and cells that pool them.

No sample is read for it.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from bcigui.analysis.skill.assessment import Assessment, assess_runs, shown_hit_rate
from bcigui.analysis.skill.measures import MeasureResult, measures_text, summarise
from bcigui.analysis.skill.wording import deviations_text, figure_text, percent, verdict_text
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.session.files.entries import FileEntry, read_runs, with_copies_marked
from bcigui.session.study.groups import Groups, read_groups
from bcigui.settings import value_text
from bcigui.storage.bids.paths import SessionPath, safe_label
from bcigui.storage.study.participants import Participant, read_participants
from bcigui.storage.study.sessions import (
    list_sessions,
    natural_order,
    read_record,
    session_file,
    subject_file,
)
from bcigui.storage.study.survey import survey

_FEEDBACK = {"real": "real feedback", "sham": "sham feedback", "none": "no feedback", "": "blind"}


class Pool(NamedTuple):
    """Feedback runs are pooled, or joined by a line, only if they agree in all of this."""

    origin: str  # "simulated", "replayed", or "" for a person under the cap
    task: str  # its title
    settings: str  # those by which the task is pooled, unless they are its defaults
    learner: str  # that the run began with
    trained_on: str
    classes: tuple[str, ...]
    decoder: str = ""  # a plug-in or another program; "" for our own methods
    feedback: str = ""  # under a design, its kind in words

    @property
    def words(self) -> tuple[str, ...]:
        """Each part in words, but for the origin."""
        learner = LEARNERS[self.learner].title if self.learner in LEARNERS else self.learner
        classes = "/".join(self.classes)
        return (
            self.task,
            self.settings,
            learner,
            self.trained_on,
            classes,
            self.decoder,
            self.feedback,
        )

    @property
    def title(self) -> str:
        return ", ".join(filter(None, (self.origin, *self.words)))


@dataclass(frozen=True)
class Cell:
    """The result of one pool in one session."""

    pool: Pool
    assessment: Assessment | None  # None if its task is scored by `measures`, and while it is blind
    runs: tuple[FileEntry, ...]
    excluded: tuple[FileEntry, ...]  # not in the hit rate, but the verdict must hold with them
    measures: tuple[MeasureResult, ...] = ()

    @property
    def n_trials(self) -> int:
        if self.is_blind:
            return sum(run.n_trials for run in self.runs)
        return self.assessment.n_trials if self.assessment else self.measures[0].n_trials

    @property
    def is_blind(self) -> bool:
        return not (self.assessment or self.measures)

    @property
    def shown_hit_rate(self) -> float | None:
        return shown_hit_rate([run.record for run in self.runs])

    @property
    def above_chance(self) -> bool:
        score = self.assessment
        return score.above_chance if score else any(each.above_chance for each in self.measures)

    @property
    def is_unproven(self) -> bool:
        """Whether something other than skill could explain its result."""
        score = self.assessment
        return score.verdict == "no proof" if score else any(each.doubts for each in self.measures)

    @property
    def figure(self) -> str:
        if self.assessment:
            return figure_text(self.assessment)
        if self.is_blind:
            return f"{percent(self.shown_hit_rate) or 'nothing'} shown"
        return ", ".join(f"{each.name} {each.figure}" for each in self.measures)

    @property
    def deviations(self) -> list[str]:
        codes = [code for run in self.runs for code in run.record.deviations]
        for plugins in zip(
            *((r.record.task_plugin, r.record.decoder_plugin) for r in self.runs), strict=True
        ):
            if len({plugin.get("checksum") for plugin in plugins if plugin}) > 1:
                codes.append("plugin_edited")
        return list(dict.fromkeys([*codes, "excluded"] if self.excluded else codes))

    @property
    def description(self) -> str:
        """All that may be said of it, in a few sentences."""
        score, n_runs, n_all = self.assessment, len(self.runs), len(self.runs + self.excluded)
        runs = f"{n_runs} of {n_all}" if self.excluded else str(n_runs)
        deviations = f" Deviations: {deviations_text(self.deviations)}." if self.deviations else ""
        trials = (
            f"{self.n_trials} trial{'s' * (self.n_trials != 1)} in {runs} run{'s' * (n_all > 1)}"
        )
        if self.is_blind:
            return (
                f"{self.figure} in {trials}. That says nothing of the subject's skill.{deviations}"
            )
        if self.pool.feedback and (shown := percent(self.shown_hit_rate)):
            deviations = f" The stage showed {shown}.{deviations}"
        if not score:
            return f"{trials}: {measures_text(self.measures)}.{deviations}"
        trials = f"in {trials}" if score.detections else f"of {trials}"
        return f"{self.figure} {trials}: {verdict_text(score)}{deviations}"


def pool_of(record: RunRecord) -> Pool | None:
    """Return what a run's hits may be pooled with; None if they do not count."""
    paradigm = PARADIGMS.get(record.paradigm)
    names = paradigm.pooled_by if paradigm else ()
    if names is None or record.kind != "feedback":
        return None
    if "seen_in_training" in record.deviations or "copy" in record.deviations:
        return None
    usual = {name: getattr(paradigm.protocol, name) for name in names} if paradigm else {}
    own = {name: (record.protocol or {}).get(name, value) for name, value in usual.items()}
    title = paradigm.title if paradigm else record.paradigm
    wording = {"false_rate": "fires at rest {} %"}
    changed = (name for name in own if own[name] != usual[name])
    settings = [wording.get(name, f"{{}} {name}").format(value_text(own[name])) for name in changed]
    if plugin := record.task_plugin:  # the record alone decides, whatever is installed here
        title, values = f"{plugin['title']} {plugin['version']}".strip(), record.protocol or {}
        settings = [f"{name} {values.get(name)}" for name in plugin.get("pooled_by", ())]
    return Pool(
        record.origin,
        title,
        ", ".join(settings),
        record.learner,
        record.trained_on,
        tuple(sorted(record.classes)),
        record.decoder,
        _FEEDBACK[record.feedback] if record.scored else "",
    )


def pooled(runs: Sequence[FileEntry]) -> tuple[Cell, ...]:
    """Return a cell for each pool: those of real EEG first, and then by their number of trials."""
    members: dict[Pool, list[FileEntry]] = defaultdict(list)
    for run in runs:
        has_trials = run.record.trials or (
            run.record.task_plugin and run.record.n_trials is not None
        )
        if (has_trials or (run.record.sealed and run.n_trials)) and (pool := pool_of(run.record)):
            members[pool].append(run)
    cells = []
    for pool, like in members.items():
        kept = tuple(run for run in like if not run.record.excluded)
        excluded = tuple(run for run in like if run.record.excluded)
        records = [[run.record for run in each] for each in (kept, excluded)]
        if kept and (score := assess_runs(*records)):
            cells.append(Cell(pool, score, kept, excluded))
        elif (results := summarise(*records)) or (kept and kept[0].record.sealed):
            cells.append(Cell(pool, None, kept, excluded, tuple(results)))
    return tuple(sorted(cells, key=lambda cell: (cell.pool.origin, -cell.n_trials)))


@dataclass(frozen=True)
class SessionRows:
    path: SessionPath  # with the labels of its folders
    name: str  # as the user typed it
    runs: tuple[FileEntry, ...]
    record: Mapping[str, Any]  # its notes, its cap and its place in the plan
    cells: tuple[Cell, ...]  # the results of its feedback

    @property
    def tone(self) -> Literal["muted", "warning", "good", ""]:
        """How far its results are good news. Those of simulated or replayed EEG are no news."""
        if not (real := [each for each in self.cells if not each.pool.origin]):
            return "muted"
        if any(each.is_unproven for each in real):
            return "warning"
        return "good" if all(each.above_chance for each in real) else ""


@dataclass(frozen=True)
class SubjectRows:
    label: str
    name: str  # as the user typed it
    participant: Participant
    sessions: tuple[SessionRows, ...]


@dataclass(frozen=True)
class StudyTable:
    subjects: tuple[SubjectRows, ...] = ()
    warnings: tuple[Notice, ...] = ()  # of what is damaged, copied or passed over
    groups: Groups = field(default_factory=Groups)


def read_study(root: Path) -> StudyTable:
    problems: list[str] = []
    participants, groups = _participants(root, problems), read_groups(root)
    problems += filter(None, [groups.problem])
    for label in participants.keys() & groups.allocations.keys():
        participants[label] = replace(participants[label], group=groups.group_of(label))
    sessions: dict[str, list[SessionRows]] = defaultdict(list)
    found = {path: read_runs(path) for path in list_sessions(root)}
    every_run = with_copies_marked([run for runs in found.values() for run in runs])
    remaining = iter(every_run)
    for path, unmarked in found.items():
        record = _record(session_file(path), problems)
        runs = tuple(itertools.islice(remaining, len(unmarked)))
        problems += [run.problem for run in runs if run.problem]
        name = str(record.get("name") or path.session)
        sessions[path.subject].append(SessionRows(path, name, runs, record, pooled(runs)))
    subjects = (
        SubjectRows(
            label,
            _subject_name(root, label, problems),
            participants.get(label, Participant()),
            tuple(sessions[label]),
        )
        for label in sorted({*sessions, *participants}, key=natural_order)
    )
    listed, warnings = tuple(subjects), [Notice("damaged", text) for text in problems]
    if copies := [f'"{run.path.name}"' for run in every_run if "copy" in run.record.deviations]:
        message = f"A copy of another run counts in no result: {listing(copies, 3)}."
        warnings.append(Notice("duplicate_data", message))
    return StudyTable(listed, (*warnings, *survey(root)), groups)


def list_subjects(root: Path) -> dict[str, str]:
    """Return label → name for everyone in the study."""
    labels = {*(path.subject for path in list_sessions(root)), *_participants(root, [])}
    return {label: _subject_name(root, label, []) for label in sorted(labels, key=natural_order)}


def _participants(root: Path, problems: list[str]) -> dict[str, Participant]:
    try:
        listed, amiss = read_participants(root)
    except BciguiError as error:
        listed, amiss = {}, [str(error)]
    problems += amiss
    return listed


def _subject_name(root: Path, label: str, problems: list[str]) -> str:
    name = str(_record(subject_file(SessionPath(root, label, "01")), problems).get("name", ""))
    return name if name.strip() and safe_label(name) == label else label  # unless it was renamed


def _record(path: Path, problems: list[str]) -> Mapping[str, Any]:
    try:
        return read_record(path)
    except BciguiError as error:
        problems.append(str(error))
        return {}

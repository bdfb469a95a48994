"""The whole study as one table, with a row for each recording. No sample is read for it."""

import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bcigui.analysis.skill.assessment import Assessment, assess, feedback_scheme
from bcigui.analysis.skill.wording import verdict_phrase, voids_sentence
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.bids.participants import Participant, read_participants
from bcigui.storage.bids.paths import SessionPath, safe_label
from bcigui.storage.bids.records import read_record, session_file, subject_file
from bcigui.storage.bids.results import RunResult, read_result
from bcigui.storage.bids.runs import RUN_KEY, damaged_run, read_sidecar
from bcigui.storage.bids.said import Said, read_said
from bcigui.storage.bids.sessions import list_sessions, natural_order

_RECORDING = re.compile(r"sub-.*_eeg\.(vhdr|edf|bdf|set)")
_NOT_REAL = {"simulator": "simulated", "replay": "replayed"}
# Thousands of these would slow Python's garbage collection.
_BULKY = ("outcomes", "protocol", "cued", "own_words")
_DAMAGE = (OSError, KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError)


class Series(NamedTuple):
    """Feedback runs may be pooled, or joined by a line, only if they agree in all of this."""

    origin: str  # "simulated", "replayed", or "" for a person under the cap
    paradigm: str  # that the model was trained on
    classes: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"{self.origin} {self.paradigm}: {', '.join(self.classes)}".strip()


def origin_of(source_kind: str) -> str:
    return _NOT_REAL.get(source_kind, "")


@dataclass(frozen=True)
class RunRow:
    """One recording. `run` is most of what bcigui stored with it, if it is one of its own."""

    path: Path
    run: Mapping[str, Any] = field(default_factory=dict)
    started: datetime.datetime | None = None  # in local time
    duration: float | None = None  # s
    result: RunResult | None = None  # None for a run that has no trials by design
    said: Said | None = None  # with the speller or the menu
    problem: str = ""

    def text(self, key: str) -> str:
        return str(self.run.get(key) or "")

    @property
    def task(self) -> str:
        match = re.search(r"_task-([^_]*)", self.path.name)
        return match[1] if match else ""

    @property
    def origin(self) -> str:
        return origin_of(self.text("source_kind"))

    @property
    def source(self) -> str:
        return (
            f"Replay of {self.text('source')}" if self.origin == "replayed" else self.text("source")
        )

    @property
    def model(self) -> str:
        """The model that drove the run, with its subject and session where those are others."""
        return self.text("model_title") or self.text("model")

    @property
    def assessment(self) -> Assessment | None:
        return self.result.assessment if self.result else None

    @property
    def verdict(self) -> str:
        """What may be said of the run's hit rate, and of its void trials."""
        if not (score := self.assessment):
            return ""
        if self.run.get("seen_in_training"):
            return "No proof of skill: the model was trained on this EEG."
        return f"{verdict_phrase(score).capitalize()}. {voids_sentence(score)}".strip()

    @property
    def series(self) -> Series | None:
        """What the run's hits may be pooled with; None if they do not count."""
        if self.said or not (self.result and self.result.outcomes):  # answers are shorter trials
            return None
        if self.run.get("excluded") or self.run.get("seen_in_training"):
            return None
        return Series(self.origin, self.text("trained_on"), tuple(sorted(self.result.classes)))

    @property
    def failures(self) -> list[tuple[str, str, float]]:
        """The electrodes that failed: each name, its fault, and the seconds into the run."""
        found = self.run.get("electrode_failures") or ()
        return [(str(each["channel"]), str(each["fault"]), float(each["time"])) for each in found]

    @property
    def timed_notes(self) -> list[tuple[float, str]]:
        return [(float(n["time"]), str(n["text"])) for n in self.run.get("timed_notes") or ()]

    @property
    def states(self) -> list[str]:
        """What is unusual about the run, in a word or two each."""
        words = {
            "aborted": "aborted",
            "interrupted": "interrupted",
            "continues": "continued",
            "unfinished": "text unfinished",
            "excluded": "excluded",
            "seen_in_training": "trained on this EEG",
            "other_subject": "another subject's model",
        }
        return [word for key, word in words.items() if self.run.get(key)]


@dataclass(frozen=True)
class SessionRows:
    path: SessionPath  # with the labels of its folders
    name: str  # as the user typed it
    runs: tuple[RunRow, ...]
    record: Mapping[str, Any]  # its notes, its cap and its place in the plan
    scores: Mapping[Series, Assessment]  # of its feedback; real EEG comes first


@dataclass(frozen=True)
class SubjectRows:
    label: str
    name: str  # as the user typed it
    participant: Participant
    sessions: tuple[SessionRows, ...]


@dataclass(frozen=True)
class StudyTable:
    subjects: tuple[SubjectRows, ...] = ()
    warnings: tuple[Notice, ...] = ()  # of damaged files, each of which costs only its own row


def read_study(root: Path) -> StudyTable:
    problems: list[str] = []
    participants = _participants(root, problems)
    sessions: dict[str, list[SessionRows]] = defaultdict(list)
    for path in list_sessions(root):
        record, runs = _record(session_file(path), problems), read_runs(path)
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
    return StudyTable(tuple(subjects), tuple(Notice("damaged", text) for text in problems))


def list_subjects(root: Path) -> dict[str, str]:
    """Return label → name for everyone in the study."""
    labels = {*(path.subject for path in list_sessions(root)), *_participants(root, [])}
    return {label: _subject_name(root, label, []) for label in sorted(labels, key=natural_order)}


def read_runs(session: SessionPath) -> tuple[RunRow, ...]:
    """Return a session's recordings in the order in which they were made."""
    folder = session.folder.absolute()
    try:
        paths = [path for path in folder.iterdir() if _RECORDING.fullmatch(path.name)]
    except OSError:
        return ()
    rows = sorted(map(read_row, paths), key=lambda row: (row.text("started"), row.path.name))
    # Earlier releases summed up the whole of a run that went on after a failure in its last part.
    for index, (before, row) in enumerate(itertools.pairwise(tuple(rows)), 1):
        same = all(before.run.get(key) == row.run.get(key) for key in ("seed", "run_index", "kind"))
        if same and before.run.get("interrupted") and "subject" not in row.run:
            rows[index] = read_row(row.path, is_part=True)
    return tuple(rows)


def read_row(path: Path, is_part: bool = False) -> RunRow:
    try:
        contents = read_sidecar(path)
        if not contents:
            return RunRow(path)
        run = contents[RUN_KEY]
        started = datetime.datetime.fromisoformat(run["started"]).astimezone()
        has_trials = run.get("kind") in ("calibration", "feedback")
        result = read_result(path, contents, is_part) if has_trials else None
        brief = {key: value for key, value in run.items() if key not in _BULKY}
        row = RunRow(
            path, brief, started, contents.get("RecordingDuration"), result, read_said(path, run)
        )
        _ = row.failures, row.timed_notes  # so that damage shows here, and not in a widget
    except BciguiError as error:
        return RunRow(path, problem=str(error))
    except _DAMAGE:
        return RunRow(path, problem=str(damaged_run(path)))
    return row


def pooled(runs: Sequence[RunRow]) -> dict[Series, Assessment]:
    """Return the result of all feedback of each series, with the real ones first."""
    scores = {}
    for series in dict.fromkeys(filter(None, (run.series for run in runs))):
        results = [run.result for run in runs if run.result and run.series == series]
        outcomes = [each for result in results for each in result.outcomes]
        if score := assess(outcomes, series.classes, feedback_scheme(not results[-1].aborted)):
            scores[series] = score
    return dict(sorted(scores.items(), key=lambda item: (item[0].origin, -item[1].n_trials)))


def _participants(root: Path, problems: list[str]) -> dict[str, Participant]:
    try:
        listed = read_participants(root)
    except BciguiError as error:
        problems.append(str(error))
        return {}
    # Such a subject would be recorded under another label, and so stand in the table twice.
    if unfit := [label for label in listed if safe_label(label) != label]:
        problems.append(
            f"participants.tsv lists {listing(unfit)}, which cannot name a subject's folder. "
            "Use up to 24 letters and digits after sub-."
        )
    return {label: participant for label, participant in listed.items() if label not in unfit}


def _subject_name(root: Path, label: str, problems: list[str]) -> str:
    name = str(_record(subject_file(SessionPath(root, label, "01")), problems).get("name", ""))
    return name if name.strip() and safe_label(name) == label else label  # unless it was renamed


def _record(path: Path, problems: list[str]) -> Mapping[str, Any]:
    try:
        return read_record(path)
    except BciguiError as error:
        problems.append(str(error))
        return {}

"""The whole study as one table, with a row for each recording. No sample is read for it."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.files.entries import FileEntry, read_runs, with_copies_marked
from bcigui.session.study.pooling import Cell, pooled
from bcigui.storage.bids.participants import Participant, read_participants
from bcigui.storage.bids.paths import SessionPath, safe_label
from bcigui.storage.bids.records import read_record, session_file, subject_file
from bcigui.storage.bids.sessions import list_sessions, natural_order


@dataclass(frozen=True)
class SessionRows:
    path: SessionPath  # with the labels of its folders
    name: str  # as the user typed it
    runs: tuple[FileEntry, ...]
    record: Mapping[str, Any]  # its notes, its cap and its place in the plan
    cells: tuple[Cell, ...]  # the results of its feedback


@dataclass(frozen=True)
class SubjectRows:
    label: str
    name: str  # as the user typed it
    participant: Participant
    sessions: tuple[SessionRows, ...]


@dataclass(frozen=True)
class StudyTable:
    subjects: tuple[SubjectRows, ...] = ()
    warnings: tuple[
        Notice, ...
    ] = ()  # of copies, and of damaged files, which cost only their own row


def read_study(root: Path) -> StudyTable:
    problems: list[str] = []
    participants = _participants(root, problems)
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
    return StudyTable(listed, tuple(warnings))


def list_subjects(root: Path) -> dict[str, str]:
    """Return label → name for everyone in the study."""
    labels = {*(path.subject for path in list_sessions(root)), *_participants(root, [])}
    return {label: _subject_name(root, label, []) for label in sorted(labels, key=natural_order)}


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

"""The study's table as plain values, and as a CSV file."""

import contextlib
import csv
import io
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.measures import MeasureResult, measures_as_values
from bcigui.analysis.skill.wording import deviations_text
from bcigui.errors import BciguiError
from bcigui.session.files.entries import FileEntry
from bcigui.session.study.groups import Groups
from bcigui.session.study.table import SessionRows, StudyTable, SubjectRows
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import companion
from bcigui.storage.model_file import read_summary
from bcigui.storage.text import as_spreadsheet_text

COLUMNS = (
    "file", "subject", "session", "task", "kind", "date", "time", "source", "real", "model",
    "n_trials", "n_void", "n_disturbed", "hit_rate", "chance_level", "above_chance",
    "bits_per_minute", "state", "note", "age", "sex", "handedness", "group", "session_notes",
    "problem", "text", "characters_per_minute", "n_errors", "learner", "deviations",
    "decoder", "measures", "feedback", "shown_hit_rate", "departure",
    "plan_step", "gain", "bias", "model_accuracy", "detection_rate", "false_detection_rate",
    "vertical_bias",
)  # fmt: skip
TRIAL_COLUMNS = (
    "subject", "session", "file", "task", "trial", "label", "predicted", "void", "hit", "shown",
    "group", "feedback", "real", "deviations",
)  # fmt: skip
# The deviations that `state` names too, in words.
_STATES = (
    "aborted",
    "interrupted",
    "continued",
    "unfinished",
    "woken",
    "excluded",
    "seen_in_training",
    "other_subject",
    "copy",
)


def study_rows(table: StudyTable) -> list[dict[str, Any]]:
    """Return `COLUMNS` for each recording, with None where one does not apply."""
    rows = (
        _row(subject, session, run, table.groups.hides(subject.label))
        for subject in table.subjects
        for session in subject.sessions
        for run in session.runs
    )
    return [
        {key: None if row.get(key) in ("", "n/a") else row.get(key) for key in COLUMNS}
        for row in rows
    ]


def session_rows(table: StudyTable) -> list[dict[str, Any]]:
    """Return each cell of the table: the pooled result of like feedback runs in one session."""
    return [
        {
            "subject": subject.name,
            "session": session.name,
            "task": cell.runs[0].task,
            "learner": cell.pool.learner or None,
            "trained_on": cell.pool.trained_on,
            "classes": list(cell.pool.classes),
            "real": not cell.pool.origin,
            "files": [run.path.name for run in cell.runs],
            "n_excluded": len(cell.excluded),
            "n_trials": cell.n_trials - (cell.assessment.n_disturbed if cell.assessment else 0),
            **_figures(cell.assessment, cell.measures),
            "decoder": cell.pool.decoder or None,
            "group": subject.participant.group or None,
            "feedback": cell.runs[0].record.kind_of_feedback or None,
            "shown_hit_rate": cell.shown_hit_rate,
            "deviations": cell.deviations,
        }
        for subject in table.subjects
        for session in subject.sessions
        for cell in session.cells
    ]


def design_values(groups: Groups) -> dict[str, Any] | None:
    """Return the design as it was last used, with the dates of its versions and its unblindings."""
    if not groups.versions:
        return None
    return {
        **groups.versions[-1]["design"],
        "is_blind": groups.is_blind,
        "n_enrolled": len(groups.allocations),
        "versions": [version["time"] for version in groups.versions],
        "unblinded": groups.unblinded.everyone or None,
        "unblinded_subjects": groups.unblinded.subjects,
    }


def write_csv(table: StudyTable, path: Path) -> None:
    write_atomically(path, csv_bytes([COLUMNS, *(row.values() for row in study_rows(table))]))


def write_trials(table: StudyTable, path: Path) -> None:
    """Write a row for each scored feedback trial. A blind subject's own result stays empty."""
    rows: list[Iterable[object]] = [TRIAL_COLUMNS]
    for subject in table.subjects:
        for session in subject.sessions:
            for run in session.runs:
                rows += _trial_rows(subject, session, run)
    write_atomically(path, csv_bytes(rows))


def _trial_rows(subject: SubjectRows, session: SessionRows, run: FileEntry) -> list[list[object]]:
    record = run.record
    shown = record.shown if record.scored else record.trials
    about = [
        subject.participant.group,
        record.kind_of_feedback,
        not record.origin,
        [*record.deviations],
    ]
    rows: list[list[object]] = []
    for number, (own, seen) in enumerate(itertools.zip_longest(record.trials, shown), 1):
        trial, is_scored = own or seen, own and own.void != "interrupted"
        names = [subject.name, session.name, run.path.name, run.task, number, trial.label]
        result = [own and own.predicted, trial.void, own.hit if is_scored else None]
        rows.append([*names, *result, seen and seen.predicted, *about])
    return rows


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    contents = text.getvalue()
    # Excel takes a file for UTF-8 only if it begins with a byte-order mark.
    return contents.encode("ascii" if contents.isascii() else "utf-8-sig", "replace")


def _as_text(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, dict):
        figures = ((name, each["value"], each["chance"]) for name, each in value.items())
        value = "; ".join(f"{name} {own:.4g} (chance {other:.4g})" for name, own, other in figures)
    value = " ".join(value) if isinstance(value, list) else value
    return as_spreadsheet_text(value) if isinstance(value, str) else value


def _model_accuracy(run: FileEntry) -> float | None:
    """Return the validated accuracy of the model that the run began with."""
    with contextlib.suppress(BciguiError):
        if run.record.kind == "feedback" and not run.record.sealed:
            return read_summary(companion(run.path, "model.bcigui")).get("accuracy")
    return None


def _row(
    subject: SubjectRows, session: SessionRows, run: FileEntry, is_blind: bool
) -> dict[str, Any]:
    person, record = subject.participant, run.record
    row: dict[str, Any] = {
        "file": run.path.name,
        "subject": subject.name,
        "session": session.name,
        "task": run.task,
        "kind": record.kind,
        "source": record.source_title,
        "real": not record.origin if record else None,
        "model": record.model_title or record.model,
        "state": deviations_text(code for code in _STATES if code in record.deviations),
        "note": record.note,
        **vars(person),
        "age": person.age or None,
        "session_notes": str(session.record.get("notes") or ""),
        "problem": run.problem,
        "text": record.text,
        "characters_per_minute": record.characters_per_minute,
        "n_errors": record.n_errors,
        "learner": record.learner,
        "deviations": list(record.deviations),
        "decoder": record.decoder,
        "feedback": record.kind_of_feedback,
        "shown_hit_rate": run.shown_hit_rate,
        "departure": record.departure,
        "plan_step": record.plan_step,
        "gain": (record.tuning or {}).get("gain"),
        "bias": (record.tuning or {}).get("bias"),
        "vertical_bias": (record.tuning or {}).get("vertical_bias"),
        "model_accuracy": None if is_blind else _model_accuracy(run),
    }
    if started := record.local_start:
        row |= {"date": f"{started:%Y-%m-%d}", "time": f"{started:%H:%M:%S}"}
    if record.has_trials:
        row |= {"n_trials": record.n_trials, "n_void": record.n_void}
    if run.assessment or run.measures:
        row |= {**_figures(run.assessment, run.measures), "bits_per_minute": record.bits_per_minute}
    return row


def _figures(score: Assessment | None, measures: Sequence[MeasureResult]) -> dict[str, Any]:
    any_measure = any(each.above_chance for each in measures) if measures else None
    rates = score.detection_rates if score else (None, None)
    return {
        "detection_rate": rates[0],
        "false_detection_rate": rates[1],
        "n_disturbed": score and score.n_disturbed,
        "hit_rate": score and score.accuracy,
        "chance_level": score and score.chance,
        "above_chance": score.above_chance if score else any_measure,
        "measures": measures_as_values(measures),
    }

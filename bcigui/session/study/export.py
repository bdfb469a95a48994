"""The study's table as plain values, and as a CSV file."""

import csv
import io
from pathlib import Path
from typing import Any

from bcigui.session.study.table import RunRow, SessionRows, StudyTable, SubjectRows
from bcigui.storage.atomic import write_atomically

COLUMNS = (
    "file", "subject", "session", "task", "kind", "date", "time", "source", "real", "model",
    "n_trials", "n_void", "n_disturbed", "hit_rate", "chance_level", "above_chance",
    "bits_per_minute", "state", "note", "age", "sex", "handedness", "group", "session_notes",
    "problem", "text", "characters_per_minute", "n_errors",
)  # fmt: skip
_FORMULA = ("=", "+", "-", "@")


def study_rows(table: StudyTable) -> list[dict[str, Any]]:
    """Return `COLUMNS` for each recording, with None where one does not apply."""
    rows = (
        _row(subject, session, run)
        for subject in table.subjects
        for session in subject.sessions
        for run in session.runs
    )
    return [
        {key: None if row.get(key) in ("", "n/a") else row.get(key) for key in COLUMNS}
        for row in rows
    ]


def write_csv(table: StudyTable, path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows(map(_as_text, row.values()) for row in study_rows(table))
    contents = text.getvalue()
    # Excel takes a file for UTF-8 only if it begins with a byte-order mark.
    write_atomically(
        path, contents.encode("ascii" if contents.isascii() else "utf-8-sig", "replace")
    )


def _as_text(value: object) -> object:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA)
    return f"'{value}" if is_formula else value


def _row(subject: SubjectRows, session: SessionRows, run: RunRow) -> dict[str, Any]:
    person = subject.participant
    row: dict[str, Any] = {
        "file": run.path.name,
        "subject": subject.name,
        "session": session.name,
        "task": run.task,
        "kind": run.text("kind"),
        "source": run.source,
        "real": not run.origin if run.run else None,
        "model": run.model,
        "state": ", ".join(run.states),
        "note": run.text("note"),
        **vars(person),
        "age": person.age or None,
        "session_notes": str(session.record.get("notes") or ""),
        "problem": run.problem,
    }
    if run.started:
        row |= {"date": f"{run.started:%Y-%m-%d}", "time": f"{run.started:%H:%M:%S}"}
    if run.said:
        row |= vars(run.said)
    if run.result:
        row |= {"n_trials": run.result.n_trials, "n_void": run.result.n_void}
    if run.result and (score := run.assessment):
        row |= {
            "n_disturbed": score.n_disturbed,
            "hit_rate": score.accuracy,
            "chance_level": score.chance,
            "above_chance": score.above_chance and not run.run.get("seen_in_training"),
            "bits_per_minute": run.result.bits_per_minute,
        }
    return row

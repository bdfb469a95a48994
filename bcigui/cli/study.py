"""`bcigui study`: one table of all runs of a study."""

from argparse import Namespace
from typing import Any

from bcigui.analysis.skill.wording import deviations_text, percent, said_phrase
from bcigui.cli.files import check_output
from bcigui.cli.result import Result, columns
from bcigui.errors import BciguiError
from bcigui.session.study.export import COLUMNS, design_values, session_rows, study_rows, write_csv
from bcigui.session.study.groups import design_sentence, unblind
from bcigui.session.study.table import read_study

_RUN_HEADER = ("Subject", "Session", "Task", "Date", "Source", "Model", "Trials", "Void", "Hits")


def study(arguments: Namespace) -> Result:
    if not arguments.folder.is_dir():
        raise BciguiError(f'"{arguments.folder}" is no folder. Give the BIDS folder of a study.')
    check_output(arguments.csv, "table of runs", ",".join(COLUMNS[:3]).encode())
    unfinished = unblind(arguments.folder) if arguments.unblind else []
    table = read_study(arguments.folder)
    if not (
        table.subjects
        or table.warnings
        or table.groups
        or (arguments.folder / "dataset_description.json").exists()
    ):
        raise BciguiError(
            f'"{arguments.folder}" holds no study. Give the folder that sub-01 and the like are in.'
        )
    rows = study_rows(table)
    header = (*_RUN_HEADER, "Bits/min", "")
    lines = columns([header, *map(_cells, rows)]) if rows else ["The study has no run yet."]
    results = [
        f"Subject {subject.name}, session {session.name}, {cell.pool.title}. {cell.description}"
        for subject in table.subjects
        for session in subject.sessions
        for cell in session.cells
    ]
    lines += ["", *results] if results else []
    lines += ["", design_sentence(table.groups)] if table.groups.versions else []
    if arguments.csv:
        write_csv(table, arguments.csv)
        lines += ["", f'Saved "{arguments.csv}".']
    values = {"runs": rows, "sessions": session_rows(table), "design": design_values(table.groups)}
    return Result(values, lines, [*unfinished, *table.warnings])


def _cells(row: dict[str, Any]) -> list[object]:
    keys = ("subject", "session", "task", "date", "source", "model", "n_trials", "n_void")
    bits, shown = row["bits_per_minute"], row["shown_hit_rate"]
    text, figures = row["text"], (row["characters_per_minute"], row["n_errors"])
    said = "" if text is None else said_phrase(text, *figures)
    return [
        *("" if row[key] is None else row[key] for key in keys),
        percent(row["hit_rate"]) or (percent(shown) and f"{percent(shown)} shown"),
        "" if bits is None else f"{bits:.1f}",
        "damaged" if row["problem"] else f"{deviations_text(row['deviations'])} {said}".strip(),
    ]

"""`bcigui study`: one table of all runs of a study."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcigui.analysis.skill.wording import deviations_text, percent, said_phrase
from bcigui.cli.files import check_output, training_settings
from bcigui.cli.result import Result, columns
from bcigui.errors import BciguiError, listing
from bcigui.session.study.export import (
    COLUMNS,
    TRIAL_COLUMNS,
    design_values,
    session_rows,
    study_rows,
    write_csv,
    write_trials,
)
from bcigui.session.study.groups import design_sentence, unblind
from bcigui.session.study.table import read_study
from bcigui.training.settings import TrainingSettings

_RUN_HEADER = ("Subject", "Session", "Task", "Date", "Source", "Model", "Trials", "Void", "Hits")


def study(arguments: Namespace) -> Result:
    if not arguments.folder.is_dir():
        raise BciguiError(f'"{arguments.folder}" is no folder. Give the BIDS folder of a study.')
    _check_flags(arguments)
    unfinished = unblind(arguments.folder) if arguments.unblind else []
    table = read_study(arguments.folder)
    is_study = bool(table.subjects or table.warnings or table.groups)
    if not (
        is_study or arguments.compare or (arguments.folder / "dataset_description.json").exists()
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
    values = {"runs": rows, "sessions": session_rows(table), "design": design_values(table.groups)}
    listed = Result(values, lines, [*unfinished, *table.warnings])
    for path, write in ((arguments.csv, write_csv), (arguments.trials, write_trials)):
        if path:
            write(table, path)
    if arguments.report or arguments.compare:
        from bcigui.cli.study_results import with_results

        listed = with_results(listed, table, arguments)
    saved = listing(f'"{path}"' for path in _outputs(arguments))
    return replace(listed, lines=[*listed.lines, *(["", f"Saved {saved}."] if saved else [])])


def _outputs(arguments: Namespace) -> list[Path]:
    return [path for path in (arguments.csv, arguments.trials, arguments.report) if path]


def _check_flags(arguments: Namespace) -> None:
    check_output(arguments.csv, "table of runs", ",".join(COLUMNS[:3]).encode())
    check_output(arguments.trials, "table of trials", ",".join(TRIAL_COLUMNS[:5]).encode())
    check_output(arguments.report, "report", b"<!")
    if len({path.resolve() for path in _outputs(arguments)}) < len(_outputs(arguments)):
        raise BciguiError("Two of --csv, --trials and --report name the same file.")
    is_set = arguments.classes or training_settings(arguments) != TrainingSettings()
    if arguments.compare == "" or (is_set and not arguments.compare):
        raise BciguiError("Give --compare its methods, such as csp,riemann.")


def _cells(row: dict[str, Any]) -> list[object]:
    keys = ("subject", "session", "task", "date", "source", "model", "n_trials", "n_void")
    bits, shown = row["bits_per_minute"], row["shown_hit_rate"]
    detected, false = percent(row["detection_rate"]), percent(row["false_detection_rate"])
    hits = f"{detected} detected, {false} at rest" if detected else percent(row["hit_rate"])
    text, figures = row["text"], (row["characters_per_minute"], row["n_errors"])
    said = "" if text is None else said_phrase(text, *figures)
    return [
        *("" if row[key] is None else row[key] for key in keys),
        hits or (percent(shown) and f"{percent(shown)} shown"),
        "" if bits is None else f"{bits:.1f}",
        "damaged" if row["problem"] else f"{deviations_text(row['deviations'])} {said}".strip(),
    ]

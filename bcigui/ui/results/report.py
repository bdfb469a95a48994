"""A model's evidence, or a study's report, as one HTML file that needs nothing else."""

import base64
import functools
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from PyQt6.QtWidgets import QApplication

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.figures import Figure, Table, tables_in
from bcigui.analysis.skill.wording import deviations_text, figure_text
from bcigui.decoding.model import Model
from bcigui.paths import resource
from bcigui.session.files.entries import FileEntry
from bcigui.session.results.parts import Part, Report
from bcigui.session.study.export import csv_bytes
from bcigui.settings import describe, value_text
from bcigui.storage.atomic import write_atomically
from bcigui.training.settings import TrainingSettings
from bcigui.ui.durations import clock
from bcigui.ui.results.export import figure_png, figure_svg
from bcigui.ui.results.wording import (
    model_facts,
    ordered_warnings,
    origin_note,
    validation_figures,
    without_figures,
)
from bcigui.version import __version__

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyriemann", "mne", "PyQt6", "pyqtgraph")
_FEEDBACK_HEADER = ("Run", "Source", "Trials", "Void", "Hit rate", "Bits/min", "Result", "Note")


def write_report(
    path: Path,
    model: Model,
    evidence: Evidence | None,
    name: str = "",
    runs: Sequence[FileEntry] = (),
) -> None:
    """Write the report of the model called `name`. It draws figures, so call it on the main thread.

    Of the `runs`, it lists those that the model drove or learned from.
    """
    learned = {run.name for run in model.history.runs if run.learned}
    driven = [run for run in runs if run.path.name in learned or run.record.model_id == model.id]
    feedback = [run for run in driven if not run.record.is_set_aside]
    fitted = [row for row in runs if row.path.name in model.history.files and row not in feedback]
    person = model.history.person
    _be_ready_to_draw()
    _write_page(
        path,
        "report.html",
        model=model,
        name=name or "a model",
        subject=person.describe() if person else "an unnamed subject",
        origin=origin_note(model),
        numbers=validation_figures(model),
        warnings=ordered_warnings(model),
        files=model.history.files,
        facts=[row for row in model_facts(model, evidence) if row[0] not in ("Files", "Source")],
        settings=_settings(model.history.settings),
        figures=[_embedded(figure) for figure in evidence.figures] if evidence else [],
        feedback=Table("", _FEEDBACK_HEADER, tuple(map(_feedback_row, feedback))),
        n_excluded=sum(run.record.excluded for run in driven),
        failures=_failures([*fitted, *feedback]),
        without_figures=without_figures(model),
        versions=_versions(model),
    )


def write_study_report(path: Path, report: Report) -> None:
    """Write a study's report, with each figure and its numbers to save. Use the main thread."""
    _be_ready_to_draw()
    parts = [_with_files(part) for part in report.parts]
    _write_page(path, "study-report.html", report=report, parts=parts, version=__version__)


def _with_files(part: Part) -> dict[str, Any]:
    figure, tables = part.figure, tables_in(part.figure)
    has_plots = len(figure.panels) > len(tables)
    svg = figure_svg(Figure("", "", figure.panels, figure.columns)) if has_plots else b""
    return {
        "title": figure.title,
        "caption": figure.caption,
        "stem": re.sub(r"\W+", "-", figure.title.casefold()),
        "tables": tables,
        "svg": base64.b64encode(svg).decode(),
        "csv": base64.b64encode(csv_bytes(part.numbers)).decode(),
    }


def _be_ready_to_draw() -> None:
    if QApplication.instance() is None:
        _windowless_application()


def _write_page(path: Path, template: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource("")), autoescape=True,
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    written = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    page = environment.get_template(template).render(written=written, **values)
    # A file name that is not valid Unicode must not cost the whole report.
    write_atomically(path, page.encode("utf-8", errors="replace"))


@functools.cache  # which also keeps it alive
def _windowless_application() -> QApplication:
    """Return an application that needs no display; text cannot be drawn without one."""
    if sys.platform == "win32":  # there the offscreen platform does not find the system's fonts
        os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
    return QApplication(["bcigui", "-platform", "offscreen"])


def _embedded(figure: Figure) -> dict[str, str]:
    return {
        "title": figure.title,
        "caption": figure.caption,
        "png": base64.b64encode(figure_png(Figure("", "", figure.panels, figure.columns))).decode(),
    }


def _settings(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return the settings under the labels of the Training tab."""
    known = describe(TrainingSettings)
    return [
        (known[name].label, value_text(value, known[name].unit))
        if name in known
        else (name.replace("_", " ").capitalize(), value_text(value, ""))
        for name, value in values.items()
    ]


def _feedback_row(run: FileEntry) -> tuple[str, ...]:
    """Return a run's cells. Free play has no trials, so any of its figures may be missing."""
    record, score = run.record, run.assessment
    bits = record.bits_per_minute if score else None
    deviations = f"({deviations_text(record.deviations)})" if record.deviations else ""
    kind = f"Feedback: {record.feedback}." if record.feedback else ""
    return (
        run.path.name,
        record.source_title,
        str(record.n_trials) if record.has_trials else "",
        str(record.n_void) if record.has_trials else "",
        figure_text(score) if score else "",
        "" if bits is None else f"{bits:.1f}",
        f"{run.said}. {run.verdict}".strip() if run.said else run.verdict,
        f"{kind} {deviations} {record.note}".strip(),
    )


def _failures(runs: Sequence[FileEntry]) -> Table:
    rows = (
        (row.path.name, name, fault, clock(time))
        for row in runs
        for name, fault, time in row.record.electrode_failures
    )
    return Table("", ("Run", "Electrode", "Fault", "Time into the run (min:s)"), tuple(rows))


def _versions(model: Model) -> list[tuple[str, str]]:
    return [
        ("Trained with bcigui", model.version or "unknown"),
        ("Report by bcigui", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()}"),
        *((name, version(name)) for name in _LIBRARIES),
    ]

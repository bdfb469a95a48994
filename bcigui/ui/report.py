"""A model's evidence as one HTML file that needs nothing else."""

import base64
import functools
import os
import platform
import sys
from collections.abc import Mapping, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from PyQt6.QtWidgets import QApplication

from bcigui.analysis.figures import Figure, Table
from bcigui.analysis.outcome import Outcome, percent
from bcigui.decoding.model import Model
from bcigui.paths import resource
from bcigui.settings import describe
from bcigui.storage.atomic import write_atomically
from bcigui.training.settings import TrainingSettings
from bcigui.ui.headline import headline, model_facts, without_figures
from bcigui.ui.results.export import figure_png
from bcigui.version import __version__

Runs = Sequence[tuple[str, Mapping[str, Any]]]  # each file's name, and what `read_run` returns

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyriemann", "mne", "PyQt6", "pyqtgraph")
_SEEN = " (optimistic: a replay of the training data)"
_FEEDBACK_HEADER = ("Run", "Paradigm", "Duration", "Trials", "Hits", "Hit rate", "Bits/min", "Note")


def write_report(
    path: Path,
    model: Model,
    outcome: Outcome | None,
    feedback: Runs = (),
    runs: Runs = (),
) -> None:
    """Write the report. This draws figures, so it must be called on the main thread.

    `feedback` are the runs whose results are listed. Failed electrodes are listed for these and
    for any other `runs`.
    """
    if QApplication.instance() is None:
        _windowless_application()
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(resource("report.html").read_text(encoding="utf-8")).render(
        model=model,
        written=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        top=headline(model, outcome),
        files=model.summary.get("files", ()),
        facts=[row for row in model_facts(model, outcome) if row[0] != "Files"],
        settings=_settings(model.summary.get("settings", {})),
        figures=[_embedded(figure) for figure in outcome.figures] if outcome else [],
        feedback=Table("", _FEEDBACK_HEADER, tuple(_feedback_row(*run) for run in feedback)),
        failures=_failures([*runs, *feedback]),
        without_figures=without_figures(model),
        versions=_versions(model),
    )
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
        (known[name].label, _setting_text(value, known[name].unit))
        if name in known
        else (name.replace("_", " ").capitalize(), _setting_text(value, ""))
        for name, value in values.items()
    ]


def _setting_text(value: Any, unit: str) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if value is None or value == "":
        return "auto" if value is None else "none"
    parts = value if isinstance(value, list | tuple) else [value]
    text = " to ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in parts)
    return f"{text} {unit}".strip()


def _feedback_row(name: str, run: Mapping[str, Any]) -> tuple[str, ...]:
    """Return a run's cells. Free play has no trials, so any of its figures may be missing."""
    numbers = {key: value for key, value in run.items() if isinstance(value, int | float)}
    duration, bits = numbers.get("duration"), numbers.get("bits_per_minute")
    scored = numbers.get("n_trials") != 0
    return (
        name,
        str(run.get("paradigm") or ""),
        "" if duration is None else f"{duration / 60:.1f} min",
        str(numbers.get("n_trials", "")),
        str(numbers.get("hits", "")) if scored else "",
        percent(numbers.get("hit_rate")) + _SEEN * bool(run.get("seen_in_training"))
        if scored
        else "",
        f"{bits:.1f}" if scored and bits is not None else "",
        " ".join(filter(None, ["Aborted." * bool(run.get("aborted")), str(run.get("note") or "")])),
    )


def _failures(runs: Runs) -> Table:
    rows = (
        (name, str(each["channel"]), str(each["fault"]), _minutes(each["time"]))
        for name, run in dict(runs).items()
        for each in run.get("electrode_failures") or ()
    )
    return Table("", ("Run", "Electrode", "Fault", "Time into the run (min:s)"), tuple(rows))


def _minutes(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _versions(model: Model) -> list[tuple[str, str]]:
    return [
        ("Trained with bcigui", str(model.summary.get("bcigui", "unknown"))),
        ("Report by bcigui", __version__),
        ("Python", f"{platform.python_version()} on {platform.system()}"),
        *((name, version(name)) for name in _LIBRARIES),
    ]

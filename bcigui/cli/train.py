"""`bcigui train`: train and validate a model."""

import dataclasses
from argparse import Namespace
from collections.abc import Sequence

from tqdm import tqdm

from bcigui.analysis.figures import Figure, Table
from bcigui.analysis.outcome import COMPARE
from bcigui.cli.files import check_output, read_files
from bcigui.cli.result import Result, columns
from bcigui.eeg.events import parse_classes
from bcigui.errors import BciguiError, listing
from bcigui.session.study.table import read_row
from bcigui.session.threads.trainer import load_libraries
from bcigui.storage.model_file import save_model
from bcigui.training import train as training
from bcigui.training.settings import TrainingSettings


def train(arguments: Namespace) -> Result:
    given = {f.name: getattr(arguments, f.name) for f in dataclasses.fields(TrainingSettings)}
    settings = TrainingSettings(**given)
    classes = parse_classes(arguments.classes) if arguments.classes is not None else None
    recordings = read_files(arguments)
    check_output(arguments.out, "model", b"PK")
    check_output(arguments.report, "report", b"<!")
    if arguments.report and arguments.report.absolute() == arguments.out.absolute():
        raise BciguiError("--out and --report name the same file. Give each its own.")
    load_libraries()
    with (  # two lines that show only in a terminal, and vanish at the end
        tqdm(total=1, bar_format="{l_bar}{bar:30}|", leave=False, disable=None) as bar,
        tqdm(bar_format="{desc}", leave=False, disable=None) as verdict_line,
    ):

        def progress(share: float, text: str) -> None:
            bar.n = share
            bar.set_description_str(text)

        def show_verdict(validated: training.Trained) -> None:
            verdict_line.set_description_str(validated.outcome.verdict)

        extras = training.Extras(compare=arguments.compare, warnings=recordings.warnings)
        trained = training.train(recordings, classes, settings, extras, progress, show_verdict)
    model, outcome = trained.model, trained.outcome
    save_model(arguments.out, model, outcome)
    if arguments.report:
        from bcigui.ui.report import write_report

        write_report(
            arguments.report, model, outcome, arguments.out.stem, [*map(read_row, recordings.files)]
        )

    values = {"method": model.method, "classes": model.classes, "window": model.window}
    values |= {k: model.summary[k] for k in ("n_trials", "accuracy", "above_chance", "band")}
    saved = listing(f'"{path}"' for path in (arguments.out, arguments.report) if path)
    lines = [outcome.verdict, "", *columns(outcome.facts), *_comparison(outcome.figures)]
    return Result(values, [*lines, "", f"Saved {saved}."], outcome.warnings)


def _comparison(figures: Sequence[Figure]) -> list[str]:
    panels = [panel for figure in figures if figure.title == COMPARE for panel in figure.panels]
    tables = [panel for panel in panels if isinstance(panel, Table)]
    return [line for table in tables for line in ("", *columns([table.header, *table.rows]))]

"""`bcigui train`: train and validate a model."""

import dataclasses
from argparse import Namespace
from collections.abc import Sequence

from tqdm import tqdm

from bcigui.analysis.evidence import COMPARE
from bcigui.analysis.figures import Figure, Table
from bcigui.cli.files import check_output, read_files
from bcigui.cli.result import Result, columns
from bcigui.eeg.events import parse_classes
from bcigui.errors import BciguiError, listing
from bcigui.session.files.entries import read_entry
from bcigui.session.models.trainer import load_libraries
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
            verdict_line.set_description_str(validated.model.verdict)

        extras = training.Extras(compare=arguments.compare, warnings=recordings.warnings)
        trained = training.train(recordings, classes, settings, extras, progress, show_verdict)
    model, evidence = trained
    save_model(arguments.out, model, evidence)
    if arguments.report:
        from bcigui.ui.report import write_report

        write_report(
            arguments.report,
            model,
            evidence,
            arguments.out.stem,
            [*map(read_entry, recordings.files)],
        )

    values = {"method": model.method, "classes": model.classes, "window": model.window}
    values |= {k: model.summary[k] for k in ("n_trials", "accuracy", "above_chance", "band")}
    saved = listing(f'"{path}"' for path in (arguments.out, arguments.report) if path)
    lines = [model.verdict, "", *columns(evidence.facts), *_comparison(evidence.figures)]
    return Result(values, [*lines, "", f"Saved {saved}."], model.warnings)


def _comparison(figures: Sequence[Figure]) -> list[str]:
    panels = [panel for figure in figures if figure.title == COMPARE for panel in figure.panels]
    tables = [panel for panel in panels if isinstance(panel, Table)]
    return [line for table in tables for line in ("", *columns([table.header, *table.rows]))]

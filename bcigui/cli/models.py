"""The commands that make a model: `train` and `starter`."""

import dataclasses
from argparse import Namespace
from collections.abc import Sequence

from tqdm import tqdm

from bcigui.analysis.evidence import COMPARE, EVENTS
from bcigui.analysis.figures import Figure, tables_in
from bcigui.cli.files import check_output, read_file, read_files, training_settings
from bcigui.cli.result import Result, columns
from bcigui.eeg.events import parse_classes
from bcigui.errors import BciguiError, listing
from bcigui.session.files.entries import read_entry
from bcigui.session.models.trainer import load_libraries
from bcigui.storage.model_file import save_model
from bcigui.training import train as training
from bcigui.training.history import Owner, new_history
from bcigui.training.methods.catalogue import check_method
from bcigui.training.starter import starter_model


def train(arguments: Namespace) -> Result:
    settings = training_settings(arguments)
    check_method(settings)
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
        from bcigui.ui.results.report import write_report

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
    lines = [model.verdict, "", *columns(evidence.facts), *_tables(evidence.figures)]
    return Result(values, [*lines, "", f"Saved {saved}."], model.warnings)


def _tables(figures: Sequence[Figure]) -> list[str]:
    tables = [t for each in figures if each.title in (EVENTS, COMPARE) for t in tables_in(each)]
    return [line for table in tables for line in ("", *columns([table.header, *table.rows]))]


def starter(arguments: Namespace) -> Result:
    """With `--classes left=T1,right=T2`, the model also remembers which events mean what."""
    events = parse_classes(arguments.classes) if "=" in arguments.classes else {}
    names = [name.strip() for name in arguments.classes.split(",") if name.strip()]
    check_output(arguments.out, "model", b"PK")
    recording = read_file(arguments.file, arguments)
    model = starter_model(recording, list(dict.fromkeys(events.values())) or names)
    history = new_history(Owner.of(recording))
    model = dataclasses.replace(model, events=events or model.events, history=history)
    save_model(arguments.out, model)
    values = {key: getattr(model, key) for key in ("method", "classes", "channels", "window")}
    values |= {key: model.summary[key] for key in ("n_trials", "accuracy", "above_chance", "band")}
    lines = [
        model.verdict,
        f"Its classes are {listing(model.classes)}, and it reads {len(model.channels)} channels.",
        f'Saved "{arguments.out}".',
    ]
    return Result(values, lines, [*recording.warnings, *model.warnings])

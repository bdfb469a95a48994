"""The commands that work on files: info, train and apply."""

import dataclasses
import zipfile
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from bcigui.analysis.amplitude import rms_above_1_hz
from bcigui.analysis.figures import Figure, Table
from bcigui.analysis.outcome import COMPARE, percent
from bcigui.cli.result import Result, columns
from bcigui.decoding.model import Model
from bcigui.eeg.events import parse_classes
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.overview import read_feedback_results
from bcigui.storage.atomic import write_atomically
from bcigui.storage.model_file import load_model, save_model
from bcigui.storage.reading import find_recordings, read_recording
from bcigui.storage.trace import trace_header, trace_rows
from bcigui.training import train as training
from bcigui.training.applying import apply_model
from bcigui.training.data.labelling import respelled
from bcigui.training.settings import TrainingSettings


def info(arguments: Namespace) -> Result:
    recording = read_recording(arguments.file, arguments.channels)
    channels = [
        {"name": c.name, "type": c.type, "has_position": bool(c.position), "rms_uv": float(rms)}
        for c, rms in zip(recording.channels, rms_above_1_hz(recording), strict=True)
    ]
    events, sfreq, n_samples = recording.event_counts(), recording.sfreq, recording.n_samples
    rows = [
        (c["name"], c["type"], "yes" if c["has_position"] else "no", f"{c['rms_uv']:.1f}")
        for c in channels
    ]
    lines = [
        f"{recording.name}: {len(channels)} channels, {n_samples} samples at {sfreq:g} Hz "
        f"({n_samples / sfreq:.1f} s)\n",
        *columns([("Channel", "Type", "Position", "RMS above 1 Hz (µV)"), *rows]),
        "",
        *(columns([("Event", "Count"), *events.items()]) if events else ["No events."]),
    ]
    values = {"sfreq": sfreq, "n_samples": n_samples, "channels": channels, "events": events}
    return Result(values, lines, recording.warnings)


def train(arguments: Namespace) -> Result:
    given = {f.name: getattr(arguments, f.name) for f in dataclasses.fields(TrainingSettings)}
    settings = TrainingSettings(
        **{name: tuple(v) if isinstance(v, list) else v for name, v in given.items()}  # type: ignore[arg-type]
    )
    classes = parse_classes(arguments.classes) if arguments.classes is not None else None
    files = _recordings(arguments.files)
    _check_output(arguments.out, "model", b"PK")
    _check_output(arguments.report, "report", b"<!")
    if arguments.report and arguments.report.absolute() == arguments.out.absolute():
        raise BciguiError("--out and --report name the same file. Give each its own.")
    with tqdm(total=1, bar_format="{l_bar}{bar:30}|", leave=False, disable=None) as bar:

        def progress(share: float, text: str) -> None:
            bar.n = share
            bar.set_description_str(text)

        recordings = (read_recording(path, arguments.channels) for path in files)
        extras = training.Extras(compare=arguments.compare)
        trained = training.train(recordings, classes, settings, extras, progress)
    model, outcome = trained.model, trained.outcome
    save_model(arguments.out, model, outcome)
    if arguments.report:
        from bcigui.ui.report import write_report

        write_report(arguments.report, model, outcome, read_feedback_results(files))
    values = {"method": model.method, "classes": model.classes, "window": model.window}
    values |= {k: model.summary[k] for k in ("n_trials", "accuracy", "above_chance", "band")}
    saved = listing(f'"{path}"' for path in (arguments.out, arguments.report) if path)
    lines = [outcome.verdict, "", *columns(outcome.facts), *_comparison(outcome.figures)]
    return Result(values, [*lines, "", f"Saved {saved}."], outcome.warnings)


def _comparison(figures: Sequence[Figure]) -> list[str]:
    panels = [panel for figure in figures if figure.title == COMPARE for panel in figure.panels]
    tables = [panel for panel in panels if isinstance(panel, Table)]
    return [line for table in tables for line in ("", *columns([table.header, *table.rows]))]


def apply(arguments: Namespace) -> Result:
    model, _ = load_model(arguments.model)
    events = parse_classes(arguments.classes) if arguments.classes is not None else None
    files = _recordings(arguments.files)
    _check_output(arguments.trace, "trace", b"time\tsample\t")
    trials: list[dict[str, object]] = []
    warnings: list[Notice] = []
    trace = [trace_header(model.classes)]
    for path in files:
        recording = read_recording(path, arguments.channels)
        mapped = _with_events(model, events, recording) if events else model
        applied = apply_model(mapped, recording, arguments.adapt)
        trials += [{**dataclasses.asdict(p), "file": path.name} for p in applied.predictions]
        warnings += applied.warnings
        if path.name in model.summary.get("files", ()):
            message = f'The model was trained on a file called "{path.name}". If this is the same'
            warnings.append(Notice("seen_in_training", f"{message}, its accuracy is too high."))
        if arguments.trace:
            trace.append(trace_rows(applied.outputs, recording.sfreq, path.name))
    if arguments.trace:
        write_atomically(arguments.trace, "".join(trace).encode())
    hits = sum(trial["label"] == trial["predicted"] for trial in trials)
    accuracy = hits / len(trials) if trials else None
    rows = [(t["file"], f"{t['onset']:.2f}", t["label"], t["predicted"]) for t in trials]
    lines = columns([("File", "Onset (s)", "Class", "Predicted"), *rows]) if trials else []
    if accuracy is not None:
        lines += ["", f"{hits} of {len(trials)} trials are right: {percent(accuracy)}."]
    return Result({"accuracy": accuracy, "trials": trials}, lines, warnings)


def _with_events(model: Model, events: dict[str, str], recording: Recording) -> Model:
    """Return the model with the user's events, as the recording spells them."""
    if unknown := [name for name in events.values() if name not in model.classes]:
        raise BciguiError(
            f"The model has no class {listing(unknown)}. Its classes are {listing(model.classes)}."
        )
    events = respelled(events, recording.event_counts(), f'"{recording.name}"')
    return dataclasses.replace(model, events=events)


def _recordings(paths: Sequence[Path]) -> list[Path]:
    """Return each recording once: a trial that is there twice would be tested on itself."""
    found = (file for path in paths for file in find_recordings(path))
    return list({file.resolve(): file for file in found}.values())


def _check_output(path: Path | None, kind: str, beginning: bytes) -> None:
    """Replace only an earlier file of the same kind: a slip must not cost a recording."""
    if path is None:
        return
    try:
        if path.is_dir():
            raise BciguiError(f'"{path}" is a folder. Give the {kind} a file name.')
        if path.exists() and not _is_earlier(path, beginning):
            raise BciguiError(f'"{path}" exists and is no {kind}. Choose another name.')
    except OSError as error:
        raise BciguiError(f'"{path}" cannot be written: {error.strerror}.') from error


def _is_earlier(path: Path, beginning: bytes) -> bool:
    if not path.is_file():
        return False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return beginning == b"PK" and "model.json" in archive.namelist()
    with path.open("rb") as file:
        return file.read(len(beginning)) in (b"", beginning)

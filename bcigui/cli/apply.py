"""`bcigui apply`: run a model over recordings."""

import dataclasses
from argparse import Namespace

from bcigui.analysis.outcome import percent
from bcigui.cli.files import check_output, read_file, recording_files
from bcigui.cli.result import Result, columns
from bcigui.decoding.model import Model
from bcigui.eeg.events import parse_classes
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.atomic import write_atomically
from bcigui.storage.model_file import load_model
from bcigui.storage.trace import trace_header, trace_rows
from bcigui.training.applying import apply_model
from bcigui.training.data.labelling import respelled


def apply(arguments: Namespace) -> Result:
    model, _ = load_model(arguments.model)
    events = parse_classes(arguments.classes) if arguments.classes is not None else None
    files = recording_files(arguments.files)
    check_output(arguments.trace, "trace", b"time\tsample\t")
    trials: list[dict[str, object]] = []
    warnings: list[Notice] = []
    trace = [trace_header(model.classes)]
    for path in files:
        recording = read_file(path, arguments)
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

"""`bcigui apply`: run a model over recordings."""

from argparse import Namespace
from pathlib import Path

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.wording import percent, said_phrase
from bcigui.cli.files import check_output, read_files
from bcigui.cli.result import Result, columns
from bcigui.eeg.events import parse_classes
from bcigui.errors import BciguiError, Notice, said_once
from bcigui.session.runs.answers import replay_text
from bcigui.session.study.donors import shown_outputs
from bcigui.storage.atomic import write_atomically
from bcigui.storage.model_file import load_model, save_model
from bcigui.storage.opening.finding import Batch
from bcigui.storage.recording.trace import trace_header, trace_rows
from bcigui.training.applier import ModelApplier

_Row = dict[str, object]


def apply(arguments: Namespace) -> Result:
    model, evidence = load_model(arguments.model)
    events = parse_classes(arguments.classes) if arguments.classes is not None else None
    recordings = read_files(arguments)
    _check_outputs(arguments.trace, arguments.shown, arguments.save)
    applier = ModelApplier(model, events, arguments.adapt, arguments.learn, arguments.trial_start)
    trials: list[_Row] = []
    warnings: list[Notice] = []
    said: list[_Row] = []
    trace, shown = [trace_header(model.classes)], [trace_header(model.classes)]
    for recording in recordings:
        applied = applier.apply(recording)
        trials += [
            {"onset": t.onset, "label": t.label, "predicted": t.predicted, "file": recording.name}
            for t in applied.predictions
        ]
        warnings += applied.warnings
        is_replay = not (arguments.adapt or arguments.learn)
        if is_replay and (text := replay_text(model, recording, applied.outputs)) is not None:
            said.append({"file": recording.name, "text": text})
        if arguments.trace:
            trace.append(trace_rows(applied.outputs, recording.sfreq, recording.name))
        if arguments.shown:
            if not is_replay or recording.run.model_id != model.id:
                raise BciguiError(
                    "--shown takes a feedback run with its own model, and no learner."
                )
            outputs = shown_outputs(recording, applied.outputs)
            shown.append(trace_rows(outputs, recording.sfreq, recording.name))
    for path, rows in ((arguments.trace, trace), (arguments.shown, shown)):
        if path:
            write_atomically(path, "".join(rows).encode())
    warnings += applier.order_warnings()
    values, lines = _report(trials)
    values["said"] = said
    lines += [f"{each['file']}: {said_phrase(str(each['text']))}" for each in said]
    if arguments.save:
        warnings += _save(applier, evidence, recordings, arguments.save)
        lines.append(f'Saved "{arguments.save}".')
    return Result(values, lines, said_once([*recordings.warnings, *warnings]))


def _check_outputs(trace: Path | None, shown: Path | None, model: Path | None) -> None:
    for each in (trace, shown):
        check_output(each, "trace", b"time\tsample\t")
    check_output(model, "model", b"PK")
    paths = [path.resolve() for path in (trace, shown, model) if path]
    if len(set(paths)) < len(paths):
        raise BciguiError(
            "Two of --trace, --shown and --save name the same file. Give each its own."
        )


def _report(trials: list[_Row]) -> tuple[dict[str, object], list[str]]:
    known = [trial for trial in trials if trial["label"]]
    hits = sum(trial["label"] == trial["predicted"] for trial in known)
    n_void = sum(not trial["predicted"] for trial in known)
    accuracy = hits / len(known) if known else None
    values: dict[str, object] = {"accuracy": accuracy, "n_void": n_void, "trials": trials}
    if not trials:
        return values, []
    rows = [
        (t["file"], f"{t['onset']:.2f}", t["label"] or "(unknown)", t["predicted"] or "(void)")
        for t in trials
    ]
    total = f"{len(trials)} trials are predicted."
    if known:
        total = f"{hits} of {len(known)} trials are right: {percent(accuracy)}."
    if 0 < n_void < len(known):
        total += f" Without the {n_void} void ones: {percent(hits / (len(known) - n_void))}."
    return values, [*columns([("File", "Onset (s)", "Class", "Predicted"), *rows]), "", total]


def _save(
    applier: ModelApplier, evidence: Evidence | None, recordings: Batch, path: Path
) -> list[Notice]:
    """Write the model as it ended. If it has learned, its old evidence no longer describes it."""
    if not applier.has_learned:
        save_model(path, applier.model, evidence)
        return []
    model, evidence = applier.learned_model(recordings)
    save_model(path, model, evidence)
    return list(model.warnings)

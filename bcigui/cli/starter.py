"""`bcigui starter`: make a model that needs no calibration."""

import dataclasses
from argparse import Namespace

from bcigui.cli.files import check_output, read_file
from bcigui.cli.result import Result
from bcigui.eeg.events import parse_classes
from bcigui.errors import listing
from bcigui.storage.model_file import save_model
from bcigui.training.history import Owner, new_history
from bcigui.training.starter import starter_model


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

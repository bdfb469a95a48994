"""Makes a task's description, with its protocol, from a lab's class."""

import dataclasses
import inspect
import numbers
from functools import partial
from typing import Any

from bcigui.errors import BciguiError
from bcigui.paradigms.calibration.imagery import IMAGERY
from bcigui.paradigms.description import DEMO, SHORT_CALIBRATION, Calibration, Paradigm
from bcigui.paradigms.feedback.steering import DIRECTIONS
from bcigui.paradigms.lab_tasks.machine import LabMachine, LabTask
from bcigui.paradigms.lab_tasks.surface import Task
from bcigui.paradigms.protocol import CalibrationProtocol, Protocol, check_classes
from bcigui.plugin_host.own_settings import Setting, as_field
from bcigui.settings import Description, describe

_TRIALS = Setting(20, Description("Trials", "In each run.", unit="trials", limits=(1, 3000)))
_TRIAL_TIME = 5.0  # s
_LIMBS = {"left", "right", "foot", "hands", "tongue", "rest"}
_TAKEN = {"format", "paradigm", "classes", "directions", "rng", "trial", "decide", "measure"}
_SHORT_FEEDBACK = {"instructions_time": 4.0, "countdown": 2, "end_time": 1.0}


def describe_task(declared: LabTask, title: str) -> Paradigm:
    paradigm = _paradigm(declared, title)
    paradigm.protocol.lab_paradigm = paradigm
    return paradigm


def _paradigm(declared: LabTask, title: str) -> Paradigm:
    if not (isinstance(declared.task, type) and issubclass(declared.task, Task)):
        raise BciguiError(f"@task belongs above a subclass of Task, and not {declared.task!r}.")
    if declared.task.trial is Task.trial:
        raise BciguiError("Its class has no method trial(self, target). Write one.")
    machine = partial(LabMachine, declared)
    if declared.classes:
        check_classes(declared.classes)
        if not declared.has_targets:
            raise BciguiError("A calibration has targets. Leave out classes, or targets=False.")
        return Paradigm(
            declared.name,
            title,
            _protocol(declared, CalibrationProtocol),
            machine,
            presets={DEMO: SHORT_CALIBRATION},
            calibration=IMAGERY.calibration if set(declared.classes) <= _LIMBS else Calibration(),
        )
    protocol = _protocol(declared, Protocol)
    own = describe(protocol).keys() - describe(Protocol).keys() - {"trials"}
    return Paradigm(
        declared.name,
        title,
        protocol,
        machine,
        presets={DEMO: _SHORT_FEEDBACK},
        takes=lambda model: not model.predicts_keys and len(model.classes) in DIRECTIONS,
        pooled_by=tuple(sorted(own)),
        has_targets=declared.has_targets,
    )


def _protocol(declared: LabTask, base: type[Protocol]) -> type[Protocol]:
    """A plain value on the class, such as `instructions`, is the default of our own setting."""
    task = declared.task
    values = {k: v for each in reversed(task.__mro__) for k, v in vars(each).items()}
    notes = {
        k: v for each in reversed(task.__mro__) for k, v in inspect.get_annotations(each).items()
    }
    ours = {k: Setting(getattr(base, k), about) for k, about in describe(base).items()}
    ours["trials"] = _TRIALS
    fields = {"trials": as_field("trials", _TRIALS)}
    for name, value in values.items():
        if name in ours:
            kind, given = type(ours[name].default), isinstance(value, Setting)
            value = value if given else dataclasses.replace(ours[name], default=value)
            fields[name] = as_field(name, value, kind)
            if fields[name][1] is not kind:
                raise BciguiError(f'Its "{name}" is {value.default!r}. Make it {kind.__name__}.')
        elif isinstance(value, Setting):
            if name in _TAKEN or (hasattr(base, name) and name != "trial_time"):
                raise BciguiError(f'bcigui uses the name "{name}" itself. Rename that setting.')
            if name != name.casefold():  # protocol files ignore the case
                raise BciguiError(f'The setting "{name}" has capitals. Name it in small letters.')
            fields[name] = as_field(name, value, notes.get(name))
    trial_time = values.get("trial_time", _TRIAL_TIME)
    if not isinstance(trial_time, numbers.Real | Setting):
        raise BciguiError("Its trial_time must be a number of seconds, or a setting.")
    namespace: dict[str, Any] = {
        "n_trials": property(lambda protocol: protocol.trials),
        "trial_time": trial_time,
    }
    protocol: type[Protocol] = dataclasses.make_dataclass(
        "LabProtocol",
        fields.values(),
        bases=(base,),
        namespace=namespace,
        frozen=True,
        kw_only=True,
    )
    protocol()  # refuses a default that is outside its limits
    return protocol

"""The one table of tasks. A new task is one module and one entry here, or a plug-in."""

from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.calibration import d2, imagery, mental_tasks, preparation, self_paced
from bcigui.paradigms.choosing import menu, speller
from bcigui.paradigms.description import Calibration, ModelInfo, Paradigm
from bcigui.paradigms.feedback import attempt, cursor
from bcigui.paradigms.protocol import Protocol
from bcigui.plugin_host import registry

_ENTRIES = (
    imagery.IMAGERY,
    self_paced.TYPING,
    d2.D2_TASK,
    mental_tasks.MENTAL_TASKS,
    preparation.REST,
    preparation.PRACTICE,
    cursor.CURSOR,
    speller.SPELLER,
    menu.MENU,
    attempt.ATTEMPT,
)
PARADIGMS = {entry.name: entry for entry in _ENTRIES}
CALIBRATIONS = tuple(entry.name for entry in _ENTRIES if entry.calibration)
USUAL_CLASSES = (("left", "right"), ("right", "rest"))  # each task takes one of these models
PREPARATIONS = tuple(entry.name for entry in _ENTRIES if entry.preparation)


def known_paradigms() -> dict[str, Paradigm]:
    """Return our tasks, and those of the plug-ins that have been loaded so far."""
    return PARADIGMS | {name: each.content for name, each in registry.usable("task").items()}


def known_calibrations() -> tuple[str, ...]:
    return tuple(name for name, entry in known_paradigms().items() if entry.calibration)


def paradigm_named(name: str) -> Paradigm:
    if entry := _find(name):
        return entry
    problem = f'There is no paradigm "{name}"' if name else "It names no paradigm"
    cure = f"Set paradigm to one of {listing(known_paradigms(), 30)}"
    cure += ", or install the plug-in that has it" if name else ""
    raise BciguiError(f"{problem}. {cure}. {registry.why_missing(name, 'task')}".strip())


def _find(name: str) -> Paradigm | None:
    plugin = registry.find(name, "task") if name and name not in PARADIGMS else None
    return plugin.content if plugin else PARADIGMS.get(name)


def paradigm_of(protocol: Protocol) -> Paradigm:
    """Return a protocol's own task, even if a plug-in has been edited since it was made."""
    ours = (entry for entry in PARADIGMS.values() if type(protocol) is entry.protocol)
    return protocol.lab_paradigm or next(ours)


def calibration_of(name: str) -> Calibration:
    """Return how a paradigm is trained; for one that is not loaded here, as any cued task is."""
    entry = PARADIGMS.get(name) or known_paradigms().get(name)
    return (entry and entry.calibration) or Calibration()


def model_info(model: Model) -> ModelInfo:
    calibration, lead = calibration_of(model.paradigm), max(0.0, -model.window[1])
    return ModelInfo(model.classes, model.paradigm, calibration, lead, validated=model.answers)


def applications_for(model: ModelInfo) -> tuple[str, ...]:
    """Return the paradigms that a model can drive. The first one is the usual choice."""
    return tuple(name for name, entry in known_paradigms().items() if entry.takes(model))


def all_applications() -> tuple[str, ...]:
    """Return the paradigms that a model of some calibration can drive."""
    models = (
        ModelInfo(c, name, calibration_of(name)) for c in USUAL_CLASSES for name in CALIBRATIONS
    )
    return tuple(dict.fromkeys(name for model in models for name in applications_for(model)))

"""The one table of tasks. A new task is one module, and one entry here."""

from bcigui.decoding.model import Model
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.calibration import d2, imagery, mental_tasks, preparation, self_paced
from bcigui.paradigms.choosing import menu, speller
from bcigui.paradigms.description import Calibration, ModelInfo, Paradigm
from bcigui.paradigms.feedback import cursor
from bcigui.paradigms.protocol import Protocol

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
)
PARADIGMS = {entry.name: entry for entry in _ENTRIES}
CALIBRATIONS = tuple(entry.name for entry in _ENTRIES if entry.calibration)
PREPARATIONS = tuple(entry.name for entry in _ENTRIES if entry.preparation)


def paradigm_named(name: str) -> Paradigm:
    if name not in PARADIGMS:
        problem = f'There is no paradigm "{name}"' if name else "It names no paradigm"
        raise BciguiError(f"{problem}. Set paradigm to one of {listing(PARADIGMS, 20)}.")
    return PARADIGMS[name]


def paradigm_of(protocol: Protocol) -> Paradigm:
    return next(entry for entry in PARADIGMS.values() if type(protocol) is entry.protocol)


def calibration_of(name: str) -> Calibration:
    """Return how a paradigm is trained; for one that is not known here, as any cued task is."""
    entry = PARADIGMS.get(name)
    return (entry and entry.calibration) or Calibration()


def model_info(model: Model) -> ModelInfo:
    calibration, lead = calibration_of(model.paradigm), max(0.0, -model.window[1])
    return ModelInfo(model.classes, model.paradigm, calibration, lead, validated=model.answers)


def applications_for(model: ModelInfo) -> tuple[str, ...]:
    """Return the paradigms that a model can drive. The first one is the usual choice."""
    return tuple(name for name, entry in PARADIGMS.items() if entry.takes(model))


def all_applications() -> tuple[str, ...]:
    """Return the paradigms that a model of some calibration can drive."""
    models = (ModelInfo(("left", "right"), name, calibration_of(name)) for name in CALIBRATIONS)
    return tuple(dict.fromkeys(name for model in models for name in applications_for(model)))

"""The one table of paradigms, from which the window, the commands and the files all read."""

from dataclasses import dataclass
from typing import Any

from bcigui.paradigms.calibration.d2 import D2, D2Protocol
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.paradigms.calibration.mental_tasks import MentalTasks, MentalTasksProtocol
from bcigui.paradigms.calibration.preparation import Practice, PracticeProtocol, Rest, RestProtocol
from bcigui.paradigms.calibration.self_paced import Typing, TypingProtocol
from bcigui.paradigms.choosing.commanding import Commanding, MenuProtocol
from bcigui.paradigms.choosing.spelling import SpellerProtocol, Spelling
from bcigui.paradigms.feedback.cursor import CursorProtocol, CursorTask
from bcigui.paradigms.feedback.steering import Feedback
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.protocol import CalibrationProtocol, Protocol


@dataclass(frozen=True)
class Paradigm:
    title: str
    protocol: type[Protocol]
    machine: type[Machine[Any]]


PARADIGMS = {
    "imagery": Paradigm("Motor imagery", ImageryProtocol, Imagery),
    "typing": Paradigm("Self-paced typing", TypingProtocol, Typing),
    "d2": Paradigm("d2 task", D2Protocol, D2),
    "mental-tasks": Paradigm("Mental tasks", MentalTasksProtocol, MentalTasks),
    "rest": Paradigm("Rest", RestProtocol, Rest),
    "practice": Paradigm("Practice with real movements", PracticeProtocol, Practice),
    "cursor": Paradigm("Cursor task", CursorProtocol, CursorTask),
    "speller": Paradigm("Speller", SpellerProtocol, Spelling),
    "menu": Paradigm("Menu", MenuProtocol, Commanding),
}
CALIBRATIONS = tuple(
    name
    for name, entry in PARADIGMS.items()
    if issubclass(entry.protocol, CalibrationProtocol) and entry.protocol.kind == "calibration"
)
PREPARATIONS = ("rest", "practice")  # they need no model, and give nothing to train on


def applications_for(model: Feedback) -> tuple[str, ...]:
    """Return the paradigms that a model can drive. The first one is the usual choice."""
    return tuple(name for name, entry in PARADIGMS.items() if entry.machine.takes(model))


def paradigm_name(protocol: Protocol) -> str:
    return next(name for name, entry in PARADIGMS.items() if type(protocol) is entry.protocol)

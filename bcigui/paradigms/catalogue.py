"""The one table of paradigms, from which the window, the commands and the files all read."""

from dataclasses import dataclass
from typing import Any

from bcigui.paradigms.calibration.d2 import D2, D2Protocol
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.paradigms.calibration.mental_tasks import MentalTasks, MentalTasksProtocol
from bcigui.paradigms.calibration.self_paced import Typing, TypingProtocol
from bcigui.paradigms.feedback.cursor import CursorProtocol, CursorTask
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.protocol import CalibrationProtocol, Protocol


@dataclass(frozen=True)
class Paradigm:
    title: str
    protocol: type[Protocol]
    machine: type[Machine[Any]]
    feedback: str  # the paradigm that a model trained on this one drives


PARADIGMS = {
    "imagery": Paradigm("Motor imagery", ImageryProtocol, Imagery, "cursor"),
    "typing": Paradigm("Self-paced typing", TypingProtocol, Typing, "typing"),
    "d2": Paradigm("d2 task", D2Protocol, D2, "d2"),
    "mental-tasks": Paradigm("Mental tasks", MentalTasksProtocol, MentalTasks, "cursor"),
    "cursor": Paradigm("Cursor task", CursorProtocol, CursorTask, "cursor"),
}
CALIBRATIONS = tuple(
    name for name, entry in PARADIGMS.items() if issubclass(entry.protocol, CalibrationProtocol)
)


def paradigm_name(protocol: Protocol) -> str:
    return next(name for name, entry in PARADIGMS.items() if type(protocol) is entry.protocol)

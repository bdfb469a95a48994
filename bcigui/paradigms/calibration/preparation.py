"""Runs that come before the trials: a spell of rest, and a practice with real movements."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.calibration.imagery import (
    CUES,
    Imagery,
    ImageryProtocol,
    classes_setting,
    trials_setting,
)
from bcigui.paradigms.description import Paradigm
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Fixation, Message, Scene
from bcigui.settings import setting

_REAL_MOVEMENTS = (
    "First practise with real movements. For as long as a cue shows, slowly clench and open "
    "that hand, or curl your toes. Notice how it feels."
)
WITH_THE_TONGUE = f"{_REAL_MOVEMENTS} For the tongue, press it against the roof of your mouth."


@dataclass(frozen=True, kw_only=True)
class RestProtocol(declare.Protocol):
    eyes: str = setting("open", "Eyes", "Open, on a cross, or closed.", choices=("open", "closed"))
    rest_time: float = declare.seconds(60.0, "Rest for", "How long it lasts.", 5, 3600, False)
    instructions: str = declare.instructions_setting(
        "Sit still and relax. Look at the cross, and think of nothing in particular."
    )
    closed_instructions: str = declare.words(
        "Close your eyes after the countdown. Sit still and relax, but stay awake. You will be "
        "told when to open them.",
        "Text, eyes closed",
        "The instructions for rest with closed eyes.",
    )
    instructions_time: float = declare.instructions_time_setting(10.0)

    @property
    def variant(self) -> str:
        return f"eyes {self.eyes}"

    @property
    def n_trials(self) -> int:
        return 0

    @property
    def duration(self) -> float:
        return self.instructions_time + self.countdown + self.rest_time + self.end_time

    @property
    def unused_settings(self) -> tuple[str, ...]:
        return ("break_every", "break_time", "break_text")


class Rest(Machine[RestProtocol]):
    @property
    def classes(self) -> tuple[str, ...]:
        return ()

    def statistics(self) -> list[tuple[str, str]]:
        return [("Eyes", self.protocol.eyes)]

    def instructions(self) -> Message:
        closed = self.protocol.eyes == "closed"
        return Message(self.protocol.closed_instructions) if closed else super().instructions()

    def _plan(self, n_trials: int) -> list[str]:
        return ["the one spell of rest"]  # so that a run which is stopped early counts as aborted

    def _trial(self, name: str) -> Script:
        eyes, left = self.protocol.eyes, self.protocol.rest_time - self._work_time
        self._mark_stimulus(codes.REST, duration=left, eyes=eyes)
        yield Phase(left, Fixation(cue=True) if eyes == "open" else Scene(cue=True))
        self._queue.clear()


@dataclass(frozen=True, kw_only=True)
class PracticeProtocol(ImageryProtocol):
    classes: tuple[str, ...] = classes_setting(("left", "right"))
    trials_per_class: int = trials_setting(3)
    cue_style: str = setting("letter", "Cue", "As in the calibration.", choices=CUES)
    runs: int = declare.runs_setting(1)
    practice_trials: int = declare.practice_setting(0)
    instructions_time: float = declare.instructions_time_setting(12.0)
    end_time: float = declare.seconds(5.0, "End for", "How long the last text shows.", 0, 60)
    instructions: str = declare.instructions_setting(_REAL_MOVEMENTS)
    end_text: str = declare.words(
        "From now on, keep still and only call up that feeling.",
        "End text",
        "Shown after the last trial.",
    )

    def for_run(self, run_index: int, study: Path) -> Self:
        has_tongue = "tongue" in self.classes and self.instructions == _REAL_MOVEMENTS
        protocol = super().for_run(run_index, study)
        return replace(protocol, instructions=WITH_THE_TONGUE) if has_tongue else protocol

    @property
    def unused_settings(self) -> tuple[str, ...]:
        return (
            "runs",
            "practice_trials",
            "practice_text",
            "practice_end_text",
            "practice_end_time",
        )


class Practice(Imagery):
    """Its cues are marked as practice, so that nothing is ever trained on the real movements."""

    def _class_label(self, name: str) -> str:
        return codes.PRACTICE

    def _report_trial(self, start: float, stop: float, label: str) -> None:
        pass


REST = Paradigm("rest", "Rest", RestProtocol, Rest, preparation="rest")
PRACTICE = Paradigm(
    "practice", "Practice with real movements", PracticeProtocol, Practice, preparation="practice"
)

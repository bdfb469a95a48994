"""The wait before feedback without calibration: the subject reads, and the EEG is collected."""

import math
from dataclasses import replace

from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Message

LISTENING_TIME = 20.0  # s


class Listening(Machine[Protocol]):
    """Shows the instructions of the run that follows, until it is aborted."""

    def __init__(self, upcoming: Machine[Protocol]) -> None:
        self._upcoming = upcoming
        # The instructions stay on the stage while this run ends and the next one begins.
        super().__init__(replace(upcoming.protocol, end_text=self.instructions().text), seed=0)

    @property
    def classes(self) -> tuple[str, ...]:
        return self._upcoming.classes

    @property
    def can_skip(self) -> bool:
        return False

    def instructions(self) -> Message:
        return self._upcoming.instructions()

    def _plan(self, n_trials: int) -> list[str]:
        return []

    def _run(self) -> Script:
        yield self._timed(self.instructions(), LISTENING_TIME, "listening")
        self.heard_enough = True
        yield Phase(math.inf, self.instructions(), status="listening")

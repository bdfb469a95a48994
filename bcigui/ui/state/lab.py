"""The shared state in one bundle, and the beat at which the window follows it."""

import secrets
import time
from dataclasses import dataclass

from PyQt6.QtCore import QObject, QTimer

from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.preferences import Preferences
from bcigui.ui.signal import Signal
from bcigui.ui.state.conductor import Conductor
from bcigui.ui.state.connection import Connection
from bcigui.ui.state.decoding import Decoding
from bcigui.ui.state.jobs import Jobs
from bcigui.ui.state.messages import Messages
from bcigui.ui.state.staging import Staging
from bcigui.ui.state.workspace import Workspace

_DRAW_EVERY = 0.04  # s
_LONGEST_YIELD = 0.25  # s that late frames may keep the plots waiting
_UPDATE_EVERY = 0.2  # s; text that changes faster cannot be read


@dataclass(frozen=True)
class Mode:
    """How a demo or a rehearsal differs from an experiment."""

    short_protocols: bool = False
    clock: ManualClock | None = None
    seed: int | None = None


class Lab(QObject):
    draw = Signal()  # live plots may draw
    update = Signal()  # figures and status may change

    def __init__(self, preferences: Preferences, mode: Mode) -> None:
        super().__init__()
        self.preferences, self.mode = preferences, mode
        self.jobs, self.messages = Jobs(), Messages()
        self.jobs.refused.connect(self.messages.refuse)
        self.connection = Connection(self.jobs, self.messages, preferences, mode.clock)
        self.workspace = Workspace(self.jobs, self.messages, preferences)
        self.decoding = Decoding(self.connection, self.workspace)
        self.staging = Staging(preferences)
        self.conductor = Conductor(
            self.connection, self.workspace, self.decoding, self.staging, self.messages
        )
        self.conductor.frame_shown.connect(self._after_frame)
        self.conductor.ended.connect(self.save_preferences)
        self._drawn = self._updated = 0.0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._between_runs)
        self._timer.start(round(1000 * _DRAW_EVERY))

    def new_seed(self) -> int:
        return secrets.randbelow(2**31) if self.mode.seed is None else self.mode.seed

    def tick(self, everything: bool = False) -> None:
        self._drawn = now = time.perf_counter()
        self.connection.poll()
        self.decoding.poll()
        self.draw.emit()
        if everything or now - self._updated > _UPDATE_EVERY:
            self._updated = now
            self.connection.check()
            self.update.emit()

    def save_preferences(self) -> None:
        with self.messages.refusals():
            self.preferences.save()

    def close(self) -> None:
        self._timer.stop()
        self.staging.close()
        self.conductor.close()
        self.connection.close()
        self.jobs.close()
        self.save_preferences()

    def _between_runs(self) -> None:
        if not self.conductor.run:
            self.tick()

    def _after_frame(self, late: bool) -> None:
        """In a run, plots draw just after a frame of the stage, when there is the most time."""
        if time.perf_counter() - self._drawn > (_LONGEST_YIELD if late else _DRAW_EVERY):
            self.tick()

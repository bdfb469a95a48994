"""A check in progress: what the source sends, and when the photodiode patch is flashed."""

import time
from dataclasses import dataclass, field

import numpy as np

from bcigui.analysis.photodiode import LATEST
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.eeg.streaming.chunk import Chunk
from bcigui.paradigms.scenes import Message, Scene
from bcigui.sources.source import Source

SECONDS = 30.0
_BEFORE_FLASHES = 2.0  # s for the stage to open
# s of light and of dark. Each outlasts the search for an edge, and their order is irregular.
_PHASES = (0.7, 0.9)
_TEXT = "Checking the amplifier.\nKeep the photodiode on the flashing corner."


@dataclass
class Heard:
    """Of the samples, only their times and the photodiode's channel are kept."""

    times: list[Array] = field(default_factory=list)  # one array for each delivery
    arrivals: list[float] = field(default_factory=list)
    light: list[Array] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    flashes: list[float] = field(default_factory=list)  # when each was put on the screen
    began: float = 0.0


class Listening:
    """The acquisition thread calls `take`. The stage calls `frame` and `presented`, as in a run."""

    def __init__(self, source: Source, photodiode: int | None) -> None:
        """`photodiode` is the row of its channel, if there is one."""
        self.photodiode = photodiode
        self.heard = Heard(began=source.now())
        self._source = source
        phases = np.random.default_rng(0).uniform(*_PHASES, round(SECONDS / _PHASES[0]))
        switches = _BEFORE_FLASHES + np.cumsum(phases)
        self._switches = switches[: np.sum(switches < SECONDS - LATEST) // 2 * 2]
        self._lit = self._shown_lit = False

    @property
    def elapsed(self) -> float:
        return self._source.now() - self.heard.began

    def take(self, chunk: Chunk) -> None:
        self.heard.markers += chunk.markers
        if len(chunk.times):
            self.heard.times.append(chunk.times)
            self.heard.arrivals.append(self._source.now())
            if self.photodiode is not None:
                self.heard.light.append(chunk.data[self.photodiode].copy())

    def frame(self) -> Scene:
        self._lit = bool(np.searchsorted(self._switches, self.elapsed) % 2)
        return Message(_TEXT, cue=self._lit)

    def presented(self, at: float | None = None) -> None:
        """Take note that the frame reached the screen, `at` a `time.perf_counter` or just now."""
        if self._lit and not self._shown_lit:
            ago = 0.0 if at is None else time.perf_counter() - at
            self.heard.flashes.append(self._source.now() - ago)
        self._shown_lit = self._lit

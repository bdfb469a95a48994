"""A simulated subject who cues itself, for streaming without a window."""

from dataclasses import replace

from bcigui.eeg.streaming.chunk import Chunk
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.sources.simulator.subject import SimulatedSubject

_PROTOCOL = ImageryProtocol(
    classes=("left", "right"),
    practice_trials=0,
    break_every=0,
    instructions_time=0,
    countdown=0,
    end_time=0,
)


class CuedSubject(SimulatedSubject):
    """Imagines the left or the right hand, run after run. The cues come as markers."""

    def __init__(self, profile: str, seed: int) -> None:
        super().__init__(profile, seed=seed)
        self._seed = seed
        self._machine = Imagery(_PROTOCOL, seed)

    def read(self, timeout: float) -> Chunk:
        if self._machine.finished:
            self._machine = Imagery(_PROTOCOL, self._seed, self._machine.run_index + 1)
        self._machine.update(self.now())
        self.intend(self._machine.intent)
        return replace(super().read(timeout), markers=tuple(self._machine.take_markers()))

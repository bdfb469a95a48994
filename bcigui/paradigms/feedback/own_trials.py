"""The one rule by which every group of a design is scored, whatever the stage has shown.

A trial goes to the class with the highest mean of the subject's own outputs, in a fixed time after
its cue. So it does not matter when the shown cursor has ended the trial, nor how it was tuned.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial
from bcigui.paradigms.feedback.steering import TimedOutput


@dataclass
class _Tally:
    target: str
    start: float
    stop: float
    total: Array
    is_held: bool = False
    is_interrupted: bool = False


class OwnTrials:
    def __init__(self, classes: Sequence[str], scored: Sequence[float]) -> None:
        self._classes, self._scored = classes, scored
        self._tallies: list[_Tally] = []
        self._now = -np.inf

    @property
    def is_scoring(self) -> bool:
        """Whether the latest trial is still being scored. Until then, nothing learns from it."""
        return bool(self._tallies) and self._now < self._tallies[-1].stop

    def cue(self, target: str, time: float) -> None:
        start, stop = (time + seconds for seconds in self._scored)
        self._tallies.append(_Tally(target, start, stop, np.zeros(len(self._classes))))

    def interrupt(self) -> None:
        """Take note that a pause or a stop has broken the latest trial off."""
        if self._tallies:
            self._tallies[-1].is_interrupted = True

    def put(self, output: TimedOutput) -> None:
        self._now = output.time
        for tally in reversed(self._tallies):
            if output.time > tally.stop:
                break
            if output.time >= tally.start:
                tally.total += output.scores
                tally.is_held |= output.on_hold

    def trials(self, is_over: bool) -> tuple[Trial, ...]:
        """Return the trials that have been scored or, once the run `is_over`, all of them."""
        tallies = (each for each in self._tallies if is_over or each.stop <= self._now)
        return tuple(map(self._trial, tallies))

    def _trial(self, tally: _Tally) -> Trial:
        if tally.is_interrupted:
            return Trial(tally.target, "", "interrupted", stop=tally.stop)
        if tally.is_held or not tally.total.any():
            return Trial(tally.target, "", "disturbed", stop=tally.stop)
        return Trial(tally.target, self._classes[int(tally.total.argmax())], stop=tally.stop)

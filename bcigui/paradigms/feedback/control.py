"""The one way by which scores reach a task."""

import math
from typing import NamedTuple

from bcigui.eeg.arrays import Array

_PAUSE_AFTER = 5.0  # s on hold; a clench or a tug on the cable is over sooner
_RESUME_AFTER = 1.0  # s of good outputs


class TimedOutput(NamedTuple):
    """A decoder's output, with the timestamp of the newest sample in it."""

    time: float
    scores: Array  # one per class
    on_hold: bool = False  # the signal cannot be decoded, so the scores mean nothing


class Control:
    """The run puts outputs in, and the task takes them. It does not know whose they are."""

    def __init__(self) -> None:
        self.latest: TimedOutput | None = None
        self.is_stale = False  # the latest output is too old to describe the present
        self.hold_lasts = False  # long enough to pause the run
        self._new: list[TimedOutput] = []
        self._changed_at = -math.inf

    @property
    def scores(self) -> Array | None:
        """The scores that steer now; None while there are none, or they are on hold or stale."""
        latest = self.latest
        return None if not latest or latest.on_hold or self.is_stale else latest.scores

    def put(self, output: TimedOutput) -> None:
        if output.on_hold != bool(self.latest and self.latest.on_hold):
            self._changed_at = output.time
        if output.time - self._changed_at > (_PAUSE_AFTER if output.on_hold else _RESUME_AFTER):
            self.hold_lasts = output.on_hold
        self.latest = output
        self._new.append(output)

    def take(self) -> list[TimedOutput]:
        """Return the outputs since the last call."""
        new, self._new = self._new, []
        return new

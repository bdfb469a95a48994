"""Whether the decoder's output can be trusted to steer."""

import math

import numpy as np

from bcigui.session.threads.live_decoder import TimedOutput

_PAUSE_AFTER = 5.0  # s on hold; a clench or a tug on the cable is over sooner
_RESUME_AFTER = 1.0  # s of good outputs


class OutputWatch:
    """The guard puts the output on hold, by making it zero, while the signal is of no use."""

    def __init__(self) -> None:
        self.latest: TimedOutput | None = None
        self.on_hold = False
        self.hold_lasts = False  # long enough to pause the run
        self._changed_at = -math.inf

    def take(self, output: TimedOutput) -> None:
        on_hold = not (output.scores.any() and np.isfinite(output.scores).all())
        if on_hold != self.on_hold:
            self._changed_at = output.time
        self.latest, self.on_hold = output, on_hold
        if output.time - self._changed_at > (_PAUSE_AFTER if on_hold else _RESUME_AFTER):
            self.hold_lasts = on_hold

"""Says how the signal as a whole differs from the one that the model expects."""

import collections
import math

import numpy as np

from bcigui.decoding.live.frames import middle, n_frames
from bcigui.decoding.live.reference import AlignmentState

_RECENT, _FEWEST = n_frames(8), n_frames(4)
_GAIN_LIMIT = 2.0
_EPOCH_GAIN_LIMIT = 3.5  # an epoch is judged on its own few frames, which vary more
_UNEXPLAINED_LIMIT = 2.5
_PATTERN = "another pattern across the electrodes than the calibration, as from a shifted cap"


class ChangeDetector:
    """`now` and `largest` describe a change so as to complete "The signal has …"; or are ""."""

    def __init__(self, alignment: AlignmentState | None, epoch: bool) -> None:
        self.now = self.largest = ""
        self._expected = alignment.gain if alignment else 1.0
        self._epoch, self._largest_size = epoch, 0.0
        self._recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=_RECENT)

    def add(self, gain: float, unexplained: float) -> None:
        """Take a frame's amplitude, and that of its residuals, each over the calibration's."""
        self._recent.append((gain, unexplained / gain))
        if len(self._recent) < _FEWEST and not self._epoch:
            return
        gain, mismatch = middle(np.array(self._recent).T)
        size = abs(math.log(gain / self._expected))
        self.now = ""
        if size > math.log(_EPOCH_GAIN_LIMIT if self._epoch else _GAIN_LIMIT):
            self.now = _amplitude(gain, self._expected)
        elif mismatch > _UNEXPLAINED_LIMIT and not self._epoch:
            self.now, size = _PATTERN, 0.0
        if self._epoch or (self.now and size >= self._largest_size):
            self.largest, self._largest_size = self.now, size


def _amplitude(gain: float, expected: float) -> str:
    if expected == 1:
        return f"{float(f'{gain:.2g}'):g} times the calibration's amplitude"
    return f"{float(f'{gain / expected:.2g}'):g} times the amplitude that the model last adapted to"

"""Says how the signal as a whole differs from the one that the model expects."""

import collections

import numpy as np

from bcigui.decoding.live.reference import AlignmentState
from bcigui.decoding.live.watching.frames import lower_median, n_frames

_RECENT, _FEWEST = n_frames(8), n_frames(4)
_FOR_THE_FIGURE = n_frames(120)  # the factor in the description is the median of these
_GAIN_LIMIT = 2.0
_EPOCH_GAIN_LIMIT = 2.5  # an epoch is judged on its own few frames, which vary more
_UNEXPLAINED_LIMIT = 2.0
_PATTERN = "another pattern across the electrodes than the calibration, as from a shifted cap"
LASTING_ARTIFACT = "a lasting large artifact on many electrodes, which stops the decoding"


class ChangeDetector:
    """`now` describes the change so as to complete "The signal has …", or is "".

    `latest` keeps that description after the change has passed.
    """

    def __init__(self, alignment: AlignmentState | None, epoch: bool) -> None:
        self.now = self.latest = ""
        self._expected = alignment.gain if alignment else 1.0
        self._epoch = epoch
        self._n_disturbed = 0  # frames in a row
        self._recent: collections.deque[tuple[float, float]] = collections.deque(maxlen=_RECENT)
        self._changed_gains: collections.deque[float] = collections.deque(maxlen=_FOR_THE_FIGURE)

    def add_disturbed(self) -> None:
        """Take a frame with an artifact on many electrodes."""
        self._n_disturbed += 1
        if self._n_disturbed >= _FEWEST:
            self.now = self.latest = LASTING_ARTIFACT

    def add(self, gain: float, unexplained: float) -> None:
        """Take a frame's amplitude, and that of its residuals, each over the calibration's."""
        if self._n_disturbed:
            self._n_disturbed, self.now = 0, ""
        self._recent.append((gain, unexplained / gain))
        if len(self._recent) < _FEWEST and not self._epoch:
            return
        lately, mismatch = lower_median(np.array(self._recent).T)
        limit = _EPOCH_GAIN_LIMIT if self._epoch else _GAIN_LIMIT
        if 1 / limit < lately / self._expected < limit:
            self._changed_gains.clear()
            self.now = _PATTERN if mismatch > _UNEXPLAINED_LIMIT and not self._epoch else ""
        else:
            self._changed_gains.append(lately)
            self.now = _amplitude(
                float(lower_median(np.array(self._changed_gains))), self._expected
            )
        if self.now or self._epoch:
            self.latest = self.now


def _amplitude(gain: float, expected: float) -> str:
    if expected == 1:
        return f"{float(f'{gain:.2g}'):g} times the calibration's amplitude"
    return f"{float(f'{gain / expected:.2g}'):g} times the amplitude that the model last adapted to"

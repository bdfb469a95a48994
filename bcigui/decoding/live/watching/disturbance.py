"""Notices what hits most electrodes at once: a clenched jaw, a tug on the cable, a new gain."""

import collections

import numpy as np

from bcigui.decoding.live.reference import TINY
from bcigui.decoding.live.watching.frames import Frame, lower_median, n_frames
from bcigui.eeg.arrays import Array

# A frame's levels are the median channel's RMS in µV: slow, broadband, fast, and the residual.
# It is disturbed if one of the first three passes both of its limits.
_LIMITS_UV = np.array([120.0, 25.0, 20.0])
_LIMITS_TIMES = np.array([8.0, 4.0, 6.0])  # the level of the last calm seconds
_NO_EEG_UV = 80.0  # broadband; a level that is not accepted as normal, however long it lasts
_SAME_SHAPE = 2.0  # if all four levels rose by factors within this ratio, the gain has changed
_REMEMBERED, _TO_COMPARE, _PATIENCE = n_frames(5), n_frames(1.2), n_frames(30)


class DisturbanceDetector:
    """Compares each frame with the calm ones before it."""

    def __init__(self) -> None:
        self._calm: collections.deque[Array] = collections.deque(maxlen=_REMEMBERED)
        self._disturbed: collections.deque[Array] = collections.deque(maxlen=_PATIENCE)
        self._gains: collections.deque[float] = collections.deque(maxlen=_REMEMBERED)
        self.gain = 1.0  # of the last calm seconds, against the reference

    def is_disturbed(self, frame: Frame, residual: Array, healthy: Array, gain: float) -> bool:
        """Take the next frame, with each channel's residual power and the frame's gain."""
        powers = np.array([frame.powers.slow, frame.noise, frame.powers.fast, residual])
        levels = np.sqrt(lower_median(powers[:, healthy]) + TINY)
        if self._is_loud(levels):
            self._disturbed.append(levels)
            if not self._is_new_normal():
                return True
            self._calm = collections.deque(list(self._disturbed)[-_TO_COMPARE:], _REMEMBERED)
            self._gains.clear()
        self._disturbed.clear()
        self._calm.append(levels)
        self._gains.append(gain)
        self.gain = float(lower_median(np.array(self._gains)))
        return False

    def _is_loud(self, levels: Array) -> bool:
        if not self._calm:  # EEG at any gain has far more slow than fast activity; noise has not
            return bool(levels[1] > _NO_EEG_UV and levels[2] > 0.75 * levels[0])
        usual = lower_median(np.array(self._calm).T)
        return bool(np.any(levels[:3] > np.maximum(_LIMITS_UV, _LIMITS_TIMES * usual[:3])))

    def _is_new_normal(self) -> bool:
        if len(self._disturbed) < _TO_COMPARE or not self._calm:
            return False
        levels = lower_median(np.array(self._disturbed)[-_TO_COMPARE:].T)
        if len(self._disturbed) == _PATIENCE and levels[1] < _NO_EEG_UV:
            return True
        factors = levels / lower_median(np.array(self._calm).T)
        return bool(factors.max() < _SAME_SHAPE * factors.min())

"""Causal filters that keep their state from chunk to chunk."""

import numpy as np
from scipy import signal

from bcigui.eeg.arrays import Array

Band = tuple[float, float]


def butterworth(band: Band, sfreq: float, order: int = 4) -> Array:
    """Return the second-order sections of a band-pass.

    A lower edge of 0 makes it a low-pass; an upper edge at or above Nyquist, a high-pass.
    """
    low, high = band
    if high >= sfreq / 2:
        return signal.butter(order, low, "highpass", fs=sfreq, output="sos")
    if low <= 0:
        return signal.butter(order, high, "lowpass", fs=sfreq, output="sos")
    return signal.butter(order, band, "bandpass", fs=sfreq, output="sos")


class StreamFilter:
    """Filters (channels, samples) chunk by chunk; the result does not depend on the chunks.

    It starts as if the first sample had always been there, so an offset causes no ringing.
    """

    def __init__(self, sections: Array) -> None:
        self._sections = sections
        self._state: Array | None = None

    def __call__(self, data: Array) -> Array:
        if not data.size:
            return data.astype(float)
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[:, None, :] * data[None, :, :1]
        filtered, self._state = signal.sosfilt(self._sections, data, zi=self._state)
        return filtered


class HoldInvalid:
    """Replaces NaN and infinite values by the channel's last valid one, to protect filters."""

    def __init__(self) -> None:
        self._last: Array | None = None

    def __call__(self, data: Array) -> Array:
        if not data.size:
            return data
        valid = np.isfinite(data)
        if not valid.all():
            before = np.zeros((len(data), 1), data.dtype) if self._last is None else self._last
            latest = np.maximum.accumulate(valid * np.arange(1, data.shape[1] + 1), axis=1)
            data = np.take_along_axis(np.hstack([before, data]), latest, axis=1)
        self._last = data[:, -1:].copy()
        return data

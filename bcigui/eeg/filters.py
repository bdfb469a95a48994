"""Causal filters that keep their state from chunk to chunk.

SciPy is imported on first use, which keeps it off the window's start-up path.
"""

import numpy as np

from bcigui.eeg.arrays import Array

Band = tuple[float, float]

# Up to this many samples, a chunk is filtered by one matrix product. SciPy's call has ten times
# the overhead, and a model's ten or so filters would spend half of a step's time budget on it.
_SHORT_CHUNK = 48


def butterworth(band: Band, sfreq: float, order: int = 4) -> Array:
    """Return the second-order sections of a band-pass.

    A lower edge of 0 makes it a low-pass; an upper edge at or above Nyquist, a high-pass.
    """
    from scipy.signal import butter

    low, high = band
    if high >= sfreq / 2:
        return butter(order, low, "highpass", fs=sfreq, output="sos")
    if low <= 0:
        return butter(order, high, "lowpass", fs=sfreq, output="sos")
    return butter(order, band, "bandpass", fs=sfreq, output="sos")


class StreamFilter:
    """Filters (channels, samples) chunk by chunk; the result does not depend on the chunks.

    It starts as if the first sample had always been there, so an offset causes no ringing.
    """

    def __init__(self, sections: Array) -> None:
        from scipy.signal import sosfilt, sosfilt_zi

        self._sosfilt = sosfilt
        self._sections = sections
        self._at_rest = sosfilt_zi(sections).ravel()
        self._state: Array | None = None  # (channels, 2 × sections)
        self._steps: dict[int, Array] = {}

    def reset(self) -> None:
        """Start afresh with the next chunk."""
        self._state = None

    def __call__(self, data: Array) -> Array:
        n = data.shape[1]
        if not data.size:
            return data.astype(float)
        if self._state is None:
            self._state = data[:, :1] * self._at_rest
        if n > _SHORT_CHUNK:
            filtered, self._state = self._run(data, self._state)
            return filtered
        if n not in self._steps:
            self._steps[n] = self._step_matrix(n)
        result = np.concatenate((data, self._state), axis=1).dot(self._steps[n])
        self._state = result[:, n:]
        return result[:, :n]

    def _run(self, data: Array, state: Array) -> tuple[Array, Array]:
        before = state.reshape(len(data), -1, 2).swapaxes(0, 1)
        filtered, after = self._sosfilt(self._sections, data, zi=before)
        return filtered, after.swapaxes(0, 1).reshape(len(data), -1)

    def _step_matrix(self, n: int) -> Array:
        """Return the linear map from [n samples, state] to [n outputs, next state]."""
        basis = np.eye(n + len(self._at_rest))
        return np.hstack(self._run(basis[:, :n], basis[:, n:]))


class HoldInvalid:
    """Replaces NaN and infinite values by the channel's last valid one, to protect filters."""

    def __init__(self) -> None:
        self._last: Array | None = None

    def __call__(self, data: Array) -> Array:
        if not data.size:
            return data
        valid = np.isfinite(data)
        if np.count_nonzero(valid) < data.size:
            before = np.zeros((len(data), 1), data.dtype) if self._last is None else self._last
            latest = np.maximum.accumulate(valid * np.arange(1, data.shape[1] + 1), axis=1)
            data = np.take_along_axis(np.hstack([before, data]), latest, axis=1)
        self._last = data[:, -1:].copy()
        return data

"""Causal filters and resampling, which keep their state from chunk to chunk.

SciPy is imported on first use, which keeps it off the window's start-up path.
"""

import functools
import math

import numpy as np

from bcigui.eeg.arrays import Array

Band = tuple[float, float]

# Up to this many samples, a chunk is filtered by one matrix product. SciPy's call has ten times
# the overhead, and a model's ten or so filters would spend half of a step's time budget on it.
_SHORT_CHUNK = 48
BLOCK_OUTPUTS = 16  # of each block, in `StreamFilter.every`
_FEWEST_BLOCKS = 4  # a live step has fewer

SAME_RATE = 0.01  # rates this close count as equal: no band or window notices the difference
_RESAMPLING_CUTOFF = 0.36  # of the new rate


def butterworth(band: Band, sfreq: float, order: int = 4) -> Array:
    """Return the second-order sections of a band-pass.

    A lower edge of 0 makes it a low-pass; an upper edge at or above Nyquist, a high-pass.
    """
    return _butterworth(*band, sfreq, order).copy()


@functools.lru_cache(128)
def _butterworth(low: float, high: float, sfreq: float, order: int) -> Array:
    from scipy.signal import butter

    if high >= sfreq / 2:
        return butter(order, low, "highpass", fs=sfreq, output="sos")
    if low <= 0:
        return butter(order, high, "lowpass", fs=sfreq, output="sos")
    return butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


def memory_of(sections: Array) -> int:
    """Return after how many samples a filter has forgotten its state, to a part in 10¹²."""
    slowest = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return int(np.ceil(np.log(1e-12) / np.log(max(slowest, 0.5))))


@functools.lru_cache(32)
def _step_matrices(sections: bytes) -> dict[tuple[int, int], Array]:
    """Return where all filters with these sections keep their matrices, as for many epochs."""
    return {}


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
        self._steps = _step_matrices(sections.tobytes())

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
        result = np.concatenate((data, self._state), axis=1).dot(self._step_matrix(n))
        self._state = result[:, n:]
        return result[:, :n]

    def every(self, data: Array, factor: int, first: int) -> Array:
        """Filter the next chunk, and return only the outputs `first`, `first` + `factor`, ….

        On a long chunk that is several times quicker. One matrix product takes all blocks of all
        channels, and only the small state passes from block to block.
        """
        block = factor * BLOCK_OUTPUTS
        n_blocks = (data.shape[1] - first) // block
        if n_blocks < _FEWEST_BLOCKS:
            return self(data)[:, first::factor]
        self(data[:, :first])
        # Without its first value, a channel suffers less from the rounding of a float32.
        offset, stop = data[:, first, None], first + n_blocks * block
        at_rest, matrix = offset * self._at_rest, self._step_matrix(block, factor)
        state = 0 * at_rest if self._state is None else self._state - at_rest
        blocks = (data[:, first:stop] - offset).reshape(-1, block)
        results = blocks @ matrix[:block].astype(np.result_type(blocks, np.float32))
        results = results.astype(float).reshape(len(data), n_blocks, -1)
        for result in results.swapaxes(0, 1):  # one block's [outputs, next state] per channel
            result += state @ matrix[block:]
            state = result[:, BLOCK_OUTPUTS:]
        self._state = state + at_rest
        gain = np.prod(self._sections[:, :3].sum(axis=1) / self._sections[:, 3:].sum(axis=1))
        outputs = results[..., :BLOCK_OUTPUTS].reshape(len(data), -1) + gain * offset
        return np.hstack([outputs, self(data[:, stop:])[:, ::factor]])

    def _run(self, data: Array, state: Array) -> tuple[Array, Array]:
        before = state.reshape(len(data), -1, 2).swapaxes(0, 1)
        filtered, after = self._sosfilt(self._sections, data, zi=before)
        return filtered, after.swapaxes(0, 1).reshape(len(data), -1)

    def _step_matrix(self, n: int, factor: int = 1) -> Array:
        """Return the linear map from [n samples, state] to [every `factor`-th output, state]."""
        if (n, factor) not in self._steps:
            basis = np.eye(n + len(self._at_rest))
            outputs, state = self._run(basis[:, :n], basis[:, n:])
            self._steps[n, factor] = np.hstack([outputs[:, ::factor], state])
        return self._steps[n, factor]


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


class Resampler:
    """Low-passes (channels, samples) and reads it off at a lower rate, chunk by chunk.

    Output j lies at input position j × `ratio`, between samples by linear interpolation.
    """

    def __init__(self, source_rate: float, target_rate: float) -> None:
        ratio = source_rate / target_rate
        whole = max(1, round(ratio))
        self.ratio: float = whole if abs(ratio / whole - 1) <= SAME_RATE else ratio
        low_pass = (0, _RESAMPLING_CUTOFF * target_rate)
        self._filter = (
            StreamFilter(butterworth(low_pass, source_rate, 6)) if self.ratio > 1 else None
        )
        self._seen = 0
        self._last: Array | None = None

    def produced(self, n_inputs: int) -> int:
        """Return how many outputs the first `n_inputs` samples give."""
        return math.floor((n_inputs - 1) / self.ratio) + 1

    def needed(self, n_outputs: int) -> int:
        """Return how many samples give the first `n_outputs` outputs."""
        return math.ceil((n_outputs - 1) * self.ratio) + 1

    def __call__(self, data: Array) -> Array:
        if self._filter is None or not data.size:
            return data
        seen, self._seen = self._seen, self._seen + data.shape[1]
        if isinstance(self.ratio, int):
            return self._filter.every(data, self.ratio, -seen % self.ratio)
        smooth = self._filter(data)
        joined = np.hstack([smooth[:, :1] if self._last is None else self._last, smooth])
        self._last = smooth[:, -1:]
        at = np.arange(self.produced(seen), self.produced(self._seen)) * self.ratio - seen + 1
        below = np.clip(at.astype(int), 0, data.shape[1] - 1)
        return joined[:, below] * (below + 1 - at) + joined[:, below + 1] * (at - below)

"""Lowers the rate of a long recording as the live `Resampler` does, but several times faster."""

import functools

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.streaming.resampling import anti_alias

_OUTPUTS = 16  # per block


class Downsampler:
    """Low-passes (channels, samples) and keeps every `factor`-th sample.

    A linear filter maps a block of samples, and its state before them, to the block's outputs and
    its next state. That map is a matrix. So all blocks of all channels take one matrix product,
    only the small state passes from block to block, and outputs that are dropped cost nothing.
    """

    def __init__(self, sfreq: float, factor: int) -> None:
        self._factor = factor
        self.block = factor * _OUTPUTS  # samples
        self._from_samples, self._from_state = _block_matrices(sfreq, factor)
        self._offset: Array | None = None
        self._state: Array | None = None  # (channels, state variables)

    def __call__(self, data: Array) -> Array:
        """Convert the next chunk. Every chunk but the last must hold whole blocks."""
        n_channels, n_samples = data.shape
        if self._offset is None or self._state is None:
            # Without its first value, a channel starts at rest and suffers less from rounding.
            self._offset = data[:, :1].copy()
            self._state = np.zeros((n_channels, len(self._from_state)))
        data = data - self._offset
        if lacking := -n_samples % self.block:
            data = np.pad(data, ((0, 0), (0, lacking)))
        results = (data.reshape(-1, self.block) @ self._from_samples).astype(float)
        results = results.reshape(n_channels, -1, results.shape[1])
        for result in results.swapaxes(0, 1):  # one block's [outputs, next state] per channel
            result += self._state @ self._from_state
            self._state = result[:, _OUTPUTS:]
        outputs = results[..., :_OUTPUTS].reshape(n_channels, -1) + self._offset
        return outputs[:, : -(-n_samples // self._factor)]


@functools.lru_cache(8)
def _block_matrices(sfreq: float, factor: int) -> tuple[Array, Array]:
    """Return the maps to [outputs, next state] from a block's samples and from the state."""
    from scipy.signal import sosfilt

    sections, block = anti_alias(sfreq, sfreq / factor), factor * _OUTPUTS
    basis = np.eye(block + 2 * len(sections))  # filtering each unit vector gives its row
    before = basis[:, block:].reshape(len(basis), -1, 2).swapaxes(0, 1)
    outputs, after = sosfilt(sections, basis[:, :block], zi=before)
    matrix = np.hstack([outputs[:, ::factor], *after])
    return matrix[:block].astype(np.float32), matrix[block:]

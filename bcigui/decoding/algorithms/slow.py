"""Slow potentials: the papers' processing steps, and single matrices that do the same.

All those steps are linear, so they combine into a temporal kernel, (features, samples). The
features are then `epochs @ kernel.T`.
"""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band

FFT_SECONDS = 1.28
FFT_BAND = (0.4, 3.5)
BASELINE_SECONDS = 1.0


def fft_chain(windows: Array, sfreq: float, band: Band = FFT_BAND) -> Array:
    """Taper, band-pass by FFT, and return the last three means of 50 ms (Dornhege §IV)."""
    n = windows.shape[-1]
    spectrum = np.fft.rfft(windows * (1 - np.cos(np.arange(n) * np.pi / n)))
    freqs = np.fft.rfftfreq(n, 1 / sfreq)
    spectrum[..., (freqs < band[0]) | (freqs > band[1])] = 0
    part = max(1, round(0.05 * sfreq))
    latest = np.fft.irfft(spectrum, n)[..., -3 * part :]
    return latest.reshape(*latest.shape[:-1], 3, part).mean(axis=-1)


def premovement_kernel(sfreq: float, available: int | None = None, band: Band = FFT_BAND) -> Array:
    """Return `fft_chain` as a kernel. If fewer samples are `available`, earlier ones count as 0."""
    n = round(FFT_SECONDS * sfreq)
    return fft_chain(np.eye(n), sfreq, band).T[:, -(available or n) :]


def imagery_kernel(sfreq: float, n_window: int, available: int | None = None) -> Array:
    """Krauledat §3.3: subtract the mean of the last second, then take five equal means."""
    n_baseline = round(BASELINE_SECONDS * sfreq)
    impulse = np.full(n_baseline, -1 / n_baseline)
    impulse[-1] += 1
    fifth = np.arange(n_window) * 5 // n_window
    boxes = [(fifth == k) / max(1, np.sum(fifth == k)) for k in range(5)]
    return _shortened(np.array([np.convolve(box, impulse) for box in boxes]), available)


def _shortened(kernel: Array, available: int | None) -> Array:
    """Fit a kernel to a short epoch as if its first sample had lasted, so that offsets cancel."""
    missing = kernel.shape[1] - (available or kernel.shape[1])
    if missing <= 0:
        return kernel
    return np.column_stack([kernel[:, : missing + 1].sum(axis=1), kernel[:, missing + 1 :]])


def outer_products(potentials: Array) -> Array:
    """Dornhege §V: what CSP-SCP takes for each trial's covariance, from (trials, channels, means).

    It is not centred, so it measures how far the mean potential lies from zero.
    """
    mean = potentials.mean(axis=-1)
    return mean[:, :, None] * mean[:, None, :]


def fold(weights: Array, temporal: Array) -> tuple[Array, Array]:
    """Combine (classes, channels, features) weights and a temporal kernel into one kernel.

    That kernel has one weight per class, channel and sample, but a low rank. It is returned as
    spatial filters (channels, rank) and a kernel (classes, rank, samples) on their outputs.
    """
    by_channel = weights.swapaxes(0, 1).reshape(weights.shape[1], -1)
    axes, sizes, _ = np.linalg.svd(by_channel, full_matrices=False)
    spatial = axes[:, : max(1, np.count_nonzero(sizes > 1e-10 * sizes[0]))]
    return spatial, spatial.T @ weights @ temporal

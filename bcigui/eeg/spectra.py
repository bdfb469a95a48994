"""Power spectra from Hann windows. All are densities in µV²/Hz, as SciPy's `welch` gives them."""

import numpy as np

from bcigui.eeg.arrays import Array


def hann(length: int, shift: float = 0.0) -> Array:
    """Return the periodic Hann window. A `shift` of half a sample makes it symmetric."""
    return np.sin(np.pi * (np.arange(length) + shift) / length) ** 2


def segments(signals: Array, length: int, step: int) -> Array:
    """Return a view of (…, samples) as (…, segments, length)."""
    return np.lib.stride_tricks.sliding_window_view(signals, length, axis=-1)[..., ::step, :]


def periodograms(pieces: Array, sfreq: float) -> Array:
    """Return the density of each of (…, samples) at all frequencies of its FFT."""
    taper = _scaled_hann(pieces.shape[-1], sfreq).astype(pieces.dtype)
    bins = np.fft.rfft((pieces - pieces.mean(axis=-1, keepdims=True)) * taper)
    return bins.real**2 + bins.imag**2


def fourier_basis(length: int, sfreq: float, freqs: Array) -> Array:
    """Return (length, 2 × freqs) for `densities`: tapered cosines and sines, blind to an offset."""
    phase = 2 * np.pi * np.outer(np.arange(length), freqs) / sfreq
    waves = _scaled_hann(length, sfreq)[:, None] * np.hstack([np.cos(phase), np.sin(phase)])
    return waves - waves.mean(axis=0)


def densities(pieces: Array, basis: Array) -> Array:
    """Return `periodograms` at the frequencies of a `fourier_basis`, which may be any."""
    parts = (pieces.reshape(-1, len(basis)) @ basis) ** 2
    return parts.reshape(*pieces.shape[:-1], 2, basis.shape[1] // 2).sum(axis=-2)


def _scaled_hann(length: int, sfreq: float) -> Array:
    taper = hann(length)
    return taper * np.sqrt(2 / (sfreq * (taper @ taper)))

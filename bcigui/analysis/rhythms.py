"""Spectra and ERD of (…, samples) signals."""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.spectra import densities, fourier_basis, segments


def spectra(signals: Array, sfreq: float, freqs: Array) -> Array:
    """Return the density in µV²/Hz at `freqs`, from half-overlapping Hann windows of up to 1 s."""
    length = min(round(sfreq), signals.shape[-1])
    pieces = segments(signals, length, max(1, length // 2))
    return densities(pieces, fourier_basis(length, sfreq, freqs)).mean(axis=-2)


def decibels(power: Array) -> Array:
    return 10 * np.log10(power + 1e-12)


def smoothed(values: Array, width: int) -> Array:
    """Return the centred moving average along the last axis."""
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(values, max(1, width), axis=-1, mode="nearest")


def binned(values: Array, width: int) -> Array:
    """Return the means of `width` samples at a time; leftover samples at the start are dropped."""
    whole = values[..., values.shape[-1] % width :]
    return whole.reshape(*whole.shape[:-1], -1, width).mean(axis=-1)


def envelope(band_passed: Array, sfreq: float) -> Array:
    """Return the Hilbert envelope, smoothed over 200 ms."""
    from scipy.signal import hilbert

    return smoothed(np.abs(hilbert(band_passed)), round(0.2 * sfreq))


def erd_percent(power: Array, reference: Array) -> Array:
    """Return the change of power from `reference` in per cent; negative is desynchronisation."""
    return 100 * (power / np.maximum(reference, 1e-12) - 1)

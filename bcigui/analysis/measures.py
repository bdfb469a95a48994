"""Measures of signals: amplitude, spectra and ERD, and how well a quantity tells classes apart.

Signals are (…, samples). Where classes are compared, trials come first in every array.
"""

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import HoldInvalid, StreamFilter, butterworth
from bcigui.eeg.recording import Recording
from bcigui.eeg.spectra import densities, fourier_basis, segments

_BLOCK = 16_384  # samples filtered at once


def rms_above_1_hz(recording: Recording) -> Array:
    """Return each channel's RMS in µV, without offset and drift."""
    length = recording.epoching.n_samples if recording.epoching else recording.n_samples
    sections = butterworth((min(1.0, recording.sfreq / 4), recording.sfreq), recording.sfreq)
    total = np.zeros(len(recording.data))
    for first in range(0, recording.n_samples, length):
        stretch = recording.data[:, first : first + length]
        # Before a channel's first valid value, zeros stand in; they must not look like a step.
        start = np.take_along_axis(stretch, np.isfinite(stretch).argmax(axis=1)[:, None], axis=1)
        hold, high_pass = HoldInvalid(), StreamFilter(sections)
        for at in range(0, length, _BLOCK):
            block = stretch[:, at : at + _BLOCK] - np.nan_to_num(start.astype(float))
            total += np.sum(high_pass(hold(block)) ** 2, axis=1)
    return np.sqrt(total / recording.n_samples)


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


def correlation(values: Array, is_first: Array) -> Array:
    """Return the point-biserial correlation, positive where the first class has more."""
    labels = is_first - is_first.mean()
    centred = values - values.mean(axis=0)
    size = np.sqrt(np.sum(centred**2, axis=0) * np.sum(labels**2))
    return np.tensordot(labels, centred, 1) / np.maximum(size, 1e-300)


def signed_r2(values: Array, is_first: Array) -> Array:
    """Return the point-biserial correlation times its own magnitude."""
    r = correlation(values, is_first)
    return r * np.abs(r)


def contrasts(labels: Array) -> list[Array]:
    """Return one mask for two classes, or one per class against the rest."""
    classes = np.unique(labels)
    return [labels == k for k in (classes[:1] if len(classes) == 2 else classes)]


def evidence(values: Array, labels: Array) -> Array:
    """Return −n·log(1 − r²) over n trials, for the class that stands out most.

    If the classes do not differ, this is about χ²-distributed with one degree of freedom.
    """
    r2 = np.max([correlation(values, mask) ** 2 for mask in contrasts(labels)], axis=0)
    return -len(labels) * np.log1p(-r2.clip(max=1 - 1e-9))

"""Power spectra from Hann windows. All are densities in µV²/Hz, as SciPy's `welch` gives them."""

import numpy as np

from bcigui.eeg.arrays import Array

_MAINS = (50.0, 60.0)  # Hz
_FEWEST_SAMPLES = 32  # for a spectrum that shows a line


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


def share_beside_hum(signals: Array, sfreq: float) -> float:
    """Return the share of the power of (channels, samples) that is left without mains hum.

    It is 1 unless a line at 50 or 60 Hz holds most of the power. Its harmonics count as hum too.
    """
    length = min(round(sfreq), signals.shape[1])
    if length < max(_FEWEST_SAMPLES, sfreq / 2):
        return 1.0
    # Hum can be a thousand times the EEG, so a Hann window would leak too much of it.
    power = np.abs(np.fft.rfft(segments(signals, length, length) * np.kaiser(length, 10))) ** 2
    power = power.reshape(-1, power.shape[-1])
    if not len(power := power[power.any(axis=1)]):
        return 1.0
    shares, freqs = power / power.sum(axis=1, keepdims=True), np.fft.rfftfreq(length, 1 / sfreq)
    for mains in _MAINS:
        lines = _aliased(mains * np.arange(1, max(3, sfreq // (2 * mains)) + 1), sfreq)
        near = np.abs(freqs - lines[:, None]) <= 4 * sfreq / length  # the window's main lobe
        if np.median(shares[:, near[0]].sum(axis=1)) > 0.5:
            return float(np.median(shares[:, ~near.any(axis=0)].sum(axis=1)))
    return 1.0


def mains_prominence(signals: Array, sfreq: float) -> float:
    """Return the power at 50 or 60 Hz as a multiple of that around it, if the rate is `sfreq`."""
    length = round(4 * sfreq)
    if not len(signals) or not _FEWEST_SAMPLES <= length <= signals.shape[1] / 3:
        return 0.0
    pieces = segments(np.diff(signals), length, length // 2)
    power = (np.abs(np.fft.rfft(pieces * hann(length))) ** 2).reshape(-1, length // 2 + 1).mean(0)
    lines = _aliased(np.array(_MAINS), sfreq)
    distances = np.abs(np.fft.rfftfreq(length, 1 / sfreq) - lines[lines > 3, None])
    ratios = [power[d < 0.3].max() / (np.median(power[d < 2]) or np.inf) for d in distances]
    return float(max(ratios, default=0))


def _aliased(freqs: Array, sfreq: float) -> Array:
    return np.abs((freqs + sfreq / 2) % sfreq - sfreq / 2)

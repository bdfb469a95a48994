"""How good each electrode's last seconds of signal are, for the quality map; and their spectrum.

Flat, clipping and hum are judged by the same signs as in the decoder's guard (`eeg.faults`). The
map is also for putting on the cap, so it marks hum and noise even where all electrodes share them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.faults import HUM_UV, flat_and_clipped

State = Literal["good", "noisy", "hum", "clipping", "flat", "invalid"]
SECONDS = 2.0  # how much signal `assess` wants

_FAINT_UV = 0.2  # RMS; less than an amplifier's own noise
_NOISY_UV = 60.0
_DRIFT_UV = 1500.0  # several times the largest blink
_INVALID_SHARE = 0.1
_FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Quality:
    """A channel's state, with the figures behind it."""

    state: State
    rms_uv: float  # from 4 to 45 Hz, in a typical half second
    hum_uv: float  # RMS at 50 or 60 Hz, whichever is larger


def assess(data: Array, sfreq: float) -> list[Quality]:
    """Judge each row of (channels, samples) in µV. With under half a second, return no result.

    Noise and hum are medians over windows of half a second, so a blink does not count.
    """
    if data.shape[1] < max(_FEWEST_SAMPLES, sfreq / 2):
        return []
    signal = _centred(data)
    freqs, power = _periodograms(signal, sfreq, seconds=0.5)
    power = power * freqs[1]  # µV² in each bin
    lowest = min(4.0, sfreq / 4)
    rms = _band_rms(power, (freqs >= lowest) & (freqs <= 45))
    hum = np.maximum(*(_band_rms(power, np.abs(freqs - mains) <= 3) for mains in (50, 60)))
    flat, clipped = flat_and_clipped(signal)
    faults: dict[State, Array] = {
        "invalid": np.mean(~np.isfinite(data), axis=1) > _INVALID_SHARE,
        "flat": flat | (signal.std(axis=1) < _FAINT_UV),
        "clipping": clipped,
        "hum": (hum > HUM_UV) & (hum > rms),
        "noisy": (rms > _NOISY_UV) | (signal.std(axis=1) > _DRIFT_UV),
    }
    return [
        Quality(next((state for state in faults if faults[state][i]), "good"), float(r), float(h))
        for i, (r, h) in enumerate(zip(rms, hum, strict=True))
    ]


def spectrum(data: Array, sfreq: float) -> tuple[Array, Array]:
    """Return frequencies and Welch's density in dB re 1 µV²/Hz, (channels, frequencies).

    A channel without signal gives NaN; too few samples give no frequencies.
    """
    if data.shape[1] < _FEWEST_SAMPLES:
        return np.empty(0), np.empty((len(data), 0))
    freqs, power = _periodograms(_centred(data), sfreq, seconds=1.0)
    density = power.mean(axis=1)[:, 1:]
    return freqs[1:], 10 * np.log10(np.where(density > 1e-12, density, np.nan))


def _centred(data: Array) -> Array:
    """Return `data` less each row's mean, and zero where it was not finite."""
    valid = np.isfinite(data)
    signal = np.where(valid, data, 0).astype(float)
    signal -= signal.sum(axis=1, keepdims=True) / np.maximum(valid.sum(axis=1, keepdims=True), 1)
    signal *= valid
    return signal


def _periodograms(signal: Array, sfreq: float, seconds: float) -> tuple[Array, Array]:
    """Return frequencies and µV²/Hz of half-overlapping Hann windows: (channels, windows, bins)."""
    size = min(signal.shape[1], max(_FEWEST_SAMPLES, round(seconds * sfreq)))
    pieces = np.lib.stride_tricks.sliding_window_view(signal, size, axis=1)[:, :: size // 2]
    taper = np.hanning(size + 1)[:-1]
    bins = np.fft.rfft((pieces - pieces.mean(axis=2, keepdims=True)) * taper)
    power = (bins.real**2 + bins.imag**2) * (2 / (sfreq * (taper @ taper)))
    return np.fft.rfftfreq(size, 1 / sfreq), power


def _band_rms(power: Array, band: Array) -> Array:
    return np.sqrt(np.median(power[:, :, band].sum(axis=2), axis=1))

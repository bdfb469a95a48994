"""How good each electrode's last seconds of signal are, for the quality map; and their spectrum.

Which single electrodes are bad is decided by the guard's rules. Those compare an electrode with
the others, so they are blind to hum and noise that most of the cap shares. The map is also for
putting on the cap, and adds that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.faults import HUM_UV
from bcigui.eeg.spectra import periodograms, segments

SECONDS = 2.0  # how much signal `assess` wants

_NOISY_UV = 60.0
_INVALID_SHARE = 0.1
_FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Quality:
    """A channel's state, with the figures behind it."""

    state: str  # "good", or a key of `eeg.faults.FAULT_PHRASES`
    rms_uv: float  # from 4 to 45 Hz, in a typical half second
    hum_uv: float  # RMS at 50 or 60 Hz, whichever is larger


def assess(
    data: Array, sfreq: float, faults: Mapping[int, str], cap: Sequence[int]
) -> list[Quality]:
    """Measure each row of (channels, samples) in µV. With under half a second, return no result.

    `faults` gives row → fault for the bad electrodes, and `cap` the rows that are EEG. Noise and
    hum are medians over windows of half a second, so a blink does not count.
    """
    if data.shape[1] < max(_FEWEST_SAMPLES, sfreq / 2):
        return []
    freqs, power = _periodograms(_centred(data), sfreq, seconds=0.5)
    power = power * freqs[1]  # µV² in each bin
    lowest = min(4.0, sfreq / 4)
    rms = _band_rms(power, (freqs >= lowest) & (freqs <= 45))
    hum = np.maximum(*(_band_rms(power, np.abs(freqs - mains) <= 3) for mains in (50, 60)))
    states = dict(faults)
    rows = [row for row in cap if faults.get(row) != "flat"]
    for state, shown in (("hum", (hum > HUM_UV) & (hum > rms)), ("noisy", rms > _NOISY_UV)):
        if 2 * shown[rows].sum() > len(rows):
            states = {row: state for row in rows if shown[row]} | states
    invalid = np.mean(~np.isfinite(data), axis=1) > _INVALID_SHARE
    return [
        Quality("invalid" if invalid[i] else states.get(i, "good"), float(r), float(h))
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
    return np.fft.rfftfreq(size, 1 / sfreq), periodograms(segments(signal, size, size // 2), sfreq)


def _band_rms(power: Array, band: Array) -> Array:
    return np.sqrt(np.median(power[:, :, band].sum(axis=2), axis=1))

"""Cuts a signal into short overlapping frames, and gives the spectrum of each.

All of the guard works on frames. They have no memory beyond their 0.4 s, so a jump in the signal
does not ring on as it would in a filter. They end at fixed samples, whatever the chunks were.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import HoldInvalid
from bcigui.eeg.spectra import hann

HOP = 0.2  # seconds from one frame to the next; a frame is twice as long
# The frequency of each Fourier coefficient: there is a cosine and a sine for each.
_FREQS = np.repeat(np.r_[np.arange(2.5, 43, 2.5), 50, 60], 2)
_RHYTHMS = slice(6, 24)  # 10 to 30 Hz; with the width of the bins, about 8 to 32 Hz
_BANDS = np.array(
    [_FREQS <= 5, (_FREQS >= 10) & (_FREQS <= 30), (_FREQS >= 35) & (_FREQS < 45)]
    + [mains == _FREQS for mains in (50, 60)],
    np.float32,
).T
_HANN_WIDTH = 1.5  # bins over which a Hann window spreads the power of a sine wave


def n_frames(seconds: float) -> int:
    """Return how many frames come in that time."""
    return round(seconds / HOP)


class Powers(NamedTuple):
    """Each channel's µV² in a frame."""

    slow: Array  # up to 6 Hz: blinks, movement
    rhythms: Array  # 8 to 32 Hz
    fast: Array  # 34 to 44 Hz: muscles
    hum: Array  # (2, channels): at 50 and at 60 Hz


@dataclass(frozen=True, eq=False)
class Frame:
    """0.4 s of signal."""

    stop: int  # the sample after its last
    samples: Array  # (channels, samples) in µV; an invalid one is replaced by the one before it
    invalid: Array  # (channels,): whether its last sample was NaN or infinite
    spectrum: Array  # (channels, Fourier coefficients), whose squares add up to µV²

    @functools.cached_property
    def rhythms(self) -> Array:
        """The coefficients from 8 to 32 Hz. `rhythms @ rhythms.T` is that band's covariance."""
        return self.spectrum[..., _RHYTHMS]

    @functools.cached_property
    def noise(self) -> Array:
        """Each channel's `broadband_power`."""
        return broadband_power(self.rhythms)

    @functools.cached_property
    def powers(self) -> Powers:
        bands = np.moveaxis(self.spectrum**2 @ _BANDS, -1, 0)
        return Powers(bands[0], bands[1], bands[2], _HANN_WIDTH * bands[3:])


def broadband_power(rhythms: Array) -> Array:
    """Return each row's µV² in `rhythms` if every frequency were as strong as the median one.

    Noise raises this. An alpha or beta rhythm does not, since it fills only a few frequencies.
    """
    bins = rhythms[..., ::2] ** 2 + rhythms[..., 1::2] ** 2
    return lower_median(bins) * bins.shape[-1]


def lower_median(values: Array) -> Array:
    """Return the median along the last axis; of two middle values, the lower.

    So on a cap of two electrodes, the healthy one sets the standard for the loud one.
    """
    return np.sort(values)[..., (values.shape[-1] - 1) // 2]


class Framer:
    """Turns chunks of (channels, samples) into frames."""

    def __init__(self, sfreq: float) -> None:
        self._per_hop = max(2.0, HOP * sfreq)
        self.length = math.floor(2 * self._per_hop)
        self._basis = _fourier_basis(self.length, sfreq)
        self._chunks: list[Array] = []
        self._n_samples = 0
        self._hops = 2  # where the next frame ends

    def push(self, data: Array) -> Iterator[Frame]:
        """Yield the frames that `data` completes."""
        while data.shape[1]:
            stop = math.ceil(self._hops * self._per_hop - 1e-9)
            piece, data = data[:, : stop - self._n_samples], data[:, stop - self._n_samples :]
            self._chunks.append(piece.astype(float))
            self._n_samples += piece.shape[1]
            if self._n_samples == stop:
                self._hops += 1
                yield self._frame()

    def _frame(self) -> Frame:
        samples = np.hstack(self._chunks)[:, -self.length :]
        invalid = ~np.isfinite(samples[:, -1])
        samples = HoldInvalid()(samples)  # the overlap with the last frame is valid already
        self._chunks = [samples[:, self.length // 2 - 1 :]]
        return Frame(self._n_samples, samples, invalid, samples @ self._basis)


def frames_of(data: Array, sfreq: float, every: float) -> tuple[Array, Frame]:
    """Cut frames from a whole recording at once, one `every` so many seconds.

    Return where they begin, and one Frame whose arrays have the frames on a first axis.
    """
    length = Framer(sfreq).length
    starts = np.arange(0, data.shape[1] - length + 1, max(1, round(every * sfreq)))
    valid = HoldInvalid()(data)
    samples = np.empty((len(starts), len(data), length), np.result_type(data, np.float32))
    for into, start in zip(samples, starts, strict=True):
        into[:] = valid[:, start : start + length]
    samples -= samples[..., :1].copy()  # an offset would cost the digits of a float32
    spectrum = samples @ _fourier_basis(length, sfreq).astype(samples.dtype)
    return starts, Frame(data.shape[1], samples, np.zeros(len(data), bool), spectrum)


@functools.lru_cache(8)
def _fourier_basis(n: int, sfreq: float) -> Array:
    """Return (samples, coefficients): Hann-windowed waves that are blind to offset and drift."""
    at = np.arange(n) + 0.5
    taper = hann(n, shift=0.5)
    phase = 2 * np.pi * np.outer(at / sfreq, _FREQS) + np.resize([0, np.pi / 2], len(_FREQS))
    waves = taper[:, None] * np.cos(phase) * (sfreq / 2 > _FREQS)
    line = np.column_stack([np.ones(n), at - n / 2])
    tapered = taper[:, None] * line
    waves -= tapered @ np.linalg.solve(line.T @ tapered, line.T @ waves)
    return waves * np.sqrt(2 / (n * taper @ taper))

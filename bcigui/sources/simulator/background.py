"""The part of the simulated EEG that no task changes, made one block at a time."""

from __future__ import annotations  # or `np.random` would load before the window shows

import functools
from collections.abc import Sequence

import numpy as np
from scipy import signal

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.filters import Band, butterworth
from bcigui.sources.simulator.behaviour import Profile
from bcigui.sources.simulator.head import N_CARRIERS, Part, background_field, lead_field

BLOCK = 256  # samples
_N_DIPOLES = 64
_MAINS = 50.0  # Hz
_WORDS_BAND, _ALPHA_BAND = (10.0, 14.0), (8.5, 11.5)
_MUSCLE_BAND = (20.0, 100.0)
# µV RMS at the nearest electrode.
_MU, _BETA, _WORDS, _ALPHA, _EMG = 9.0, 6.0, 7.0, 9.0, 3.0
# µV/√Hz: of the 1/f activity at 10 Hz, and of the amplifier's white noise.
_CORTEX, _SLOW_PARTS, _EYES, _AMPLIFIER = 1.1, 0.4, 0.8, 0.1


class Background:
    """Noise, hum, and the rhythms at their resting size."""

    def __init__(self, channels: Sequence[Channel], sfreq: float, rng: np.random.Generator) -> None:
        self._sfreq, self._rng, self._muscle_rng = sfreq, rng, rng.spawn(1)[0]
        parts = lead_field(channels)
        self._field = np.hstack(
            [
                _CORTEX * background_field(channels, _N_DIPOLES, rng),
                _SLOW_PARTS * parts[:, Part.SLOW_LEFT : Part.GAZE],
                _EYES * parts[:, Part.GAZE : Part.TEMPLE_LEFT],
            ]
        ).astype(np.float32)
        self._hum = rng.uniform(0.5, 2.0, (len(channels), 1)) * (sfreq > 2 * _MAINS)
        self._pink = _pink_sections(sfreq)
        self._states: dict[str, Array] = {}
        self._coloured("pink", self._pink, self._field.shape[1], round(2 * sfreq))  # to settle

    def noise(self, first: int) -> Array:
        """Return (channels, BLOCK) in µV for the block that starts at sample `first`."""
        pink = self._coloured("pink", self._pink, self._field.shape[1], BLOCK)
        block = self._rng.standard_normal((len(self._field), BLOCK), dtype=np.float32)
        block *= _AMPLIFIER * (self._sfreq / 2) ** 0.5
        block += self._field @ pink.astype(np.float32)
        phase = 2 * np.pi * _MAINS / self._sfreq * np.arange(first, first + BLOCK)
        block += self._hum * np.sin(phase)
        return block

    def carriers(self, profile: Profile) -> Array:
        """Return the next (N_CARRIERS, BLOCK) in µV, in the order of `Part`."""
        rows = np.empty((N_CARRIERS, BLOCK))
        rows[Part.MU_LEFT : Part.BETA_LEFT] = _MU * self._rhythm("mu", profile.mu_band, 3)
        rows[Part.BETA_LEFT : Part.WORDS] = _BETA * self._rhythm("beta", profile.beta_band, 3)
        rows[Part.WORDS : Part.ALPHA_O1] = _WORDS * self._rhythm("words", _WORDS_BAND, 1)
        rows[Part.ALPHA_O1 : Part.EMG_LEFT] = _ALPHA * self._rhythm("alpha", _ALPHA_BAND, 2)
        rows[Part.EMG_LEFT :] = _EMG * self._rng.standard_normal((3, BLOCK))
        return rows

    def hiss(self) -> Array:
        """Return the next (2, BLOCK) of the temples' muscles, of about 1 µV RMS."""
        sections = _rhythm_sections(_MUSCLE_BAND, self._sfreq, order=1)
        return self._coloured("muscle", sections, 2, BLOCK, self._muscle_rng)

    def _rhythm(self, name: str, band: Band, n_rows: int) -> Array:
        return self._coloured(name, _rhythm_sections(tuple(band), self._sfreq), n_rows, BLOCK)

    def _coloured(
        self,
        name: str,
        sections: Array,
        n_rows: int,
        n_samples: int,
        rng: np.random.Generator | None = None,
    ) -> Array:
        state = self._states.get(name, np.zeros((len(sections), n_rows, 2)))
        white = (rng or self._rng).standard_normal((n_rows, n_samples))
        coloured, self._states[name] = signal.sosfilt(sections, white, zi=state)
        return coloured


@functools.cache
def _rhythm_sections(band: Band, sfreq: float, order: int = 3) -> Array:
    """Return a band-pass that turns white noise of variance 1 into a rhythm of variance 1."""
    sections = butterworth(band, sfreq, order)
    sections[0, :3] *= np.sqrt(sfreq / 2 / (band[1] - band[0]))
    return sections


def _pink_sections(sfreq: float) -> Array:
    """Return a filter that turns white noise of variance 1 into 1/f noise of 1 /√Hz at 10 Hz.

    Poles and zeros alternate along the frequency axis, for a slope between 1/f and 1/f².
    """
    poles = np.array([0.3, 2.4, 19.0, 150.0])  # Hz
    zeros = 3.6 * poles
    sections = signal.zpk2sos(*np.exp(-2 * np.pi / sfreq * np.array([zeros, poles])), 1.0)
    _, at_10_hz = signal.sosfreqz(sections, [10.0], fs=sfreq)
    sections[0, :3] *= np.sqrt(sfreq / 2) / abs(at_10_hz[0])
    return sections

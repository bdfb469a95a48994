"""What the scope shows of a signal: its settings, and samples filtered and reduced to pixels."""

from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.settings import check, setting

MAX_SPAN = 30.0  # a ring buffer that holds this many seconds fills any scope


@dataclass(frozen=True)
class ScopeSettings:
    """These change the display alone, never what is recorded or decoded."""

    gain: float = setting(
        1.0, "Gain", "At 1 ×, neighbouring traces lie 150 µV apart.", unit="×", limits=(0.01, 50.0)
    )
    span: float = setting(
        8.0, "Time span", "How much of the signal is in view.", unit="s", limits=(1.0, MAX_SPAN)
    )
    high_pass: float = setting(
        1.0,
        "High-pass",
        "Hides drift below this frequency; 0 is off. Display only.",
        unit="Hz",
        limits=(0.0, 100.0),
    )
    low_pass: float = setting(
        40.0,
        "Low-pass",
        "Hides noise above this frequency; 0 is off. Display only.",
        unit="Hz",
        limits=(0.0, 1000.0),
    )
    notch: str = setting(
        "off", "Notch", "Hides mains hum. Display only.", choices=("off", "50 Hz", "60 Hz")
    )

    def __post_init__(self) -> None:
        check(self)
        if 0 < self.low_pass <= self.high_pass:
            raise BciguiError(
                f"A low-pass of {self.low_pass:g} Hz and a high-pass of {self.high_pass:g} Hz "
                "leave nothing to show. Set the low-pass above the high-pass."
            )


class DisplayFilter:
    """Filters (channels, samples) chunk by chunk. An invalid sample comes out as NaN, alone."""

    def __init__(self, settings: ScopeSettings, sfreq: float, n_channels: int) -> None:
        from scipy import signal  # too slow to import at start-up

        from bcigui.eeg.filters import HoldInvalid, StreamFilter, butterworth

        nyquist, sections = sfreq / 2, []
        if 0 < settings.high_pass < nyquist:
            sections.append(butterworth((max(settings.high_pass, 0.01), nyquist), sfreq, order=2))
        if 0 < settings.low_pass < nyquist:
            sections.append(butterworth((0, max(settings.low_pass, 0.01)), sfreq))
        if settings.notch != "off" and (mains := float(settings.notch.split()[0])) < nyquist:
            sections.append(signal.tf2sos(*signal.iirnotch(mains, 15, sfreq)))
        self._hold = HoldInvalid()
        self._filter = StreamFilter(np.vstack(sections)) if sections else None
        self._offsets = np.full((n_channels, 1), np.nan)  # each channel's first valid value

    def __call__(self, data: Array) -> Array:
        valid = np.isfinite(data)
        data = np.where(valid, data, np.nan)
        first = np.take_along_axis(data, valid.argmax(axis=1)[:, None], axis=1)
        self._offsets = np.where(np.isnan(self._offsets), first, self._offsets)
        data = data - self._offsets
        return np.where(valid, self._filter(self._hold(data)), np.nan) if self._filter else data


def envelope(x: Array, data: Array) -> tuple[Array, Array]:
    """Reduce samples at pixel positions `x` to the least and the greatest in each pixel."""
    starts = np.flatnonzero(np.diff(np.floor(x), prepend=-np.inf))
    if len(x) <= 2 * len(starts):
        return x, data
    low, high = (extreme.reduceat(data, starts, axis=1) for extreme in (np.fmin, np.fmax))
    rising = data[:, starts] <= data[:, np.append(starts[1:], len(x)) - 1]
    pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=2)
    return np.repeat(np.floor(x[starts]) + 0.5, 2), pairs.reshape(len(data), -1)

"""The spectrum of the live signal."""

from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import Curves, Series
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.ui.plots.curves import CurvesView

_TOP_HZ = 70.0  # past both mains frequencies
_DB_STEP = 10.0


class LiveSpectrum(CurvesView):
    def __init__(self) -> None:
        super().__init__("Spectrum of the live signal", "No signal yet")
        self._selected = ""
        self.set_channels(())

    def set_channels(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)
        self.set_spectrum(np.empty(0), np.empty((len(channels), 0)))

    def set_spectrum(self, freqs: Array, decibels: Array) -> None:
        """Show what `analysis.quality.spectrum` returned for all of the channels."""
        self._spectrum = freqs, decibels
        self.select(self._selected)

    def select(self, name: str) -> None:
        self._selected = name
        self.set_curves(spectrum_curves(self._channels, *self._spectrum, name, self.curves))


def spectrum_curves(
    channels: Sequence[Channel], freqs: Array, decibels: Array, selected: str, before: Curves | None
) -> Curves | None:
    """Return the median over the enabled EEG channels, their 10–90 % range, and one channel.

    `decibels` is (channels, frequencies). The y range of the panel `before` is kept if it fits.
    """
    freqs, decibels = freqs[freqs <= _TOP_HZ], decibels[:, freqs <= _TOP_HZ]
    if len(decibels) != len(channels) or not len(freqs):
        return None
    alive, series = [np.isfinite(row).all() for row in decibels], []
    if rows := [row for row in pick(channels, "eeg") if alive[row]]:
        low, median, high = np.percentile(decibels[rows], [10, 50, 90], axis=0)
        series.append(Series("EEG median, 10–90 %", median, band=(low, high)))
    for row, channel in enumerate(channels):
        if channel.name == selected:
            name = selected if alive[row] else f"{selected}: no signal"
            series.append(Series(name, decibels[row], class_name=selected))
    values = np.array([edge for each in series for edge in each.band or (each.y,)])
    if not np.isfinite(values).any():
        return None
    y_range = _steady_range(
        np.nanmin(values), np.nanmax(values), before.y_range if before else None
    )
    return Curves("", "Frequency (Hz)", "Power (dB µV²/Hz)", freqs, tuple(series), y_range=y_range)


def _steady_range(low: float, high: float, old: tuple[float, float] | None) -> tuple[float, float]:
    """Return a range that changes only when the values leave it, or shrink well inside it."""
    if old and 0 < low - old[0] <= 2 * _DB_STEP and 0 < old[1] - high <= 2 * _DB_STEP:
        return old
    return np.floor(low / _DB_STEP) * _DB_STEP, np.ceil(high / _DB_STEP) * _DB_STEP

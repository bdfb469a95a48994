"""The spectrum of the live signal."""

from collections.abc import Sequence

import numpy as np

from bcigui.analysis.live.spectrum import spectrum_curves
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.ui.plots.curves_view import CurvesView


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

"""The spectrum of the live signal."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QRectF, QSize
from PyQt6.QtGui import QPaintEvent
from PyQt6.QtWidgets import QWidget

from bcigui.analysis.figures import Curves, Series
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.ui.plots.canvas import CENTRE, painting
from bcigui.ui.plots.curves import draw_curves

_TOP_HZ = 70.0  # past both mains frequencies
_DB_STEP = 10.0


class LiveSpectrum(QWidget):
    """The median over the enabled EEG channels, their 10–90 % range, and one chosen channel."""

    def __init__(self) -> None:
        super().__init__()
        self._selected = ""
        self.setMinimumSize(220, 130)
        self.setAccessibleName("Spectrum of the live signal")
        self.set_channels(())

    def set_channels(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)
        self._range = (0.0, 0.0)
        self.set_spectrum(np.empty(0), np.empty((len(channels), 0)))

    def set_spectrum(self, freqs: Array, decibels: Array) -> None:
        """Show what `analysis.quality.spectrum` returned for all of the channels."""
        self._freqs, self._decibels = freqs[freqs <= _TOP_HZ], decibels[:, freqs <= _TOP_HZ]
        self.update()

    def select(self, name: str) -> None:
        self._selected = name
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(360, 190)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with painting(self) as canvas:
            box, series = QRectF(self.rect()), self._series()
            if not series:
                canvas.text(box, "No signal yet", CENTRE)
                return
            panel = Curves(
                "",
                "Frequency (Hz)",
                "dB re 1 µV²/Hz",
                self._freqs,
                series,
                y_range=self._steady(series),
            )
            draw_curves(canvas, box, panel, [self._selected])

    def _series(self) -> tuple[Series, ...]:
        if len(self._decibels) != len(self._channels) or not len(self._freqs):
            return ()
        alive, series = [np.isfinite(row).all() for row in self._decibels], []
        if rows := [row for row in pick(self._channels, "eeg") if alive[row]]:
            low, median, high = np.percentile(self._decibels[rows], [10, 50, 90], axis=0)
            series.append(Series("EEG median, 10–90 %", median, band=(low, high)))
        for row, channel in enumerate(self._channels):
            if channel.name == self._selected and alive[row]:
                series.append(Series(channel.name, self._decibels[row], class_name=channel.name))
        return tuple(series)

    def _steady(self, series: Sequence[Series]) -> tuple[float, float]:
        """Return a range that moves only when the curves leave it or shrink well inside it."""
        values = np.array([edge for each in series for edge in each.band or (each.y,) * 2])
        low, high = values.min(), values.max()
        room = (low - self._range[0], self._range[1] - high)
        if min(room) <= 0 or max(room) > 2 * _DB_STEP:
            self._range = (np.floor(low / _DB_STEP) * _DB_STEP, np.ceil(high / _DB_STEP) * _DB_STEP)
        return self._range

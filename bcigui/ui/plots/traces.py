"""A picture of some channels that moves left as samples arrive; only its new edge is drawn."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtCore import QRect, QSize
from PyQt6.QtGui import QColor, QPixmap

from bcigui.eeg.arrays import Array
from bcigui.eeg.ring import RingBuffer
from bcigui.ui.plots.canvas import painting
from bcigui.ui.plots.scope_signal import DisplayFilter, ScopeSettings, envelope
from bcigui.ui.theme import Colours

ROW_UV = 150.0  # between neighbouring traces at a gain of 1
_SETTLING = 1.0  # seconds filtered before the left edge
_REACH = 1.5  # rows that a trace may stray from its own


class Traces:
    """Draws the channels `rows` of `ring`, one for each of `inks`, into `size` device pixels."""

    def __init__(
        self,
        ring: RingBuffer,
        sfreq: float,
        rows: slice,
        inks: Sequence[QColor],
        settings: ScopeSettings,
        size: QSize,
        scheme: Colours,
        thick: bool,
    ) -> None:
        self.scheme = scheme
        self.pixmap = QPixmap(size)
        self.pixmap.fill(QColor(scheme.surface))
        self._ring, self._sfreq, self._rows, self._inks = ring, sfreq, rows, inks
        self._settings, self._thick = settings, thick
        self._pixels_per_sample = size.width() / (settings.span * sfreq)
        self._count = 0
        self._right: int
        self._last: tuple[float, Array] | None  # the point that the next samples join on to
        self._restart()

    def advance(self) -> bool:
        """Draw the samples that have arrived, and return whether there were any."""
        needed = int((self._settings.span + _SETTLING) * self._sfreq)
        start = max(self._count, self._ring.count - needed)
        data, times, count = self._ring.since(start, self._rows)
        if not len(times):
            return False
        if count - len(times) != self._count:  # nothing to join on to
            self._restart()
        x = np.arange(count - len(times), count) * self._pixels_per_sample
        self._count = count
        self._shift(int(x[-1]) + 1 - self._right)
        left = self._right - self.pixmap.width()
        self._stamp(x - left, times)
        x, data = envelope(x, self._filter(data))
        if self._last is not None:
            x, data = np.r_[self._last[0], x], np.hstack([self._last[1], data])
        self._last = x[-1], data[:, -1:]
        self._draw(x - left, data)
        return True

    @property
    def newest(self) -> float:
        return float(self._times[-1])

    def position(self, time: float) -> float | None:
        """Return how far across the picture `time` lies, from 0 to 1, if it is in view."""
        column = int(np.searchsorted(self._times, time))
        if 0 < column < len(self._times) and np.isfinite(self._times[column - 1]):
            return (column + 0.5) / len(self._times)
        return None

    def _restart(self) -> None:
        self._filter = DisplayFilter(self._settings, self._sfreq, len(self._inks))
        self._last = None
        self._times = np.full(self.pixmap.width(), -np.inf)  # of the last sample up to each column
        self._right = -self.pixmap.width()  # columns from the first sample ever to the right edge

    def _shift(self, columns: int) -> None:
        width, height = self.pixmap.width(), self.pixmap.height()
        self._right += columns
        if columns := min(columns, width):
            self.pixmap.scroll(-columns, 0, self.pixmap.rect())
            self._times = np.r_[self._times[columns:], np.full(columns, self._times[-1])]
            with painting(self.pixmap, self.scheme) as canvas:
                canvas.painter.fillRect(
                    QRect(width - columns, 0, columns, height), QColor(self.scheme.surface)
                )

    def _stamp(self, x: Array, times: Array) -> None:
        columns = np.arange(max(0, int(np.floor(x[0]))), len(self._times))
        self._times[columns] = times[np.searchsorted(x, columns + 1) - 1]

    def _draw(self, x: Array, data: Array) -> None:
        rows = np.clip(data * (self._settings.gain / ROW_UV), -_REACH, _REACH)
        y = (np.arange(len(data))[:, None] + 0.5 - rows) * (self.pixmap.height() / len(data))
        with painting(self.pixmap, self.scheme) as canvas:
            for ink, trace in zip(self._inks, y, strict=True):
                canvas.pen(ink)
                canvas.curve(x, trace)
                if self._thick:  # two hairlines cost far less than one wider line
                    canvas.curve(x - 0.6, trace + 0.6)

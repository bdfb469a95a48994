"""What the scope shows of a signal: its settings, and samples filtered and reduced to pixels."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.streaming import RingBuffer
from bcigui.errors import BciguiError
from bcigui.settings import check, setting

MAX_SPAN = 30.0  # a ring buffer that holds this many seconds fills any scope
ROW_UV = 150.0  # between neighbouring traces at a gain of 1
_SETTLING = 1.0  # seconds that are filtered before the left edge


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


class ScopeSignal:
    """Turns the last `span` seconds of the channels `rows` into points on `width` pixel columns.

    It hands out only the points that are new, so that the scope can shift its picture.
    """

    def __init__(
        self,
        ring: RingBuffer,
        sfreq: float,
        rows: list[int],
        settings: ScopeSettings,
        span: float,
        width: int,
    ) -> None:
        self._ring, self._sfreq, self._rows = ring, sfreq, rows
        self._settings, self._span, self._width = settings, span, width
        self._count = 0
        self._restart()

    def advance(self, ago: float = 0.0) -> tuple[int, Array, Array] | None:
        """Take the new samples, up to `ago` seconds before the newest, if there are any.

        Return by how many columns the picture moves left, and the new points: their columns, and
        their µV as (rows, points).
        """
        skipped = round(ago * self._sfreq)
        needed = int((self._span + _SETTLING) * self._sfreq) + skipped
        start = max(self._count, self._ring.count - needed)
        data, times, count = self._ring.since(start, self._rows)
        first, kept = count - len(times), len(times) - skipped
        if kept <= 0:
            return None
        if first != self._count:  # samples are missing, so there is nothing to join on to
            self._restart()
        self._count = first + kept
        x = np.arange(first, self._count) * self._width / (self._span * self._sfreq)
        shift = self._shift_to(x, times)
        x, data = envelope(x, self._filter(data[:, :kept]))
        if self._pieces:
            last_x, last_data = self._pieces[-1]
            x, data = np.r_[last_x[-1], x], np.hstack([last_data[:, -1:], data])
        self._pieces.append((x, data))
        while self._pieces[0][0][-1] < self._left:
            self._pieces.popleft()
        return shift, x - self._left, data

    def position(self, time: float) -> float | None:
        """Return how far across the picture a timestamp lies, from 0 to 1, if it is in view."""
        column = int(np.searchsorted(self._times, time))
        if 0 < column < self._width and np.isfinite(self._times[column - 1]):
            return (column + 0.5) / self._width
        return None

    def value(self, row: int, position: float) -> float:
        """Return the largest deflection in µV within a pixel or two of `position`, or NaN."""
        at = self._left + position * self._width
        if not self._pieces or at < self._pieces[0][0][0]:
            return np.nan
        distances = np.abs(np.concatenate([x for x, _ in self._pieces]) - at)
        values = np.concatenate([data[row] for _, data in self._pieces])
        return float(max(values[distances <= max(1.5, distances.min())], key=abs))

    def _restart(self) -> None:
        self._filter = DisplayFilter(self._settings, self._sfreq, len(self._rows))
        self._pieces: deque[tuple[Array, Array]] = deque()  # the points in view
        self._times = np.full(self._width, -np.inf)  # of the last sample up to each column
        self._left = -2 * self._width  # columns from the stream's first sample to the left edge

    def _shift_to(self, x: Array, times: Array) -> int:
        """Move on until the last of `x` is at the right edge, and return by how many columns."""
        before, self._left = self._left, int(x[-1]) + 1 - self._width
        shift = min(self._left - before, self._width)
        self._times = np.r_[self._times[shift:], np.full(shift, self._times[-1])]
        columns = np.arange(max(0, int(x[0]) - self._left), self._width)
        self._times[columns] = times[np.searchsorted(x - self._left, columns + 1) - 1]
        return shift

"""A compact description of a recording's samples, by which a copy of them can be recognised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording

_BITS_PER_SECOND = 100


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """One bit per channel and `step` samples: is the signal higher `lag` samples later?

    Changing the unit, removing an offset or rounding to a file format's resolution can make two
    samples equal, but never reverses their order. So in a copy no bit is contradicted.
    """

    name: str  # of the recording
    channels: tuple[str, ...]
    sfreq: float
    step: int
    lag: int
    rises: Array  # (channels, bytes), eight bits to a byte
    known: Array  # the same shape; 0 where the two samples are equal or invalid, or were not kept

    @property
    def byte_span(self) -> int:
        """The number of samples from one byte to the next."""
        return 8 * self.step

    def only(self, rows: Sequence[int], spans: Iterable[tuple[int, int]]) -> "Fingerprint":
        """Return the fingerprint of some channels and some (first, stop) spans of samples."""
        kept = np.zeros(self.known.shape[1], np.uint8)
        for first, stop in spans:
            kept[max(0, first // self.byte_span) : -(-stop // self.byte_span)] = 255
        names = tuple(self.channels[row] for row in rows)
        rises, known = self.rises[list(rows)] & kept, self.known[list(rows)] & kept
        return replace(self, channels=names, rises=rises, known=known)


def take_fingerprint(recording: Recording) -> Fingerprint:
    """Return the fingerprint of all EEG channels of a recording."""
    rows = [i for i, channel in enumerate(recording.channels) if channel.type == "eeg"]
    step, lag = max(1, round(recording.sfreq / _BITS_PER_SECOND)), _lag(recording.sfreq)
    n_bytes = max(0, recording.n_samples - lag) // (8 * step)
    rises, known = np.empty((2, len(rows), n_bytes), np.uint8)
    for i, row in enumerate(rows):
        rises[i], known[i] = order_bits(recording.data[row], 0, n_bytes, step, lag)
    names = tuple(recording.channels[row].name for row in rows)
    return Fingerprint(recording.name, names, recording.sfreq, step, lag, rises, known)


def order_bits(data: Array, first: int, n_bytes: int, step: int, lag: int) -> tuple[Array, Array]:
    """Return a fingerprint's `rises` and `known` for (…, samples), from the sample `first` on."""
    now, later = (
        data[..., at : at + 8 * n_bytes * step : step].copy() for at in (first, first + lag)
    )
    rises = np.packbits(later > now, axis=-1)
    return rises, rises | np.packbits(later < now, axis=-1)


def _lag(sfreq: float) -> int:
    """Return 0.1 s in samples: whole cycles of both 50 and 60 Hz, so that mains hum cancels.

    At 125 Hz that is 12.5 samples, and 0.2 s serves instead.
    """
    tenth = sfreq / 10
    return max(1, round(2 * tenth if abs(tenth - round(tenth)) > 0.45 else tenth))

"""Keeps a stimulator's artifact from all that reads the EEG."""

import collections
from collections.abc import Iterator

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import BLANKED
from bcigui.eeg.recording import Recording

_REMEMBERED = 2.0  # s


class Blanking:
    """While it `is_on`, the last healthy seconds stand in for the samples, played to and fro.

    So no filter rings, and no electrode looks flat or noisy. An electrode's offset may have moved
    by the end, and that step is taken out of all later samples.
    """

    def __init__(self, sfreq: float) -> None:
        self.is_on, self.sfreq = False, sfreq
        self._size, self._n_kept = round(_REMEMBERED * sfreq), 0
        self._kept: collections.deque[Array] = collections.deque()
        self._stand_in: Array | None = None
        self._n_played = 0
        self._offsets: Array | None = None

    def __call__(self, rows: Array) -> Array:
        """Take the next (channels, samples), and return those that may be read."""
        if self.is_on and self._kept:
            rows = self._played(rows.shape[1])
        elif rows.size:
            if self._stand_in is not None:
                self._offsets = np.nan_to_num(
                    self._kept[-1][:, -1:] - rows[:, :1], posinf=0, neginf=0
                )
                self._stand_in = None
            rows = rows if self._offsets is None else rows + self._offsets
        if rows.size:
            self._kept.append(rows)
            self._n_kept += rows.shape[1]
            while self._n_kept - self._kept[0].shape[1] >= self._size:
                self._n_kept -= self._kept.popleft().shape[1]
        return rows

    def _played(self, n_samples: int) -> Array:
        if self._stand_in is None:
            latest = np.hstack(self._kept)[:, -self._size :]
            self._stand_in, self._n_played = np.hstack([latest[:, ::-1], latest]), 0
        places = np.arange(self._n_played, self._n_played + n_samples) % self._stand_in.shape[1]
        self._n_played += n_samples
        return np.asarray(self._stand_in[:, places])


def blanked_samples(recording: Recording) -> Array:
    """Return a recording's samples as its live decoder got them."""
    turns = [e.details for e in recording.events if e.label == BLANKED and "at_sample" in e.details]

    def stretches() -> Iterator[Array]:
        blanking, start = Blanking(recording.sfreq), 0
        for turn in (*turns, {"at_sample": recording.n_samples, "held": 0}):
            yield blanking(recording.data[:, start : int(turn["at_sample"])])
            start, blanking.is_on = int(turn["at_sample"]), bool(int(turn["held"]))

    return np.hstack(list(stretches()))[:, : recording.n_samples] if turns else recording.data

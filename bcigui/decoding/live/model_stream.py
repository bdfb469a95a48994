"""A model on a stream: from the decoder's rows to each branch's features."""

import collections
import itertools

import numpy as np

from bcigui.decoding.live.branch_stream import BranchStream, PowerSplit
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import HoldInvalid, Resampler

# Seconds in which a band-pass, or the high-pass of a slow branch, forgets how it was started.
_SETTLING, _SLOW_SETTLING = 1.0, 4.0


class ModelStream:
    """Converts the rate, applies the spatial `filters`, and hands each branch its signals.

    It remembers the last `memory` samples of the stream, so that new filters apply to the whole
    window at once: a failed electrode leaves nothing behind in it, and no filter rings.
    """

    def __init__(self, model: Model, sfreq: float, filters: Array, epoch: bool) -> None:
        self.resampler = Resampler(sfreq, model.sfreq)
        self._filters, self._hold_invalid = filters, HoldInvalid()
        # The high-pass against drift would distort a cut-out epoch.
        self._branches = [BranchStream(b, not (epoch and b.is_slow)) for b in model.branches]
        edges = np.cumsum([0, *(branch.spatial.shape[1] for branch in model.branches)])
        self._signals_of = list(itertools.starmap(slice, itertools.pairwise(edges)))
        # These three count samples of the stream.
        self.live_window = self.resampler.needed(max(b.n_live for b in model.branches))
        self.trial_window = self.resampler.needed(max(b.n_trial for b in model.branches))
        settling = _SLOW_SETTLING if model.reads_slow_potentials else _SETTLING
        self.memory = max(self.live_window, self.trial_window) + round(settling * sfreq)
        self._n_wanted, self._n_kept = self.resampler.produced(self.memory), 0
        self._history: collections.deque[Array] = collections.deque()

    def append(self, rows: Array) -> None:
        """Take the next (decoder's rows, samples) in µV."""
        rows = self.resampler(self._hold_invalid(rows))
        if not rows.size:
            return
        self._history.append(rows)
        self._n_kept += rows.shape[1]
        while self._n_kept - self._history[0].shape[1] >= self._n_wanted:
            self._n_kept -= self._history.popleft().shape[1]
        self._distribute(rows)

    def refilter(self, filters: Array, splits: list[PowerSplit | None]) -> None:
        """Go on with other spatial filters, as if they had always been in use."""
        self._filters = filters
        for branch, split in zip(self._branches, splits, strict=True):
            branch.restart(split)
        if self._history:
            self._distribute(np.hstack(self._history)[:, -self._n_wanted :])

    def use(self, model: Model) -> None:
        for stream, branch in zip(self._branches, model.branches, strict=True):
            stream.branch = branch

    def live_features(self) -> list[Array]:
        return [stream.features(stream.branch.n_live) for stream in self._branches]

    def trial_features(self) -> list[Array]:
        return [stream.features(stream.branch.n_trial) for stream in self._branches]

    def _distribute(self, rows: Array) -> None:
        signals = self._filters @ rows
        for stream, own in zip(self._branches, self._signals_of, strict=True):
            stream.append(signals[own])

"""A model on a stream: from the stream's channels to each branch's features."""

import collections
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from bcigui.decoding.algorithms.features import Samples, Tangent
from bcigui.decoding.algorithms.matrices import covariances, symmetric_function
from bcigui.decoding.algorithms.riemann import tangent_vectors
from bcigui.decoding.live.corrections import PowerSplit
from bcigui.decoding.live.reference import TINY
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of, match_channels
from bcigui.eeg.filters import HoldInvalid, Resampler, StreamFilter
from bcigui.eeg.positions import cap_positions
from bcigui.errors import BciguiError

# Seconds in which a band-pass, or the high-pass of a slow branch, forgets how it was started.
_SETTLING, _SLOW_SETTLING = 1.0, 4.0


class Inputs:
    """The decoder's rows: the model's EEG channels, the cap's other EEG channels, then the EOG.

    The other EEG channels are watched, and help to rebuild. Names are spelt as in the stream.
    """

    def __init__(self, model: Model, channels: Sequence[str]) -> None:
        self._n_channels = len(channels)
        own = match_channels(model.channels, channels)
        eog = [index_of(name, channels) for name in model.eog_channels]
        eog_rows = [] if None in eog else [row for row in eog if row is not None]
        others = sorted(_eeg_rows(model, channels) - {*own, *eog})
        pairs = list(zip(model.channels, own, strict=True))
        self.missing = tuple(name for name, row in pairs if row is None)
        self.eeg = (
            *(name if row is None else channels[row] for name, row in pairs),
            *(channels[row] for row in others),
        )
        self.eog = tuple(channels[row] for row in eog_rows)
        self._rows = np.array([row or 0 for row in (*own, *others, *eog_rows)])
        self._absent = [i for i, row in enumerate(own) if row is None]

    def check(self, data: Array) -> None:
        if data.ndim != 2 or len(data) != self._n_channels:
            raise BciguiError(
                f"The decoder expects {self._n_channels} channels × samples, "
                f"but got an array of shape {data.shape}."
            )

    def pick(self, data: Array) -> Array:
        """Return a copy of the decoder's rows of a chunk. A missing channel is zero."""
        rows = data[self._rows]
        if self._absent:
            rows[self._absent] = 0
        return rows


def _eeg_rows(model: Model, channels: Sequence[str]) -> set[int]:
    """Return the rows that were EEG in the calibration, or else those with a position."""
    if model.reference is None:
        return {row for row, position in enumerate(cap_positions(channels)) if position}
    return {row for row in match_channels(model.reference.channels, channels) if row is not None}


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


class BranchStream:
    """Filters a branch's signals in time, and measures its features on the latest window.

    With `filtered` false, the branch's temporal filter is skipped.
    """

    def __init__(self, branch: Branch, filtered: bool) -> None:
        self.branch = branch
        sections = branch.sections if filtered else None
        self._filter = None if sections is None else StreamFilter(sections)
        self._recent = np.zeros((branch.spatial.shape[1], max(branch.n_live, branch.n_trial)))
        self.restart(None)

    def restart(self, split: PowerSplit | None) -> None:
        """Forget all samples. From now on, features make up for the power that `split` has lost."""
        self._started, self._split = False, split
        if self._filter:
            self._filter.reset()

    def append(self, signals: Array) -> None:
        """Take the next (signals, samples), which have passed the spatial filters."""
        if self._filter:
            signals = self._filter(signals)
        if not self._started:  # the first sample stands for the unknown past, as in training
            self._recent[:] = signals[:, :1]
            self._started = True
        self._recent = np.concatenate((self._recent, signals), axis=1)[:, signals.shape[1] :]

    def features(self, n_samples: int) -> Array:
        """Return the features of the last `n_samples`."""
        window, feature = self._recent[:, -n_samples:], self.branch.feature
        if self._split is None or self.branch.is_slow:
            return feature(window)
        # A rebuilt signal is weaker than the true one, which the classifier would read as imagery.
        kept, lost = self._split
        if isinstance(feature, Tangent):
            covariance = covariances(window)
            covariance += lost * np.trace(covariance) / (np.trace(kept) + TINY)
            covariance += feature.ridge * np.eye(len(window))
            return tangent_vectors(covariance, feature.whitener)
        if isinstance(feature, Samples):  # noise stands in for the loss, and keeps the rank full
            share = np.trace(covariances(window)) / (np.trace(kept) + TINY)
            root = symmetric_function(share * lost, lambda values: np.sqrt(values.clip(0)))
            return np.asarray(window + root @ _noise(*window.shape))
        scales = np.sqrt(1 + np.abs(np.diag(lost)) / (np.abs(np.diag(kept)) + TINY))
        return feature(scales[:, None] * window)


@functools.lru_cache(4)
def _noise(n_signals: int, n_samples: int) -> Array:
    """Return the same noise every time, so that a run replays exactly."""
    return np.random.default_rng(0).standard_normal((n_signals, n_samples))

"""The labelled trials of a training. What does not depend on the labels is computed only once."""

import functools
import math
from collections.abc import Callable, Container, Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from bcigui.analysis.skill.order import Order, examine_order
from bcigui.decoding.algorithms.matrices import covariances, packed, unpacked
from bcigui.decoding.live.decoder import window_end
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Trial
from bcigui.eeg.filters import Band, StreamFilter, butterworth, memory_of
from bcigui.eeg.scalp import positions_of
from bcigui.errors import BciguiError, listing
from bcigui.paradigms.catalogue import calibration_of
from bcigui.training.data.parallel import Cache, in_parallel

T = TypeVar("T")
Window = tuple[float, float]

_REMEMBERED = 48  # results; bounds the memory when every fold finds another band
_BATCH = 2**18  # values handled at once: they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class RunSignals:
    """One file's signals at the working rate: a continuous stretch, or one stretch per epoch."""

    name: str
    data: Array  # (stretches, channels, samples), float32
    onsets: Array  # (trials,): the sample of each trial's event within its stretch
    epoched: bool
    day: int = 0  # runs with the same number were recorded with the cap in the same place
    marked_bad: tuple[str, ...] = ()  # the channels that the user marked in this run
    # (onset, class) of each disturbed feedback trial. It is not trained on, and counts as a miss.
    voids: tuple[tuple[int, int], ...] = ()
    broken_off: tuple[Trial, ...] = ()  # feedback trials that a pause has taken out

    def cuts(
        self, signals: Array, span: tuple[int, int], sections: Array | None, which: Array
    ) -> Iterator[Array]:
        """Yield the trials `which` as (trials, signals, samples), a few at a time and in order.

        Where a trial reaches beyond its stretch, the first or last sample is repeated.
        """
        n_samples = self.data.shape[2]
        size = max(1, _BATCH // (signals.shape[-1] * (span[1] - span[0])))
        needed = self.data[0, :, : max(1, self.onsets[which].max() + span[1])]
        stream = _Stream(needed, signals, sections)
        for part in (which[start : start + size] for start in range(0, len(which), size)):
            at = np.clip(self.onsets[part, None] + np.arange(*span), 0, n_samples - 1)
            if self.epoched:
                data = _projected(self.data[part], signals)
                if sections is not None:
                    data = StreamFilter(sections)(data.reshape(-1, n_samples)).reshape(data.shape)
                yield np.take(data, at[0], axis=2)
            else:
                yield np.stack([stream.take(samples) for samples in at])


class _Stream:
    """Projects and filters a continuous run piece by piece, keeping only what is still needed."""

    def __init__(self, data: Array, signals: Array, sections: Array | None) -> None:
        self._data, self._signals = data, signals
        self._filter = None if sections is None else StreamFilter(sections)
        self._memory = 0 if sections is None else memory_of(sections)
        self._size = max(256, _BATCH // 2 // signals.shape[-1])  # samples in a piece
        self._kept = np.zeros((signals.shape[-1], 0))
        self._end = 0  # the sample after the last one kept

    def take(self, samples: Array) -> Array:
        """Return the signals at `samples`, which rise. A later call must not begin earlier."""
        first, stop = int(samples[0]), int(samples[-1]) + 1
        if self._filter is None:
            self._kept, self._end = _projected(self._data[:, first:stop], self._signals), stop
        elif first - self._memory > self._end:  # nothing before that would be left in the filter
            self._filter.reset()
            self._kept, self._end = self._kept[:, :0], first - self._memory
        while self._filter and self._end < stop:
            piece = self._data[:, self._end : self._end + self._size]
            needed = self._kept[:, self._kept.shape[1] - max(0, self._end - first) :]
            self._kept = np.hstack([needed, self._filter(_projected(piece, self._signals))])
            self._end += piece.shape[1]
        start = first - self._end + self._kept.shape[1]
        if stop - first == len(samples):
            return self._kept[:, start : start + len(samples)]
        return self._kept[:, samples - first + start]


def _projected(data: Array, signals: Array) -> Array:
    if signals.ndim == 1:
        return data[..., signals, :].astype(float)
    used = np.flatnonzero(signals.any(axis=1))
    return signals[used].T @ data[..., used, :].astype(float)


@dataclass(frozen=True, eq=False)
class Trials:
    """All runs of a training. EMG channels hold their power above 20 Hz, in µV²."""

    runs: tuple[RunSignals, ...]
    labels: Array  # (trials,), indices into `classes`
    classes: tuple[str, ...]
    channels: tuple[Channel, ...]
    sfreq: float
    paradigm: str
    window: Window  # the paradigm's usual one, or the user's
    extent: Window  # the part of a trial that searches and plots may look at
    cue_unknown: bool = False  # the task may begin anywhere in the extent
    _cache: Cache = field(default_factory=lambda: Cache(_REMEMBERED), init=False)

    @property
    def run_of(self) -> Array:
        return np.repeat(np.arange(len(self.runs)), [len(run.onsets) for run in self.runs])

    @property
    def day_of(self) -> Array:
        """The day of each trial, numbered from 0 in the order of the runs."""
        return np.unique([run.day for run in self.runs], return_inverse=True)[1][self.run_of]

    @property
    def before_key(self) -> bool:
        """Whether a trial's event is a key press, which is to be predicted."""
        return calibration_of(self.paradigm).before_key

    @functools.cached_property
    def eeg(self) -> Array:
        return self.of_type("eeg")

    @functools.cached_property
    def order(self) -> Order:
        """Whether the classes came in blocks, and whether time or the file gives them away."""
        return examine_order(self.labels, self.run_of)

    def voids_beside(self, which: Array) -> list[int]:
        """Return the class of each void trial that goes into a fold with the trials `which`.

        It goes with the next whole trial of its run, or else with the last one.
        """
        firsts = np.cumsum([0, *(len(run.onsets) for run in self.runs)])
        return [
            label
            for run, first in zip(self.runs, firsts, strict=False)
            for onset, label in run.voids
            if first + np.searchsorted(run.onsets[:-1], onset) in which
        ]

    def with_voids(self) -> "Trials":
        """Return the trials together with the void ones, for the eye and muscle checks."""
        if not any(run.voids for run in self.runs):
            return self
        merged = []  # of each run: (trials, 2), the onset and the class
        for number, run in enumerate(self.runs):
            rows = np.c_[run.onsets, self.labels[self.run_of == number]].tolist()
            rows += map(list, run.voids)
            merged.append(np.array(sorted(rows) if run.voids else rows))
        runs = (
            replace(r, onsets=m[:, 0], voids=()) for r, m in zip(self.runs, merged, strict=True)
        )
        return replace(self, runs=tuple(runs), labels=np.concatenate(merged)[:, 1])

    def without_channels(self, names: Container[str]) -> "Trials":
        """Return the trials with these channels retyped as `other`, which no method reads."""
        channels = (replace(ch, type="other") if ch.name in names else ch for ch in self.channels)
        return replace(self, channels=tuple(channels))

    def only(self, keep: Array) -> "Trials":
        """Return the trials in the mask `keep`, without the runs that then have none."""
        masks = (keep[self.run_of == number] for number in range(len(self.runs)))
        runs = tuple(
            replace(run, data=run.data[own] if run.epoched else run.data, onsets=run.onsets[own])
            for run, own in zip(self.runs, masks, strict=True)
            if own.any()
        )
        return replace(self, runs=runs, labels=self.labels[keep])

    def of_type(self, kind: str) -> Array:
        return np.flatnonzero([channel.type == kind for channel in self.channels])

    def positions(self, picks: Array) -> Array:
        return positions_of(self.channels)[picks]

    def names(self, picks: Array) -> tuple[str, ...]:
        return tuple(self.channels[i].name for i in picks)

    def span(self, window: Window) -> tuple[int, int]:
        """Return a window as samples from the event."""
        return math.floor(window[0] * self.sfreq + 1e-6), window_end(window, self.sfreq)

    def times(self, window: Window) -> Array:
        return np.arange(*self.span(window)) / self.sfreq

    def available(self, stop: int) -> int | None:
        """Return how many samples the shortest epoch has before `stop`; None without epochs."""
        return min((int(run.onsets[0]) + stop for run in self.runs if run.epoched), default=None)

    def embed(self, filters: Array, picks: Array) -> Array:
        """Return spatial filters over `picks` as filters over all channels."""
        full = np.zeros((len(self.channels), filters.shape[1]))
        full[picks] = filters
        return full

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return `compute()`, calling it only once for each `key`. It must not use the labels."""
        return self._cache.get(key, compute)

    def forget_beyond(self, most_bytes: float) -> None:
        self._cache.trim(most_bytes)

    def band_pass(self, band: Band) -> Array:
        return butterworth(band, self.sfreq)

    def drift_filter(self) -> Array:
        """Return the high-pass that stands in for an AC-coupled amplifier. Epochs skip it."""
        return butterworth((0.1, self.sfreq), self.sfreq, order=1)

    def measure(
        self,
        function: Callable[[Array], Array],
        signals: Array,
        span: tuple[int, int],
        sections: Array | None = None,
        *,
        slow: bool = False,
        only: Array | None = None,
    ) -> Array:
        """Return `function` of each trial's (signals, samples), a few trials at a time.

        `signals` is channel indices, or spatial filters (channels, signals). Each stretch is
        filtered from its first sample on, as the decoder would; with `slow`, epochs are not
        filtered. `only` picks trials. Runs are measured in several threads at once.
        """
        wanted = np.ones(len(self.labels), bool)
        if only is not None:
            wanted = np.isin(np.arange(len(wanted)), only)

        def measure_run(number: int) -> list[Array]:
            run, which = self.runs[number], np.flatnonzero(wanted[self.run_of == number])
            own = None if slow and run.epoched else sections
            return list(map(function, run.cuts(signals, span, own, which)))

        results = in_parallel(measure_run, np.unique(self.run_of[wanted]).tolist())
        return np.concatenate([batch for batches in results for batch in batches])

    def covariances(self, band: Band, window: Window, picks: Array) -> Array:
        """Return each trial's covariance, (trials, picks, picks)."""
        return unpacked(self.packed_covariances(band, window, picks))

    def packed_covariances(self, band: Band, window: Window, picks: Array) -> Array:
        def compute() -> Array:
            span, sections = self.span(window), self.band_pass(band)
            covs = self.measure(lambda cut: packed(covariances(cut)), picks, span, sections)
            if not covs.any():
                raise BciguiError(
                    f"There is no signal on {listing(self.names(picks))}. "
                    "Let training drop bad channels, or use all channels."
                )
            return covs

        return self.remember(("covariances", band, window, picks.tobytes()), compute)

    def potentials(self, kernel: Array, stop: int, signals: Array) -> Array:
        """Return (trials, signals, features): a temporal kernel on the samples before `stop`."""
        span = (stop - kernel.shape[1], stop)
        return self.remember(
            ("potentials", kernel.tobytes(), stop, signals.tobytes()),
            lambda: self.measure(
                lambda cut: cut @ kernel.T, signals, span, self.drift_filter(), slow=True
            ),
        )

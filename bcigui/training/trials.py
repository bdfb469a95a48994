"""Labelled trials, with whatever does not depend on the labels computed only once."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bcigui.decoding.decoder import window_end
from bcigui.decoding.matrices import covariances
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.filters import Band, StreamFilter, butterworth
from bcigui.eeg.regions import positions_of

T = TypeVar("T")
Window = tuple[float, float]

_REMEMBERED = 48  # results; bounds the memory when every fold finds another band


@dataclass(frozen=True, eq=False)
class Run:
    """One file's signals at the working rate: a continuous stretch, or one stretch per epoch."""

    name: str
    data: Array  # (stretches, channels, samples), float32
    onsets: Array  # (trials,): the sample of each trial's event within its stretch
    epoched: bool

    def cut(self, data: Array, start: int, stop: int, which: Array) -> Array:
        """Return (trials, signals, samples) of `data`; beyond its edges, the edge is held."""
        at = np.clip(self.onsets[which, None] + np.arange(start, stop), 0, data.shape[2] - 1)
        if self.epoched:
            return np.take(data[which], at[0], axis=2)
        return np.stack([np.take(data[0], samples, axis=1) for samples in at])


@dataclass(frozen=True, eq=False)
class Trials:
    """All runs of a training. EMG channels hold their power above 20 Hz, in µV²."""

    runs: tuple[Run, ...]
    labels: Array  # (trials,), indices into `classes`
    classes: tuple[str, ...]
    channels: tuple[Channel, ...]
    sfreq: float
    paradigm: str
    window: Window  # the paradigm's usual one, or the user's
    extent: Window  # the part of a trial that searches and plots may look at
    _memory: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict, init=False)

    @property
    def run_of(self) -> Array:
        return np.repeat(np.arange(len(self.runs)), [len(run.onsets) for run in self.runs])

    @property
    def before_key(self) -> bool:
        """Whether a trial's event is a key press, which is to be predicted."""
        return self.paradigm in ("typing", "d2")

    @property
    def eeg(self) -> Array:
        return self.of_type("eeg")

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
        """Return `compute()`, which must not depend on labels, from memory if it is there."""
        if key not in self._memory:
            self._memory[key] = compute()
            if len(self._memory) > _REMEMBERED:
                self._memory.popitem(last=False)
        self._memory.move_to_end(key)
        result: T = self._memory[key]
        return result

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
        filtered from its first sample on, exactly as the decoder would. `only` picks trials.
        """
        wanted = np.ones(len(self.labels), bool)
        if only is not None:
            wanted = np.isin(np.arange(len(wanted)), only)
        results = []
        for number, run in enumerate(self.runs):
            which = np.flatnonzero(wanted[self.run_of == number])
            if len(which):
                data = _prepared(run, signals, None if slow and run.epoched else sections)
                results += [function(run.cut(data, *span, part)) for part in _batches(which)]
        return np.concatenate(results)

    def covariances(self, band: Band, window: Window, picks: Array) -> Array:
        """Return each trial's covariance, (trials, picks, picks)."""
        return self.remember(
            ("covariances", band, window, picks.tobytes()),
            lambda: self.measure(covariances, picks, self.span(window), self.band_pass(band)),
        )

    def potentials(self, kernel: Array, stop: int, signals: Array) -> Array:
        """Return (trials, signals, features): a temporal kernel on the samples before `stop`."""
        span = (stop - kernel.shape[1], stop)
        return self.remember(
            ("potentials", kernel.tobytes(), stop, signals.tobytes()),
            lambda: self.measure(
                lambda cut: cut @ kernel.T, signals, span, self.drift_filter(), slow=True
            ),
        )


def _prepared(run: Run, signals: Array, sections: Array | None) -> Array:
    data = signals.T @ run.data if signals.ndim == 2 else run.data[:, signals].astype(float)
    if sections is None:
        return data
    return StreamFilter(sections)(data.reshape(-1, data.shape[2])).reshape(data.shape)


def _batches(indices: Array, size: int = 32) -> Sequence[Array]:
    return [indices[start : start + size] for start in range(0, len(indices), size)]

"""Finds trials in a recording that has been filtered, re-referenced, resampled or cleaned."""

import math
from collections.abc import Sequence

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.identity.ripples import Pair, Ripples, choose_pairs, measure_ripples

_SEGMENT = (0.5, 3.0)  # s, at least and at most
_HOPS = 10  # per segment, at which a recording is searched
_INDEPENDENT = 0.45  # of the frequencies; a Hann window makes neighbours alike
# (correlation, its distance from that of unrelated EEG in standard deviations)
_SURE, _LIKELY, _FAINT = (0.5, 6.5), (0.25, 4.5), (0.18, 3.5)
_SURE_ALONE = 0.8  # for a single trial: two artifacts can look somewhat alike
_ENOUGH_SURE = 3  # trials, after which the likely ones count too
_MANY_LIKELY = 0.4  # of the trials, after which the faint ones count too, as under a Laplacian
_FEWEST_TO_AVERAGE = 8


class RippleFinder:
    """Takes the fingerprints of one recording's trials, and looks for those of others in it."""

    def __init__(self, data: Array, names: Sequence[str], sfreq: float) -> None:
        """`data` is (stretches, channels, samples), of which the EEG channels have `names`."""
        self._data, self._names, self.sfreq = data, list(names), sfreq
        self._searched: dict[object, tuple[Array, Ripples]] = {}

    def of_trials(self, middles: Array, seconds: float) -> Ripples | None:
        """Return the ripples around these moments, in s, for a window that lasts `seconds`."""
        glimpse = self._data[..., :: max(1, self._data.shape[2] // 64)]
        alive = np.ptp(glimpse, axis=2).any(axis=0)
        pairs = choose_pairs([name for i, name in enumerate(self._names) if name and alive[i]])
        if not (pairs and len(middles)):
            return None
        seconds = float(np.clip(round(seconds, 1), *_SEGMENT))
        starts = np.round((middles - seconds / 2) * self.sfreq).astype(int)
        return measure_ripples(self._signals(pairs), pairs, self.sfreq, starts, seconds)

    def find(self, trials: Ripples, own_middles: Array | None = None) -> list[tuple[int, float]]:
        """Return (trial, its middle here in s) for those of the `trials` that are found.

        If they are this recording's own, at `own_middles`, only other places count.
        """
        rows = [i for i, pair in enumerate(trials.pairs) if self._has(pair)]
        if not rows:
            return []
        middles, here = self._everywhere(tuple(trials.pairs[i] for i in rows), trials.seconds)
        width = min(here.usable.shape[1], trials.usable.shape[1])
        usable = here.usable[:, :width] & trials.usable[rows, :width]
        if usable.sum() < 8:
            return []
        theirs = _unit_vectors(trials.values[:, rows, :width][:, usable])
        correlations = theirs @ _unit_vectors(here.values[..., :width][:, usable]).T
        spread = 1 / math.sqrt(_INDEPENDENT * usable.sum())
        if len(middles) >= 5 * _HOPS:  # pairs that share a noisy electrode are not independent
            spread = max(spread, 1.4826 * float(np.median(np.abs(correlations[:32]))))
        if own_middles is not None:
            correlations[np.abs(own_middles[:, None] - middles) < trials.seconds] = 0
        best = correlations.max(axis=1).clip(max=0.9999)
        found = _is_copy(best, np.arctanh(best.clip(0)) / spread)
        return [(int(i), float(middles[correlations[i].argmax()])) for i in np.flatnonzero(found)]

    def _everywhere(self, pairs: tuple[Pair, ...], seconds: float) -> tuple[Array, Ripples]:
        """Return the middles and the ripples of overlapping segments that cover the recording."""
        if (pairs, seconds) not in self._searched:
            length, size = round(seconds * self.sfreq), self._data.shape[2]
            within = np.arange(0, max(1, size - length + 1), max(1, length // _HOPS))
            within = np.union1d(within, [max(0, size - length)])
            starts = np.add.outer(np.arange(len(self._data)) * size, within).ravel()
            ripples = measure_ripples(self._signals(pairs), pairs, self.sfreq, starts, seconds)
            self._searched = {(pairs, seconds): (starts / self.sfreq + seconds / 2, ripples)}
        return self._searched[pairs, seconds]

    def _has(self, pair: Pair) -> bool:
        return all(self._row(name) is not None for name in pair if name)

    def _row(self, name: str) -> int | None:
        return index_of(name, self._names)

    def _signals(self, pairs: Sequence[Pair]) -> Array:
        """Return (pairs, samples), with the stretches laid end to end."""

        def channel(name: str) -> Array | float:
            return self._data[:, self._row(name)].ravel() if name else 0.0

        return np.nan_to_num([channel(first) - channel(second) for first, second in pairs])


def _unit_vectors(values: Array) -> Array:
    """Take out what all segments share, such as a line of the mains, and scale each to length 1."""
    values = values.astype(np.float32)
    if len(values) >= _FEWEST_TO_AVERAGE:
        values -= values.mean(axis=0)
    values -= values.mean(axis=1, keepdims=True)
    # Nearly constant ripples, as of a test signal, get a short vector that matches nothing.
    floor = 2 * math.sqrt(values.shape[1])
    return values / np.maximum(np.linalg.norm(values, axis=1, keepdims=True), floor)


def _is_copy(correlations: Array, distances: Array) -> Array:
    bars = (_SURE, _LIKELY, _FAINT)
    sure, likely, faint = ((correlations > r) & (distances > z) for r, z in bars)
    if sure.sum() >= _ENOUGH_SURE:
        return likely
    if likely.sum() >= max(_ENOUGH_SURE, _MANY_LIKELY * len(likely)):
        return faint
    return sure & (correlations > _SURE_ALONE)

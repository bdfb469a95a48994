"""Finds copies of fingerprinted EEG in a recording, whether exact or processed."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.identity.fingerprint import Fingerprint, order_bits
from bcigui.eeg.identity.ripples import Pair, Ripples, choose_pairs, measure_ripples
from bcigui.eeg.recording import Recording

# Exact copies:
_SAME_RATE = 0.02  # relative; formats without a stated rate give a slightly different one
_FEWEST_FLIPS = 10  # from bit to bit of a key; with fewer it is a drift or a blink like any other
_MOST_REPEATS = 100  # a key that occurs more often comes from a periodic signal
_REACH = 40  # bytes, about 3 s; how far from a hit the comparison goes
_MOST_BYTES = 512  # of a stretch are enough to tell whether it is distinctive
_LONGEST_PERIOD = 50  # bits, about 0.5 s
_LEAST_SURPRISE = 40  # bits; other EEG reproduces so many about once in 2⁴⁰ tries

# Processed copies:
_SEGMENT = (0.5, 3.0)  # s, at least and at most
_HOPS = 10  # per segment, at which a recording is searched
_INDEPENDENT = 0.45  # of the frequencies; a Hann window makes neighbours alike
# (correlation, its distance from that of unrelated EEG in standard deviations)
_SURE, _LIKELY, _FAINT = (0.5, 6.5), (0.25, 4.5), (0.18, 3.5)
_SURE_ALONE = 0.8  # for a single trial: two artifacts can look somewhat alike
_ENOUGH_SURE = 3  # trials, after which the likely ones count too
_MANY_LIKELY = 0.4  # of the trials, after which the faint ones count too, as under a Laplacian
_FEWEST_TO_AVERAGE = 8


@dataclass(frozen=True)
class Copy:
    """The samples `first` to `stop` of a recording are those `shift` samples later in another."""

    first: int
    stop: int
    shift: int


class CopyFinder:
    """Compares one recording with any number of fingerprints, its own included.

    First, 64 bits from a few channels serve as a key, which is looked up at every sample of the
    recording. Each hit suggests how the two are aligned. Then all shared channels are compared at
    that alignment, and a copy is a stretch in which no bit is contradicted.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._keys: dict[tuple[object, ...], tuple[Array, Array]] = {}

    def copies_of(self, other: Fingerprint, own: bool = False) -> list[Copy]:
        """Return the stretches that repeat `other`. In its `own`, only earlier samples count."""
        if abs(self._recording.sfreq / other.sfreq - 1) > _SAME_RATE:
            return []
        theirs, ours = self._shared_channels(other)
        if not theirs:
            return []
        shifts, places = self._hits(other, theirs, ours)
        wanted = shifts < -other.sfreq / 2 if own else np.ones(len(shifts), bool)
        # Copied epochs have an alignment each. Beyond that many, the weakest are there by chance.
        most = 100 + 2 * len(self._recording.events)
        return [
            copy
            for shift, near in _alignments(shifts[wanted], places[wanted])[:most]
            for copy in self._compare(other, theirs, ours, shift, near)
        ]

    def _shared_channels(self, other: Fingerprint) -> tuple[list[int], list[int]]:
        """Return the rows, there and here, of the channels that both have and that are not flat."""
        names, data = self._recording.names, self._recording.data
        glimpse = data[:, :: max(1, data.shape[1] // 256)]
        alive = np.count_nonzero(glimpse[:, 1:] > glimpse[:, :-1], axis=1)
        pairs = [
            (i, row)
            for i, name in enumerate(other.channels)
            if (row := index_of(name, names)) is not None and alive[row] and other.known[i].any()
        ]
        return [i for i, _ in pairs], [row for _, row in pairs]

    def _hits(self, other: Fingerprint, theirs: list[int], ours: list[int]) -> tuple[Array, Array]:
        """Return the shift of each key that both have, and its byte in the fingerprint."""
        count = min(4, len(ours))
        chosen = [(2 * k + 1) * len(ours) // (2 * count) for k in range(count)]  # evenly spread
        keys, samples = self._sorted_keys(tuple(ours[k] for k in chosen), other.step, other.lag)
        wanted = _keys(other.rises[[theirs[k] for k in chosen]], 1)
        first, stop = (np.searchsorted(keys, wanted, side) for side in ("left", "right"))
        lively = np.bitwise_count(wanted ^ (wanted >> 1)) >= _FEWEST_FLIPS
        counts = np.where(lively & (stop - first <= _MOST_REPEATS), stop - first, 0)
        places = np.repeat(np.arange(len(wanted)), counts)
        nth = np.arange(len(places)) - (np.cumsum(counts) - counts)[places]
        return places * other.byte_span - samples[first[places] + nth], places

    def _sorted_keys(self, rows: tuple[int, ...], step: int, lag: int) -> tuple[Array, Array]:
        """Return the keys that start at each sample in rising order, and those samples."""
        if (rows, step, lag) not in self._keys:
            data = self._recording.data
            rises = np.array([data[row, lag:] > data[row, :-lag] for row in rows], np.uint8)
            n = max(0, rises.shape[1] - 7 * step)
            bytes_ = np.zeros((len(rows), n), np.uint8)
            for bit in range(8):
                bytes_ = 2 * bytes_ + rises[:, bit * step : bit * step + n]
            keys = _keys(bytes_, 8 * step)
            order = np.argsort(keys)
            keys.sort()
            self._keys = {(rows, step, lag): (keys, order)}  # one set bounds the memory
        return self._keys[rows, step, lag]

    def _compare(
        self, other: Fingerprint, theirs: list[int], ours: list[int], shift: int, near: range
    ) -> Iterator[Copy]:
        """Yield the copies at one alignment, in and around the fingerprint's bytes `near`."""
        data, span = self._recording.data, other.byte_span
        first = max(near.start - _REACH, 0, -(-shift // span))
        last_sample = data.shape[1] - 1 - other.lag + other.step + shift
        stop = min(near.stop + _REACH, other.known.shape[1], last_sample // span)
        rises, known = order_bits(data, first * span - shift, stop - first, other.step, other.lag)
        rises, known = rises[ours], known[ours] & other.known[theirs, first:stop]
        contradicted = (rises ^ other.rises[theirs, first:stop]) & known > 0
        # One channel in ten may have been changed, for instance interpolated.
        changed = contradicted.mean(axis=1) > max(0.25, 4 * np.median(contradicted.mean(axis=1)))
        if changed.mean() <= 0.1:
            contradicted[changed] = False
        agrees = ~contradicted.any(axis=0) & known.any(axis=0)
        for a, b in np.flatnonzero(np.diff(agrees, prepend=False, append=False)).reshape(-1, 2):
            if _is_distinctive(rises[:, a:b], known[:, a:b]):
                start, end = ((first + int(byte)) * span - shift for byte in (a, b))
                yield Copy(start - span, end + span + other.lag, shift)  # ends lie within a byte


def _keys(bytes_: Array, spacing: int) -> Array:
    """Join (channels, places) bytes into one key per place, from it and the following bytes."""
    depth = 8 // len(bytes_)
    n = max(0, bytes_.shape[1] - (depth - 1) * spacing)
    keys = np.zeros(n, np.uint64)
    for row in bytes_:
        for start in range(0, depth * spacing, spacing):
            keys <<= 8
            keys |= row[start : start + n]
    return keys


def _alignments(shifts: Array, places: Array) -> list[tuple[int, range]]:
    """Join nearby hits of one shift. Return (shift, bytes), those with the most hits first."""
    order = np.lexsort((places, shifts))
    shifts, places = shifts[order], places[order]
    breaks = np.flatnonzero((np.diff(shifts) != 0) | (np.diff(places) > 2 * _REACH)) + 1
    groups = sorted(
        itertools.pairwise([0, *breaks.tolist(), len(shifts)]), key=lambda g: g[0] - g[1]
    )
    return [(int(shifts[a]), range(places[a], places[b - 1] + 1)) for a, b in groups if b > a]


def _is_distinctive(rises: Array, known: Array) -> bool:
    """Say whether these bits could not have agreed by chance.

    A drift, mains hum or a test signal looks the same in any recording, and a channel that follows
    another adds nothing. So a channel counts only the bits that can be predicted neither from its
    own bits one period earlier nor from another channel.
    """
    if rises.shape[1] < 3:
        return False
    rises, known = rises[:, :_MOST_BYTES], known[:, :_MOST_BYTES]
    surprise = _misses_from_other_channels(rises, known)
    if surprise.sum() >= _LEAST_SURPRISE:
        surprise = np.minimum(surprise, _misses_from_the_past(rises, known))
    return bool(surprise.sum() >= _LEAST_SURPRISE)


def _misses_from_other_channels(rises: Array, known: Array) -> Array:
    """Return in how many bits each channel differs from the most similar channel before it."""
    differences = np.bitwise_count((rises[:, None] ^ rises) & known[:, None]).sum(axis=2)
    earlier = np.tri(len(rises), k=-1, dtype=bool)
    return differences.min(axis=1, where=earlier, initial=8 * rises.shape[1])


def _misses_from_the_past(rises: Array, known: Array) -> Array:
    """Return how many bits of each channel differ from those one period earlier, at best."""
    bits, valid = (np.unpackbits(array, axis=1) for array in (rises, known))
    periods = range(1, min(_LONGEST_PERIOD, bits.shape[1] // 2) + 1)
    missed = ((bits[:, p:] ^ bits[:, :-p]) & valid[:, p:] & valid[:, :-p] for p in periods)
    misses = np.min([each.sum(axis=1) for each in missed], axis=0)
    # A sine whose period is no whole number of bits is mispredicted up to 4 % of the time.
    return np.where(misses < min(0.05 * bits.shape[1], 30), 0, misses)


class RippleFinder:
    """Takes the fingerprints of one recording's trials, and looks for those of others in it.

    It finds them even after filtering, re-referencing, resampling or cleaning.
    """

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

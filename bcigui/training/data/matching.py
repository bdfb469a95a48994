"""Finds the stretches of a recording that are copies of fingerprinted EEG.

First, 64 bits from a few channels serve as a key, which is looked up at every sample of the
recording. Each hit suggests how the two are aligned. Then all shared channels are compared at that
alignment, and a copy is a stretch in which no bit is contradicted.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.eeg.identity.fingerprint import Fingerprint, order_bits
from bcigui.eeg.recording import Recording

_SAME_RATE = 0.02  # relative; formats without a stated rate give a slightly different one
_FEWEST_FLIPS = 10  # from bit to bit of a key; with fewer it is a drift or a blink like any other
_MOST_REPEATS = 100  # a key that occurs more often comes from a periodic signal
_REACH = 40  # bytes, about 3 s; how far from a hit the comparison goes
_MOST_BYTES = 512  # of a stretch are enough to tell whether it is distinctive
_LONGEST_PERIOD = 50  # bits, about 0.5 s
_LEAST_SURPRISE = 40  # bits; other EEG reproduces so many about once in 2⁴⁰ tries


@dataclass(frozen=True)
class Copy:
    """The samples `first` to `stop` of a recording are those `shift` samples later in another."""

    first: int
    stop: int
    shift: int


class CopyFinder:
    """Compares one recording with any number of fingerprints, its own included."""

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

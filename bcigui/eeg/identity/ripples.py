"""A fingerprint of trials that survives filtering, re-referencing, resampling and ICA.

The spectrum of a few seconds of EEG is jagged, and no other stretch has the same ripples. A filter
only tilts the spectrum, which is taken out. The signals are differences between two electrodes,
which a change of the reference leaves alone, and ICA nearly so.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import match_channels
from bcigui.eeg.spectra import periodograms, segments

Pair = tuple[str, str]  # two channels; the second is "" if the recording has only one

_BAND = (2.0, 40.0)  # Hz
_MOST_PAIRS = 8
_SMOOTHING = 7  # frequencies, over which the spectrum's own course is averaged
_DEEPEST = 8.0  # dB; the dips of a spectrum go arbitrarily deep, and would outweigh the rest
_STOPPED = 30.0  # dB below the strongest frequencies: a filter has left too little there
_BATCH = 32  # segments transformed at once, few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Ripples:
    """The ripples in the spectra of some segments of a recording."""

    pairs: tuple[Pair, ...]
    seconds: float  # of each segment
    values: Array  # (segments, pairs, frequencies) in whole dB, int8
    usable: Array  # (pairs, frequencies): false where the signal is flat or filtered away


def choose_pairs(names: Sequence[str]) -> tuple[Pair, ...]:
    """Return pairs of these EEG channels: first the central ones, which a copy is sure to keep."""
    central = [names[i] for i in match_channels(("C3", "Cz", "C4"), names) if i is not None]
    neighbours = list(itertools.pairwise(name for name in names if name not in central))
    spread = neighbours[:: max(1, len(neighbours) // (_MOST_PAIRS - len(central)))]
    pairs = [*itertools.combinations(central, 2), *spread] or list(itertools.pairwise(names))
    return tuple(pairs[:_MOST_PAIRS]) or tuple((name, "") for name in names)


def measure_ripples(
    signals: Array, pairs: Sequence[Pair], sfreq: float, starts: Array, seconds: float
) -> Ripples:
    """Return the ripples of the `pairs`' signals, in the segments that begin on these samples."""
    from scipy.ndimage import uniform_filter1d

    length = round(seconds * sfreq)
    steps = np.diff(signals, prepend=signals[:, :1]).astype(np.float32)  # evens the spectrum out
    steps = np.pad(steps, ((0, 0), (0, max(0, length - steps.shape[1]))))
    pieces, starts = segments(steps, length, 1), starts.clip(0, steps.shape[1] - length)
    first, stop = (max(1, round(edge * seconds)) for edge in _BAND)
    batches = (pieces[:, starts[at : at + _BATCH]] for at in range(0, len(starts), _BATCH))
    power = np.concatenate(
        [periodograms(b.swapaxes(0, 1), sfreq)[..., first:stop] for b in batches]
    )
    levels = 10 * np.log10(power + np.float32(1e-20))
    usual = levels.mean(axis=0)
    usable = usual > np.maximum(np.percentile(usual, 90, axis=1, keepdims=True) - _STOPPED, -150)
    ripples = (levels - uniform_filter1d(levels, _SMOOTHING)).clip(-_DEEPEST, _DEEPEST)
    return Ripples(tuple(pairs), seconds, ripples.round().astype(np.int8), usable)

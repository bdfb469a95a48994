"""Shrinks each recording as it is read, so that only one is ever in memory at its full rate."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bcigui.decoding.live.blanking import blanked_samples
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.filters import BLOCK_OUTPUTS, HoldInvalid, Resampler, StreamFilter, butterworth
from bcigui.eeg.identity.fingerprint import Fingerprint, take_fingerprint
from bcigui.eeg.recording import Recording
from bcigui.training.data.copies import Copy, CopyFinder, RippleFinder
from bcigui.training.data.labelling import Span
from bcigui.training.data.parallel import in_parallel, n_threads
from bcigui.training.settings import TrainingSettings, given_band

_LOWEST_RATE = 125.0  # Hz; all that the methods look at lies below 40 Hz
_CHUNK = 2**17  # values converted at once, few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class ReducedFile:
    """A recording's usable channels at the working rate."""

    header: Recording  # without its samples
    channels: list[Channel]
    data: Array  # (stretches, channels, samples) at `sfreq`; a stretch is the run, or one epoch
    sfreq: float
    fingerprint: Fingerprint
    copies: list[tuple[int, Copy]]  # what it repeats, with the number of the file that came first

    @cached_property
    def ripple_finder(self) -> RippleFinder:
        names = [channel.name if channel.type == "eeg" else "" for channel in self.channels]
        return RippleFinder(self.data, names, self.sfreq)

    def middles(self, spans: Sequence[Span]) -> Array:
        """Return the middle of each span of the recording's samples, in s of the reduced data."""
        return np.mean(np.reshape(spans, (-1, 2)), axis=1) / self.samples_per_second

    @property
    def samples_per_second(self) -> float:
        """The recording's rate, but for the rounding of each epoch's length in the reduction."""
        return self.header.n_samples / (len(self.data) * self.data.shape[2]) * self.sfreq


def reduce_files(recordings: Iterable[Recording], settings: TrainingSettings) -> list[ReducedFile]:
    files: list[ReducedFile] = []
    for recording in recordings:
        files.append(reduce_next(recording, settings, files))
        del recording  # or it would stay in memory while the next one is read
    return files


def reduce_next(
    recording: Recording, settings: TrainingSettings, earlier: list[ReducedFile]
) -> ReducedFile:
    """Return one recording reduced, with what it repeats of itself and of the `earlier` files."""
    file = reduce_file(recording, settings)
    fingerprints = [*(each.fingerprint for each in earlier), file.fingerprint]
    return replace(file, copies=_copies(recording, fingerprints))


def reduce_file(recording: Recording, settings: TrainingSettings) -> ReducedFile:
    """Return one recording reduced, without looking for copies in it."""
    picks = [i for i, ch in enumerate(recording.channels) if ch.enabled and ch.type != "other"]
    factor = max(1, math.floor(recording.sfreq / lowest_rate(settings) + 0.01))
    return ReducedFile(
        recording.without_samples(),
        [recording.channels[i] for i in picks],
        _downsampled(recording, np.array(picks, int), factor),
        recording.sfreq / factor,
        take_fingerprint(recording),
        [],
    )


def lowest_rate(settings: TrainingSettings) -> float:
    """Return the least working rate. It is all that the settings mean for a reduced file."""
    return max(_LOWEST_RATE, 3.2 * band[1] if (band := given_band(settings)) else 0)


def _copies(recording: Recording, fingerprints: list[Fingerprint]) -> list[tuple[int, Copy]]:
    """Return what the recording repeats of each fingerprint. The last one is its own."""
    finder = CopyFinder(recording)
    return [
        (number, copy)
        for number, fingerprint in enumerate(fingerprints)
        for copy in finder.copies_of(fingerprint, own=fingerprint is fingerprints[-1])
    ]


def _downsampled(recording: Recording, picks: Array, factor: int) -> Array:
    """Return (stretches, picks, samples) as float32, at the rate divided by `factor`."""
    length = recording.epoching.n_samples if recording.epoching else recording.n_samples
    stretches = blanked_samples(recording).reshape(len(recording.data), -1, length).swapaxes(0, 1)
    result = np.empty((len(stretches), len(picks), -(-length // factor)), np.float32)
    is_emg = np.array([recording.channels[i].type == "emg" for i in picks], bool)
    rate = recording.sfreq
    muscle_band = butterworth((min(20, rate / 4), rate), rate)

    def convert(rows: Array) -> None:
        for stretch, into in zip(stretches, result, strict=True):
            hold, emg = HoldInvalid(), is_emg[rows]
            muscle = StreamFilter(muscle_band) if emg.any() else None
            lower, block = Resampler(rate, rate / factor), factor * BLOCK_OUTPUTS
            size = block * max(8, _CHUNK // len(rows) // block)
            for start in range(0, length, size):
                chunk = hold(stretch[picks[rows], start : start + size])
                if muscle:  # most of the EMG lies above the working rate, so take its power first
                    chunk[emg] = muscle(chunk[emg]) ** 2
                at = start // factor
                into[rows, at : at + size // factor] = lower(chunk)

    in_parallel(convert, filter(len, np.array_split(np.arange(len(picks)), n_threads())))
    return result

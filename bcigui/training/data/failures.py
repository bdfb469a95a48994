"""Finds where electrodes failed or were marked bad, and puts that into words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.decoding.live.watching.electrodes import failed_stretches
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.errors import listing
from bcigui.training.data.parallel import in_parallel
from bcigui.training.data.trials import Trials

MARKED = "marked bad"
_SHORTEST_EPOCH = 2.0  # s; a shorter one holds too little to judge an electrode by
_BLOCK_SECONDS = 0.4
_LARGE_TIMES, _LARGE_UV = 2.0, 10.0  # a block is suspicious if its steps exceed both
_STUCK_SHARE = 0.2  # of its samples equal the one before, as when an amplifier clips
_CONTEXT_SECONDS = 8.0  # on either side, for the monitor to learn what is normal and see a recovery


@dataclass(frozen=True)
class Failure:
    """A channel that is unusable from sample `first` up to `stop` of a run or of one epoch."""

    run: int
    stretch: int  # the epoch; 0 in a continuous run
    channel: int
    first: int
    stop: int
    fault: str  # `MARKED`, or what the electrode monitor calls it


def marked_channels(trials: Trials) -> list[Failure]:
    """Return the channels that the user marked, each for the whole of its run."""
    names = [channel.name for channel in trials.channels]
    return [
        Failure(number, stretch, channel, 0, run.data.shape[2], MARKED)
        for number, run in enumerate(trials.runs)
        for name in run.marked_bad
        if (channel := index_of(name, names)) is not None
        for stretch in range(len(run.data))
    ]


def failed_electrodes(trials: Trials) -> list[Failure]:
    """Return the failures that the live decoder's monitor finds in the EEG channels."""

    def search(number: int) -> list[Failure]:
        run = trials.runs[number]
        picks = [i for i in trials.eeg if index_of(trials.channels[i].name, run.marked_bad) is None]
        if not picks or run.data.shape[2] < _SHORTEST_EPOCH * trials.sfreq:
            return []
        names, found = trials.names(np.array(picks)), []
        for stretch, start, end in _suspicious_parts(run.data, picks, trials.sfreq):
            part = run.data[stretch, picks, start:end]
            found += [
                Failure(number, stretch, int(picks[row]), start + first, start + stop, fault)
                for row, first, stop, fault in failed_stretches(part, names, trials.sfreq)
            ]
        return found

    return [failure for found in in_parallel(search, range(len(trials.runs))) for failure in found]


def _suspicious_parts(
    data: Array, picks: Sequence[int], sfreq: float
) -> list[tuple[int, int, int]]:
    """Return (stretch, first, stop) for the parts of (stretches, channels, samples) worth a look.

    The monitor would need seconds for a large calibration, most of which is plainly healthy. Every
    fault shows in the steps from sample to sample: they are far larger or smaller than usual.
    """
    from scipy.ndimage import maximum_filter1d

    size = round(_BLOCK_SECONDS * sfreq)
    steps, stuck = np.swapaxes([_step_sizes(data[:, i], size) for i in picks], 0, 1)
    own = np.median(steps, axis=(1, 2), keepdims=True)
    typical = np.quantile(own, 0.5, method="lower")
    usual = own.clip(typical / 2, 1.5 * typical)  # a channel may be bad throughout
    large = steps > np.maximum(_LARGE_TIMES * usual, _LARGE_UV)
    odd = np.any(large | (steps < usual / 3) | (stuck > _STUCK_SHARE), axis=0)
    near = maximum_filter1d(odd, 2 * round(_CONTEXT_SECONDS / _BLOCK_SECONDS) + 1, axis=1)
    edges = np.argwhere(np.diff(near, axis=1, prepend=False, append=False)).reshape(-1, 4)
    return [(stretch, a * size, (b + 1) * size) for stretch, a, _, b in edges.tolist()]


def _step_sizes(signal: Array, size: int) -> tuple[Array, Array]:
    """Return the RMS step and the share of zero steps in each block of (stretches, samples)."""
    steps = np.diff(signal)
    steps = steps[:, : steps.shape[1] // size * size].reshape(len(steps), -1, size)
    return np.sqrt(np.vecdot(steps, steps) / size), np.count_nonzero(steps == 0, axis=2) / size


def affected(trials: Trials, failures: Sequence[Failure]) -> Array:
    """Return (trials, channels): whether a failure reaches into the trial's window."""
    result = np.zeros((len(trials.labels), len(trials.channels)), bool)
    run_of, (start, stop) = trials.run_of, trials.span(trials.window)
    for failure in failures:
        run = trials.runs[failure.run]
        hit = (run.onsets + start < failure.stop) & (run.onsets + stop > failure.first)
        if run.epoched:
            hit &= np.arange(len(hit)) == failure.stretch
        result[run_of == failure.run, failure.channel] |= hit
    return result


def name_of(trials: Trials, channel: int) -> str:
    """Return a channel's name for a sentence, without the dots that pad it in some EDF files."""
    return trials.channels[channel].name.rstrip(".")


def describe(trials: Trials, failures: Sequence[Failure]) -> str:
    """Return a phrase such as `C3 (noisy at 15–80 s of "run1.edf") and Cz (flat …)`."""
    phrases = []
    for channel in dict.fromkeys(failure.channel for failure in failures):
        own = [failure for failure in failures if failure.channel == channel]
        faults = listing(dict.fromkeys(failure.fault for failure in own))
        runs = dict.fromkeys(failure.run for failure in own)
        places = [_place(trials, [f for f in own if f.run == run]) for run in runs]
        phrases.append(f"{name_of(trials, channel)} ({faults} {listing(places, most=4)})")
    return listing(phrases, most=len(phrases))


def _place(trials: Trials, failures: Sequence[Failure]) -> str:
    """Say where in their run these failures of one channel lie."""
    run, rate = trials.runs[failures[0].run], trials.sfreq
    if failures[0].fault == MARKED:
        return f'in "{run.name}"'
    if run.epoched:
        return f'in {len({f.stretch for f in failures})} of the epochs of "{run.name}"'
    spans = (f"{f.first // rate:.0f}–{-(-f.stop // rate):.0f} s" for f in failures)
    return f'at {listing(spans, most=4)} of "{run.name}"'

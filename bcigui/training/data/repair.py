"""Finds where electrodes failed or were marked bad, and rebuilds them from the others."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.live.corrections import rebuilding_matrix
from bcigui.decoding.live.electrodes import failed_stretches
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.data.parallel import in_parallel
from bcigui.training.data.trials import Trials

MARKED = "marked bad"
_SHORTEST_EPOCH = 2.0  # s; a shorter one holds too little to judge an electrode by
_BLOCK_SECONDS = 0.4
_LARGE_TIMES, _LARGE_UV = 2.0, 10.0  # a block is suspicious if its steps exceed both
_STUCK_SHARE = 0.2  # of its samples equal the one before, as when an amplifier clips
_CONTEXT_SECONDS = 8.0  # on either side, for the monitor to learn what is normal and see a recovery

_REBUILDING_BAND = (8.0, 30.0)  # in which a channel is predicted from the others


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


@dataclass(frozen=True, eq=False)
class Repaired:
    """The trials that are left, and what was done to them."""

    trials: Trials
    dropped: dict[str, str]  # channel → why it is left out altogether
    rebuilt: tuple[str, ...]
    warnings: list[Notice]


def repair(trials: Trials, detect: bool) -> Repaired:
    """Deal with the channels that are marked bad and, with `detect`, with those that failed.

    A channel that is bad in most trials is left out, and so is a trial in which half the channels
    are bad. Everything else is rebuilt, in place.
    """
    at_times, throughout = _detected(trials) if detect else ([], {})
    trials = trials.without_channels(throughout) if throughout else trials
    failures = marked_channels(trials) + at_times
    if not failures:
        return Repaired(trials, throughout, (), [])
    bad = affected(trials, failures)
    hopeless = _hopeless_channels(trials, failures, bad)
    dropped = {trials.channels[f.channel].name: f.fault for f in failures if f.channel in hopeless}
    remaining = trials.without_channels(dropped)
    lost = bad[:, remaining.eeg].mean(axis=1) >= 0.5
    mendable = [failure for failure in failures if failure.channel not in hopeless]
    if mendable and not lost.all():
        _rebuild(remaining, mendable, bad, lost)
    rebuilt = tuple(dict.fromkeys(trials.channels[failure.channel].name for failure in mendable))
    warnings = _warnings(trials, failures, hopeless, int(lost.sum()))
    return Repaired(remaining.only(~lost), throughout | dropped, rebuilt, warnings)


def _detected(trials: Trials) -> tuple[list[Failure], dict[str, str]]:
    """Return the failures that spare some trials, and name → fault of those that spare none."""
    failures = failed_electrodes(trials)
    shares = affected(trials, failures).mean(axis=0)
    throughout = {
        trials.channels[f.channel].name: f.fault for f in failures if shares[f.channel] == 1
    }
    at_times = [failure for failure in failures if 0 < shares[failure.channel] < 1]
    return at_times, throughout if len(throughout) < len(trials.eeg) else {}


def _hopeless_channels(trials: Trials, failures: Sequence[Failure], bad: Array) -> set[int]:
    """Return the channels that are bad in most trials, and bad EOG and EMG channels."""
    mostly = {int(channel) for channel in trials.eeg if bad[:, channel].mean() > 0.5}
    if len(mostly) == len(trials.eeg):
        if all(failure.fault == MARKED for failure in failures) and bad[:, trials.eeg].all():
            raise BciguiError("Every EEG channel is marked bad. Inspect the run, and unmark some.")
        mostly = set()  # the amplifier was out for most of the time: keep the trials that it got
    return mostly | {failure.channel for failure in failures if failure.channel not in trials.eeg}


def _rebuild(trials: Trials, failures: Sequence[Failure], bad: Array, lost: Array) -> None:
    eeg = trials.eeg.tolist()
    covariances = trials.covariances(_REBUILDING_BAND, trials.window, trials.eeg)
    covariances /= np.trace(covariances, axis1=1, axis2=2)[:, None, None] + 1e-30  # none dominates
    for channel in {failure.channel for failure in failures}:
        healthy = ~bad[:, channel] & ~lost
        covariance = covariances[healthy if healthy.any() else ~lost].mean(axis=0)
        for run, stretch in {(f.run, f.stretch) for f in failures if f.channel == channel}:
            here = [
                replace(failure, channel=eeg.index(failure.channel))
                for failure in failures
                if (failure.run, failure.stretch) == (run, stretch)
            ]
            data = trials.runs[run].data[stretch]
            data[channel] = _rebuilt_row(data[eeg], eeg.index(channel), here, covariance)


def _rebuilt_row(data: Array, row: int, failures: Sequence[Failure], covariance: Array) -> Array:
    """Return a row of (channels, samples), predicted from the healthy ones wherever it failed.

    It is the steps from sample to sample that are replaced. The row then has no jump where a
    failure starts or ends, which would ring in every filter.
    """
    steps = np.diff(data[row].astype(float), prepend=0)
    edges = sorted({min(edge, len(steps)) for f in failures for edge in (f.first, f.stop + 1)})
    for first, stop in itertools.pairwise(edges):
        failed = [f.channel for f in failures if f.first <= first <= f.stop]
        if row in failed:
            weights = rebuilding_matrix(covariance, np.isin(np.arange(len(data)), failed))[row]
            before = weights @ data[:, first - 1] if first else 0.0
            steps[first:stop] = np.diff(weights @ data[:, first:stop], prepend=before)
    return np.cumsum(steps)


def _warnings(
    trials: Trials, failures: Sequence[Failure], hopeless: set[int], n_lost: int
) -> list[Notice]:
    marked = [failure for failure in failures if failure.fault == MARKED]
    found = [failure for failure in failures if failure.fault != MARKED]
    cost = f"This cost {n_lost or 'none'} of the {len(trials.labels)} trials"
    cost += ", in which half the electrodes or more were bad." if n_lost else "."
    warnings = []
    for code, heading, own in (
        ("marked_bad", "Channels that you marked", marked),
        ("electrode_failed", "Electrodes failed during the recording", found),
    ):
        if own:
            treated = _treatment(trials, {failure.channel for failure in own}, hopeless)
            warnings.append(Notice(code, f"{heading}: {describe(trials, own)}. {treated} {cost}"))
    return warnings


def _treatment(trials: Trials, channels: set[int], hopeless: set[int]) -> str:
    sentences = {
        "Rebuilt there from the other electrodes": channels - hopeless,
        "Left out altogether": channels & hopeless,
    }
    return " ".join(
        f"{text}: {listing(name_of(trials, channel) for channel in sorted(which))}."
        for text, which in sentences.items()
        if which
    )

"""Saves a run in which an electrode failed, by rebuilding that electrode from the others."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.live.correcting.rebuilding import rebuilding_matrix
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.data.failures import (
    MARKED,
    Failure,
    affected,
    describe,
    failed_electrodes,
    marked_channels,
    name_of,
)
from bcigui.training.data.trials import Trials

_BAND = (8.0, 30.0)  # in which a channel is predicted from the others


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
    covariances = trials.covariances(_BAND, trials.window, trials.eeg)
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

"""Bad channels, eye artifacts and outlying trials. No label decides what is bad."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.live.reference import SignalReference, measure_reference
from bcigui.decoding.live.symptoms import bad_eeg_channels
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, Notice
from bcigui.training.data.collecting import Collection, check_counts
from bcigui.training.data.parallel import in_parallel
from bcigui.training.data.repair import repair
from bcigui.training.data.trials import RunSignals, Trials
from bcigui.training.settings import TrainingSettings

_BROAD_BAND = (5.0, 30.0)
_EYE_BAND = (0.5, 8.0)
_PIECE_SECONDS, _REFERENCE_SECONDS = 10, 400  # more would hardly change the reference's covariance
_ALL_FLAT = "Every EEG channel is flat. Check the amplifier and the channel types."


@dataclass(frozen=True, eq=False)
class Cleaned:
    """The trials to train on, and what cleaning did to them."""

    trials: Trials
    dropped: dict[str, str]  # channel → why it is left out
    rebuilt: tuple[str, ...]  # channels that were rebuilt for part of the time
    warnings: list[Notice]
    reference: SignalReference | None  # the healthy signal, which the live guard compares with
    eog_weights: Array | None  # (EOG channels, EEG channels), if eye artifacts were removed


def clean(collection: Collection, settings: TrainingSettings) -> Cleaned:
    """Rebuild or leave out bad channels, and remove eye artifacts. The samples change in place."""
    _check_signals(collection.trials)
    repaired = repair(collection.trials, detect=settings.drop_bad_channels)
    warnings = [*collection.warnings, *repaired.warnings]
    check_counts(repaired.trials.labels.tolist(), repaired.trials.classes, warnings)
    trials, bad = without_bad_channels(repaired.trials, settings.drop_bad_channels)
    reference = measure_reference(_sample(trials), trials.names(trials.eeg), trials.sfreq)
    eog_weights = None
    if settings.regress_eog and len(trials.of_type("eog")):
        trials, eog_weights = regress_eog(trials)
    return Cleaned(
        trials, repaired.dropped | bad, repaired.rebuilt, warnings, reference, eog_weights
    )


def _sample(trials: Trials) -> Iterator[Array]:
    """Yield pieces of the EEG from all over the runs, a few minutes in all."""
    size = round(_PIECE_SECONDS * trials.sfreq)
    pieces = [
        stretch[:, first : first + size]
        for run in trials.runs
        for stretch in run.data
        for first in range(0, stretch.shape[1], size)
    ]
    seconds = sum(piece.shape[1] for piece in pieces) / trials.sfreq
    return (piece[trials.eeg] for piece in pieces[:: math.ceil(seconds / _REFERENCE_SECONDS)])


def trial_powers(trials: Trials) -> Array:
    """Return the broad-band power of each trial on each EEG channel."""
    return trials.remember(
        "powers",
        lambda: trials.measure(
            Power(log=False), trials.eeg, trials.span(trials.window), trials.band_pass(_BROAD_BAND)
        ),
    )


def far_above(values: Array) -> float:
    """Return the limit for an outlier: P90 + 3·(P90 − P10), where P is a percentile."""
    low, high = np.percentile(values, [10, 90])
    return float(high + 3 * (high - low))


def without_bad_channels(trials: Trials, drop: bool) -> tuple[Trials, dict[str, str]]:
    """Return the trials without the channels that are bad throughout, and each name → its fault.

    `repair` has followed the electrodes over time, which it cannot do in short epochs.
    """
    _check_signals(trials)
    if not drop:
        return trials, {}
    names = trials.names(trials.eeg)
    faults = bad_eeg_channels(list(_sample(trials)), names, trials.sfreq)
    if len(faults) == len(names):  # then it is the amplifier, and no choice of channels helps
        if set(faults.values()) == {"flat"}:
            raise BciguiError(_ALL_FLAT)
        return trials, {}
    bad = {names[row]: fault for row, fault in faults.items()}
    return trials.without_channels(bad) if bad else trials, bad


def _check_signals(trials: Trials) -> None:
    first, *others = trials.eeg
    if not any(np.ptp(run.data[:, i], axis=-1).any() for i in trials.eeg for run in trials.runs):
        raise BciguiError(_ALL_FLAT)
    if others and all(
        np.array_equal(run.data[:, i], run.data[:, first]) for i in others for run in trials.runs
    ):
        raise BciguiError(
            "Every EEG channel holds the same signal. Switch off the amplifier's test signal, "
            "check the reference electrode, and record again."
        )


def regress_eog(trials: Trials) -> tuple[Trials, Array]:
    """Subtract from the EEG, in place, what the EOG explains; return the (EOG, EEG) weights."""
    eeg, eog = trials.eeg, trials.of_type("eog")
    n, span = len(eog), trials.span(trials.extent)
    total = trials.measure(
        lambda cut: cut[:, :n] @ cut.swapaxes(1, 2),
        np.r_[eog, eeg],
        span,
        trials.band_pass(_EYE_BAND),
    ).sum(axis=0)
    weights = np.linalg.lstsq(total[:, :n], total[:, n:], rcond=1e-8)[0]

    def subtract(run: RunSignals) -> None:
        eyes = run.data[:, eog].astype(float)
        for channel, column in zip(eeg, weights.T, strict=True):
            run.data[:, channel] -= column @ eyes

    in_parallel(subtract, trials.runs)
    return replace(trials), weights  # a copy forgets what was computed from the old samples


def without_outliers(trials: Trials, among: Array, rule: str) -> Array:
    """Return the trials of `among` whose power is no outlier. No class loses more than half."""
    if rule == "off":
        return among
    power = trial_powers(trials).mean(axis=1)[among]
    limit = far_above(power) if rule == "threshold" else np.percentile(power, 95)
    keep, labels = power <= limit, trials.labels[among]
    for k in np.unique(labels):
        keep[labels == k] |= power[labels == k] <= np.median(power[labels == k])
    return among[keep]

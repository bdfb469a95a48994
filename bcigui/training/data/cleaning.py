"""Bad channels, eye artifacts and outlying trials. None of this looks at a label."""

from dataclasses import replace

import numpy as np

from bcigui.decoding.algorithms.features import Power
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.training.data.trials import Trials

_BROAD_BAND = (5.0, 30.0)
_EYE_BAND = (0.5, 8.0)
_FLAT = 1e-4  # of the median channel's power
_UNSTABLE_SHARE = 0.2  # of the trials
_ALL_FLAT = "Every EEG channel is flat. Check the amplifier and the channel types."


def trial_powers(trials: Trials) -> Array:
    """Return the broad-band power of each trial on each EEG channel."""
    return trials.remember(
        "powers",
        lambda: trials.measure(
            Power(log=False), trials.eeg, trials.span(trials.window), trials.band_pass(_BROAD_BAND)
        ),
    )


def far_above(values: Array) -> float:
    """Return P90 + 3·(P90 − P10)."""
    low, high = np.percentile(values, [10, 90])
    return float(high + 3 * (high - low))


def without_bad_channels(trials: Trials, drop: bool) -> tuple[Trials, dict[str, str]]:
    """Return the trials with flat and unstable channels retyped as `other`, and name → why."""
    _check_signals(trials)
    if not drop:
        return trials, {}
    powers = trial_powers(trials)
    typical = np.median(powers, axis=0)
    alive = typical > 1e-8
    if not alive.any():
        raise BciguiError(_ALL_FLAT)
    flat = ~alive | (typical < _FLAT * np.median(typical[alive]))
    # A strong rhythm may stand out from the other channels, but not tenfold in amplitude.
    usual = np.median(powers[:, ~flat])
    limit = max(min(far_above(powers[:, ~flat]), 400 * usual), 100 * usual)
    unstable = np.mean(powers > limit, axis=0) > _UNSTABLE_SHARE
    reasons = np.where(flat, "flat", np.where(unstable, "unstable", ""))
    bad = {
        name: str(why) for name, why in zip(trials.names(trials.eeg), reasons, strict=True) if why
    }
    if not bad:
        return trials, bad
    channels = [replace(ch, type="other") if ch.name in bad else ch for ch in trials.channels]
    return replace(trials, channels=tuple(channels)), bad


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
    for run in trials.runs:
        eyes = run.data[:, eog].astype(float)
        for channel, column in zip(eeg, weights.T, strict=True):
            run.data[:, channel] -= column @ eyes
    return replace(trials), weights  # a copy forgets what was computed from the old samples


def without_outliers(trials: Trials, among: Array, rule: str) -> Array:
    """Return the trials of `among` that are not too loud. No class loses more than half."""
    if rule == "off":
        return among
    loudness = trial_powers(trials).mean(axis=1)[among]
    limit = far_above(loudness) if rule == "threshold" else np.percentile(loudness, 95)
    keep, labels = loudness <= limit, trials.labels[among]
    for k in np.unique(labels):
        keep[labels == k] |= loudness[labels == k] <= np.median(loudness[labels == k])
    return among[keep]

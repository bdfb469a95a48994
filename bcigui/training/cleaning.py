"""Bad channels, eye artifacts and outlying trials. None of this looks at a label."""

from dataclasses import replace

import numpy as np

from bcigui.decoding.features import Power
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.training.trials import Trials

_BROAD_BAND = (5.0, 30.0)
_EYE_BAND = (0.5, 8.0)
_FLAT = 1e-4  # of the median channel's power
_UNSTABLE_SHARE = 0.2  # of the trials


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
    powers = trial_powers(trials)
    typical = np.median(powers, axis=0)
    alive = typical > 1e-8
    if not alive.any():
        raise BciguiError("Every EEG channel is flat. Check the amplifier and the channel types.")
    if not drop:
        return trials, {}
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


def regress_eog(trials: Trials) -> tuple[Trials, Array]:
    """Subtract from the EEG, in place, what the EOG explains; return the (EOG, EEG) weights."""
    eeg, eog = trials.eeg, trials.of_type("eog")
    covs = trials.covariances(_EYE_BAND, trials.extent, np.r_[eog, eeg])
    total, n = covs.sum(axis=0), len(eog)
    weights = np.linalg.lstsq(total[:n, :n], total[:n, n:], rcond=1e-8)[0]
    for run in trials.runs:
        for channel, column in zip(eeg, weights.T, strict=True):
            run.data[:, channel] -= column @ run.data[:, eog]
    return replace(trials), weights  # a copy forgets what was computed from the old samples


def without_outliers(trials: Trials, among: Array, rule: str) -> Array:
    """Return the trials of `among` that are not too loud. No class loses more than half."""
    if rule == "off":
        return among
    loudness = trial_powers(trials)[among].mean(axis=1)
    limit = far_above(loudness) if rule == "threshold" else np.percentile(loudness, 95)
    keep, labels = loudness <= limit, trials.labels[among]
    for k in np.unique(labels):
        keep[labels == k] |= loudness[labels == k] <= np.median(loudness[labels == k])
    return among[keep]

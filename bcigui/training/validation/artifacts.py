"""Can the eyes or the muscles alone tell the class? If so, a decoder may be reading them."""

import math
from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import Check, MuscleCheck
from bcigui.analysis.skill.assessment import works_well
from bcigui.analysis.skill.chance import SIGNIFICANCE, chance_level, cross_validated_limit
from bcigui.decoding.algorithms.csp import fit_csp
from bcigui.decoding.algorithms.features import FLOOR, log_power
from bcigui.decoding.algorithms.lda import (
    class_means,
    fit_lda,
    held_out_accuracy,
    interleaved_folds,
)
from bcigui.decoding.algorithms.matrices import powers
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.eeg.positions import standard_name
from bcigui.eeg.scalp import near_the_eyes
from bcigui.errors import listing
from bcigui.training.methods import rhythm_methods
from bcigui.training.methods.fitting import Fit, Fitter, Task
from bcigui.training.methods.search import BELOW_MUSCLE, USUAL_BAND
from bcigui.training.methods.slow_methods import temporal_kernel

_LOW_BAND = (USUAL_BAND[0], BELOW_MUSCLE)
_MIDDLE_BAND = (BELOW_MUSCLE, USUAL_BAND[1])
_HIGH_BAND = (USUAL_BAND[1], 45.0)  # above the rhythms, and below the mains
_LEAST_LEAD = 0.1  # of one accuracy over another; on few trials it takes more
_FOLDS = 5


def eye_check(task: Task, significance: float = SIGNIFICANCE) -> Check | None:
    """Decode the slow potentials of the EOG, or else of the outer frontal channels."""
    trials = task.trials
    picks = trials.of_type("eog")
    signals = picks
    if not len(picks):
        picks = trials.eeg[near_the_eyes(trials.positions(trials.eeg))]
        if not len(picks):
            return None
        signals = trials.embed(_gaze_filters(trials.positions(picks)), picks)
    kernel = temporal_kernel(trials, task.choice.window, None)
    potentials = trials.potentials(kernel, task.span[1], signals)
    check = _check(task, potentials.reshape(len(potentials), -1), picks, significance)
    # On few trials the bar is so high that eyes which could steer would pass. Those get a lower.
    labels, lenient = task.labels[task.known], 5 * SIGNIFICANCE
    lower = min(
        check.chance_limit, cross_validated_limit(len(labels), chance_level(labels), lenient)
    )
    could_steer = works_well(check.accuracy, 1 / len(task.classes))
    return replace(check, chance_limit=lower) if could_steer else check


def _gaze_filters(positions: Array) -> Array:
    """Return two filters that stand in for EOG: left minus right, and the mean of both sides."""
    x = positions[:, 0]
    sides = [np.abs(x) * side / np.abs(x[side]).sum() for side in (x < 0, x > 0) if side.any()]
    if len(sides) == 1:
        return sides[0][:, None]
    return np.column_stack([sides[0] - sides[1], (sides[0] + sides[1]) / 2])


def eye_and_muscle_checks(
    task: Task, band: Band | None, accuracy: float | None, emg_significance: float = SIGNIFICANCE
) -> tuple[Check | None, MuscleCheck]:
    """Run both checks on all trials of the task's classes, the outlying and the void ones too.

    `band` is that of the model's rhythms, if it reads any. `accuracy` is its own, if that is known.
    """
    trials = task.trials.with_voids()
    index = np.array([task.classes.index(n) if n in task.classes else -1 for n in trials.classes])
    task = replace(task, trials=trials, labels=index[trials.labels])
    in_eeg = _muscle_in_eeg(task, band, accuracy) if band else MuscleCheck()
    return eye_check(task), replace(in_eeg, emg=_emg_check(task, emg_significance))


def _emg_check(task: Task, significance: float) -> Check | None:
    """Decode the power of the EMG in the model's window."""
    picks = task.trials.of_type("emg")
    if not len(picks):
        return None
    power = task.trials.measure(lambda cut: cut.mean(axis=-1), picks, task.span)
    return _check(task, log_power(np.abs(power)), picks, significance)


def _muscle_in_eeg(task: Task, band: Band, accuracy: float | None) -> MuscleCheck:
    """Decode a high band of the EEG and, if it tells the class, ask whether the model leans on it.

    High bands are above chance for some honest subjects too, but their rhythms then do better.
    """
    is_high = sum(band) / 2 >= _HIGH_BAND[0]
    high_band = band if is_high else _HIGH_BAND
    if task.trials.sfreq / 2 <= high_band[0] + 2:
        return MuscleCheck()
    whole_cap = replace(task, choice=replace(task.choice, picks=task.trials.eeg))
    high = _band_check(whole_cap, high_band, [_tangent_lda])
    if not high.flagged:
        return MuscleCheck(high=high)
    by_anatomy = [rhythm_methods.motor_method] if rhythm_methods.suits(task) else []
    low = _band_check(task, _LOW_BAND, [_tangent_lda, *by_anatomy])
    if accuracy is None:  # without a validation, assume the worst that its band allows
        accuracy = high.accuracy if band[1] > BELOW_MUSCLE else low.accuracy
    lead = max(_LEAST_LEAD, 1 / math.sqrt(len(task.known)))
    leaning = ""
    if is_high:
        leaning = "the decoder reads that very band"
    elif high.accuracy >= low.accuracy + lead and not low.flagged:
        leaning = "that is within chance"
    elif min(high.accuracy, accuracy) >= low.accuracy + lead:
        leaning = "that is clearly less than the decoder gets"
    elif high.accuracy > low.accuracy - lead and _reaches_down(task, band):
        leaning = "that is probably the same muscle reaching down to them"
    return MuscleCheck(high=high, low=low, leaning=leaning)


def _tangent_lda(task: Task) -> Fit:
    return rhythm_methods.riemann(task, fit_lda)  # scikit-learn would take a second to load


def _band_check(task: Task, band: Band, methods: list[Fitter]) -> Check:
    """Return the held-out accuracy that the best of `methods` gets from one band of the EEG."""
    settings, choice = replace(task.settings, band=band), replace(task.choice, band=band)
    known, order, hits = task.known, task.trials.order, np.zeros(len(methods))
    for held in interleaved_folds(task.labels[known], _FOLDS):
        test, labels = known[held], task.labels.copy()
        labels[test] = -1
        fold = replace(task, labels=labels, choice=choice, settings=settings)
        hits += [np.sum(m(fold).scores[test].argmax(axis=1) == task.labels[test]) for m in methods]
    level = max(chance_level(task.labels[known]), order.guessable)
    limit = cross_validated_limit(max(1, round(len(known) * order.independent_share)), level)
    return Check(f"{band[0]:g}–{band[1]:g} Hz", float(hits.max()) / len(known), limit)


def _reaches_down(task: Task, band: Band) -> bool:
    """Say whether the sources that tell the class in the low band differ still more above it.

    Strong muscle reaches down into the rhythms' bands, but it is larger above them, both in dB and
    in µV²/Hz. A rhythm's difference fades above its band.
    """
    choice, labels = task.choice, task.labels[task.known]

    def densities(band: Band) -> Array:
        covs = task.trials.packed_covariances(band, choice.window, choice.picks)
        return covs[task.known] / (band[1] - band[0])

    covs = densities(band if band[1] <= BELOW_MUSCLE else _LOW_BAND)
    filters = fit_csp(covs, labels, 1).filters
    low = powers(covs, filters) + FLOOR
    weights = fit_lda(np.log(low), labels, shrinkage=1.0).weights  # each column sums to zero
    above = [powers(densities(each), filters) for each in (_MIDDLE_BAND, _HIGH_BAND)]
    excesses = [log_power(each / low) for each in above]
    excesses += [(each - low) / np.median(low, axis=0) for each in above]
    return all(np.sum(weights * class_means(excess, labels)) > 0 for excess in excesses)


def _check(task: Task, features: Array, picks: Array, significance: float) -> Check:
    labels = task.labels[task.known]
    limit = cross_validated_limit(len(labels), chance_level(labels), significance)
    accuracy = held_out_accuracy(features[task.known], labels)
    return Check(listing(map(standard_name, task.trials.names(picks))), accuracy, limit)

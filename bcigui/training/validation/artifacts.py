"""Can the eyes or the muscles alone tell the class? If so, a decoder may be reading them."""

from dataclasses import replace

import numpy as np

from bcigui.analysis.evidence import Check
from bcigui.analysis.skill.assessment import works_well
from bcigui.analysis.skill.chance import SIGNIFICANCE, chance_level, cross_validated_limit
from bcigui.decoding.algorithms.features import log_power
from bcigui.decoding.algorithms.lda import held_out_accuracy
from bcigui.eeg.arrays import Array
from bcigui.eeg.positions import standard_name
from bcigui.eeg.scalp import near_the_eyes
from bcigui.errors import listing
from bcigui.training.methods.fitting import Task
from bcigui.training.methods.slow_methods import temporal_kernel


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


def muscle_check(task: Task) -> Check | None:
    """Decode the power of the EMG in the model's window."""
    picks = task.trials.of_type("emg")
    if not len(picks):
        return None
    power = task.trials.measure(lambda cut: cut.mean(axis=-1), picks, task.span)
    return _check(task, log_power(np.abs(power)), picks, SIGNIFICANCE)


def eye_and_muscle_checks(task: Task) -> tuple[Check | None, Check | None]:
    """Run both checks on all trials of the task's classes, the outlying and the void ones too."""
    trials = task.trials.with_voids()
    index = np.array([task.classes.index(n) if n in task.classes else -1 for n in trials.classes])
    task = replace(task, trials=trials, labels=index[trials.labels])
    return eye_check(task), muscle_check(task)


def _check(task: Task, features: Array, picks: Array, significance: float) -> Check:
    labels = task.labels[task.known]
    limit = cross_validated_limit(len(labels), chance_level(labels), significance)
    accuracy = held_out_accuracy(features[task.known], labels)
    return Check(listing(map(standard_name, task.trials.names(picks))), accuracy, limit)

"""The table of learners. A learner is told that a trial has ended, and returns a new model.

Live runs and `apply` tell it the same, so a recorded run replays to the outputs that it stored.
For that, a learner is a pure function: whatever it remembers goes into the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcigui.decoding.algorithms.logistic import typical_rms
from bcigui.decoding.lab_decoders.classifier import windows_of
from bcigui.decoding.learning import from_labels
from bcigui.decoding.learning.state import LearningState
from bcigui.decoding.model import Branch, Model
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array

_SLOWEST_RATE = 0.03  # per trial
_HEAD_START = 4  # the centre that a model comes with counts as this many trials
_FIRST_RELEASE_RATE = 0.05
_SCALE_RATE, _LOUDEST = 0.1, 25.0  # per trial; and how many times the usual power one trial counts
_OUTSIDE = "The scores come from another program, so bcigui can neither adapt nor learn."


@dataclass(frozen=True, eq=False)
class EndedTrial:
    """What the decoder measured during a trial, and the class that was asked for."""

    features: tuple[Array, ...]  # for each branch of the model: (steps, features)
    label: str | None = None

    def means(self, model: Model) -> list[Array]:
        """Return what each branch's readout takes, averaged over the trial's steps."""
        pairs = zip(model.branches, self.features, strict=True)
        return [branch.readable(steps).mean(axis=0) for branch, steps in pairs]


@dataclass(frozen=True)
class Learner:
    """One way to treat the model during feedback."""

    title: str
    help: str
    after_trial: Callable[[Model, EndedTrial], Model] | None
    aligns: bool  # whether the decoder also aligns today's signal to the calibration's
    uses_labels: bool = False  # if not, it is never told a trial's class
    obstacle: Callable[[Model], str] = lambda model: ""  # why a model cannot use this learner

    def told(self, model: Model, trial: EndedTrial) -> Model:
        """Return what becomes of `model` when this learner is told of a trial."""
        trial = trial if self.uses_labels else replace(trial, label=None)
        return self.after_trial(model, trial) if self.after_trial else model


def scores_of(model: Model, trial: EndedTrial) -> Array:
    """Return the class scores that a model gives to a trial as a whole."""
    pairs = zip(model.branches, trial.means(model), strict=True)
    return np.sum([branch.readout(features) for branch, features in pairs], axis=0)


def recentre(model: Model, trial: EndedTrial) -> Model:
    """Keep each branch's centre at the running mean of its features. This needs no label.

    The n-th trial moves it by the share max(1/n, 0.03): it settles quickly, and then follows drift.
    """
    state = model.learning or LearningState()
    state = replace(state, n_trials=state.n_trials + 1)
    rate = max(1 / (_HEAD_START + state.n_trials), _SLOWEST_RATE)
    return replace(_moved(model, trial, rate), learning=state)


def _moved(model: Model, trial: EndedTrial, rate: float) -> Model:
    pairs = zip(model.branches, trial.means(model), strict=True)
    return replace(model, branches=tuple(branch.recentred(x, rate) for branch, x in pairs))


def learn(model: Model, trial: EndedTrial) -> Model:
    """Recentre, and fit the weights to this trial and those before it.

    A trial without one of the model's classes, as in free play, only recentres.
    """
    centred = recentre(model, trial)
    if trial.label is None or trial.label not in model.classes or learning_obstacle(model):
        return centred
    assert centred.learning
    state, label = centred.learning, model.classes.index(trial.label)
    scores = scores_of(model, trial)
    if model.classifier:
        memory = state.memory or from_labels.empty_memory(model)  # it keeps the count of trials
        state = replace(state, n_learned=state.n_learned + 1, memory=memory)
        branch = _partially_fitted(centred, trial, label, scores)
        return replace(centred, branches=(branch,), learning=state)
    pairs = zip(model.branches, trial.means(model), strict=True)
    memory = from_labels.remembered(
        state.memory or from_labels.empty_memory(model),
        np.concatenate([features - branch.readout.centre for branch, features in pairs]),
        label,
        scores,
    )
    state = replace(state, n_learned=state.n_learned + 1, memory=memory)
    return replace(centred, branches=from_labels.refitted(centred, memory), learning=state)


def _partially_fitted(model: Model, trial: EndedTrial, label: int, scores: Array) -> Branch:
    """Let a lab's classifier learn. Its scores may grow or shrink by that, so the scale follows."""
    branch, steps = model.branches[0], trial.features[0]
    assert branch.classifier
    every = max(1, round(branch.n_live / 2 / (STEP * model.sfreq)))  # overlapping by half
    windows = np.concatenate(windows_of(steps[::-every][::-1], branch.n_live))
    power = min(float(np.mean(scores**2)) / typical_rms(len(scores)) ** 2, _LOUDEST)
    scaled = branch.scaled((1 + _SCALE_RATE * (power - 1)) ** -0.5)
    return replace(scaled, classifier=branch.classifier.learned(windows, label))


def learning_obstacle(model: Model) -> str:
    """Return why a model cannot learn from targets, or "" if it can."""
    if model.score_stream:
        return _OUTSIDE
    if model.classifier and not model.classifier.can_learn:
        return (
            f'The classifier of the plug-in "{model.classifier.name}" has no partial_fit, so it '
            "cannot learn trial by trial. Adapt instead, or train again with the feedback runs."
        )
    if not model.before_key:
        return ""
    return (
        f"This model was trained on {model.paradigm}, where it predicts a key press. Learning "
        "needs trials with a target: adapt instead, or use a model of imagery."
    )


LEARNERS = {
    "keep": Learner("Keep the model", "The model stays as it was trained.", None, aligns=False),
    "adapt": Learner(
        "Adapt",
        "Follow changes of the signal. This uses no labels.",
        recentre,
        aligns=True,
        obstacle=lambda model: _OUTSIDE if model.score_stream else "",
    ),
    "learn": Learner(
        "Learn",
        "Adapt, and learn from each trial's target after the trial has been scored.",
        learn,
        aligns=True,
        uses_labels=True,
        obstacle=learning_obstacle,
    ),
}
# Recentres at a fixed rate, to replay runs whose adaptation events name no learner.
FIRST_RELEASE = replace(LEARNERS["adapt"], after_trial=partial(_moved, rate=_FIRST_RELEASE_RATE))

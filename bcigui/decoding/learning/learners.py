"""The table of learners. A learner is told that a trial has ended, and returns a new model.

Live runs and `apply` tell it the same, so a recorded run replays to the outputs that it stored.
For that, a learner is a pure function: whatever it remembers goes into the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bcigui.decoding.learning import from_labels
from bcigui.decoding.learning.state import LearningState
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array

_SLOWEST_RATE = 0.03  # per trial
_HEAD_START = 4  # the centre that a model comes with counts as this many trials
_FIRST_RELEASE_RATE = 0.05


@dataclass(frozen=True, eq=False)
class EndedTrial:
    """What the decoder measured during a trial, and the class that was asked for."""

    features: tuple[Array, ...]  # for each branch of the model: (steps, features)
    label: str | None = None

    @property
    def means(self) -> list[Array]:
        """Each branch's features, averaged over the trial's steps."""
        return [steps.mean(axis=0) for steps in self.features]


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
    pairs = zip(model.branches, trial.means, strict=True)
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
    pairs = zip(model.branches, trial.means, strict=True)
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
    pairs = zip(model.branches, trial.means, strict=True)
    memory = from_labels.remembered(
        state.memory or from_labels.empty_memory(model),
        np.concatenate([features - branch.readout.centre for branch, features in pairs]),
        label,
        scores,
    )
    state = replace(state, n_learned=state.n_learned + 1, memory=memory)
    return replace(centred, branches=from_labels.refitted(centred, memory), learning=state)


def learning_obstacle(model: Model) -> str:
    """Return why a model cannot learn from targets, or "" if it can."""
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

"""The table of learners. A learner is told that a trial has ended, and returns a new model.

Live runs and `apply` tell it the same, so a recorded run replays to the outputs that it stored.
For that, a learner is a pure function: whatever it remembers goes into the model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array


@dataclass(frozen=True, eq=False)
class EndedTrial:
    """What the decoder measured during a trial, and the class that was asked for."""

    features: tuple[Array, ...]  # for each branch of the model: (steps, features)
    label: str | None = None


@dataclass(frozen=True)
class Learner:
    """One way to treat the model during feedback."""

    title: str
    help: str
    after_trial: Callable[[Model, EndedTrial], Model] | None
    aligns: bool  # whether the decoder also aligns today's signal to the calibration's
    obstacle: Callable[[Model], str] = lambda model: ""  # why a model cannot use this learner


def recentre(model: Model, trial: EndedTrial) -> Model:
    """Move each branch's centre a little towards the trial's features. This needs no label."""
    pairs = zip(model.branches, trial.features, strict=True)
    return replace(model, branches=tuple(b.adapted(steps.mean(axis=0)) for b, steps in pairs))


LEARNERS = {
    "keep": Learner("Keep the model", "The model stays as it was trained.", None, aligns=False),
    "adapt": Learner(
        "Adapt",
        "Follow changes of the signal. This uses no labels.",
        recentre,
        aligns=True,
    ),
}

"""What the learners remember from trial to trial. It is saved with the model."""

from dataclasses import dataclass

from bcigui.eeg.arrays import Array


@dataclass(frozen=True, eq=False)
class TrialMemory:
    """The latest labelled trials, oldest first, and the weights that learning started from.

    The features of all branches stand side by side, each less the centre that it had at the time.
    """

    prior_weights: Array  # (classes, features)
    prior_bias: Array  # (classes,)
    prior_trials: int  # how many trials those weights were trained on
    features: Array  # (trials, features)
    labels: Array  # (trials,), indices into the model's classes
    scores: Array  # (trials, classes), as they were before the trial was learned from


@dataclass(frozen=True, eq=False)
class LearningState:
    """How far a model has come since it was trained."""

    n_trials: int = 0  # that its centre has followed
    n_learned: int = 0  # whose labels it has learned from
    memory: TrialMemory | None = None

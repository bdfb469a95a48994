"""What a learner remembers from trial to trial. It is saved with the model."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class LearningState:
    n_trials: int = 0

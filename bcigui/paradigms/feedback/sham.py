"""Sham feedback: in each trial, the task is given a donor's outputs for the same target."""

from __future__ import annotations  # or `np.random` would load before the window shows

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array

_SECOND = round(1 / STEP)  # in steps
_FADE = math.exp(-STEP / 0.25)  # per step, of the jump from one source of scores to the next
_SIMULATED_STEPS, _SIMULATED_REST = 4 * _SECOND, 2 * _SECOND


class DonorTrial(NamedTuple):
    number: int  # its place among the trials of its run, from 1
    scores: Array  # (steps, classes), from its cue until a little after its end
    n_steps: int  # until its end
    is_hit: bool = False


@dataclass(frozen=True, eq=False)
class Donor:
    """A recorded run or, without `trials`, a simulated one."""

    name: str = ""  # the run's path from the study's folder
    trials: Mapping[str, Sequence[DonorTrial]] = field(default_factory=dict)  # by target
    hit_rate: float = 0.0  # of the simulated trials
    seed: int = 0

    def trial(self, classes: Sequence[str], target: str, index: int) -> DonorTrial:
        """Draw the trial for the `index`-th time that this target comes.

        If each trial were played once, two equal hit rates would show who was yoked to whom.
        """
        wanted = classes.index(target)
        rng = np.random.default_rng([self.seed, wanted, index])
        if own := self.trials.get(target):
            return own[int(rng.integers(len(own)))]
        others = [k for k in range(len(classes)) if k != wanted]
        winner = wanted if rng.random() < self.hit_rate else int(rng.choice(others))
        scores = _simulated(winner, len(classes), rng)
        return DonorTrial(0, scores, _SIMULATED_STEPS, winner == wanted)


def _simulated(winner: int, n_classes: int, rng: np.random.Generator) -> Array:
    """Return what a decoder with a window of 1 s would give for a subject who imagines `winner`."""
    n_steps = _SIMULATED_STEPS + _SIMULATED_REST
    noise = rng.normal(0, 3.5, (n_steps + _SECOND - 1, n_classes))
    noise -= noise[_SECOND : _SIMULATED_STEPS + _SECOND].mean(axis=0)  # lest it decide the trial
    effort = np.zeros(len(noise))
    effort[_SECOND + 10 : _SIMULATED_STEPS + _SECOND] = rng.uniform(0.6, 1.4)
    scores = noise + np.outer(effort, np.eye(n_classes)[winner]) * n_classes / (n_classes - 1)
    scores = np.lib.stride_tricks.sliding_window_view(scores, _SECOND, axis=0).mean(axis=-1)
    return np.asarray(scores - scores.mean(axis=1, keepdims=True))


class YokedTrial(NamedTuple):
    """What a run's record keeps of each trial, so that it replays to what was shown."""

    target: str
    donor_trial: int  # 0 if it was simulated
    first: int  # the index of its first output
    stop: int | None = None  # and of the first one after it


class Yoke:
    """Outside the trials, the subject's own outputs pass. No change of source shows as a jump."""

    def __init__(self, donor: Donor, classes: Sequence[str]) -> None:
        self.trials: list[YokedTrial] = []
        self._donor, self._classes, self._used = donor, classes, Counter[str]()
        self._trial: DonorTrial | None = None
        self._is_open = self._has_switched = False
        self._n_outputs = self._step = 0
        self._latest: Array | None = None
        self._jump = np.zeros(len(classes))

    @property
    def ending(self) -> tuple[float, bool] | None:
        """The seconds that the donor's trial took, and whether it was a hit."""
        return (self._trial.n_steps * STEP, self._trial.is_hit) if self._trial else None

    def begin(self, target: str) -> None:
        self._trial = self._donor.trial(self._classes, target, self._used[target])
        self._used[target] += 1
        self._step, self._is_open, self._has_switched = 0, True, True
        self.trials.append(YokedTrial(target, self._trial.number, self._n_outputs))

    def end(self) -> None:
        if self._is_open and self._trial:
            self._step, self._is_open, self._has_switched = self._trial.n_steps, False, True
            self.trials[-1] = self.trials[-1]._replace(stop=self._n_outputs)

    def shown(self, own: Array, on_hold: bool) -> Array:
        """Return the scores for the task. The subject's own guard holds them as ever."""
        scores = self._next_of_donor()
        scores, self._n_outputs = own if scores is None else scores, self._n_outputs + 1
        if on_hold:
            self._latest, self._jump = None, 0 * self._jump
            return own
        if self._has_switched and self._latest is not None:
            self._jump = self._latest - scores
        self._jump, self._has_switched = _FADE * self._jump, False
        self._latest = scores + self._jump
        return self._latest

    def _next_of_donor(self) -> Array | None:
        trial, step = self._trial, self._step
        if not trial:
            return None
        self._step += 1
        if self._is_open and step >= trial.n_steps:  # to and fro in the donor's last second
            reach = min(_SECOND, trial.n_steps)
            step = trial.n_steps - reach + abs((step - trial.n_steps) % (2 * reach - 1) - reach + 1)
        elif step >= len(trial.scores):
            self._trial, self._has_switched = None, True
            return None
        return np.asarray(trial.scores[step])


def shown_again(
    donor: Donor, classes: Sequence[str], trials: Sequence[YokedTrial], own: Iterable[Array]
) -> list[Array]:
    """Return what was shown in a run, from the subject's `own` outputs. Zeros are a hold."""
    yoke, shown = Yoke(donor, classes), []
    turns = [(at, name) for t in trials for at, name in ((t.first, t.target), (t.stop, ""))]
    for index, scores in enumerate(own):
        while turns and turns[0][0] in (index, None):
            at, target = turns.pop(0)
            if at is not None:
                yoke.begin(target) if target else yoke.end()
        shown.append(yoke.shown(scores, not scores.any()))
    return shown

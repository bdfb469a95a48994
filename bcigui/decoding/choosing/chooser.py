"""Asks which class an option has, again and again, until one option is far ahead.

Which class gets which group of options is drawn anew for every question. So a person at rest
cannot favour an option, whatever the decoder puts out: the evidence that anybody is answering is
then a martingale, and reaches A times its start with a probability of at most 1/A.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bcigui.decoding.choosing.answers import KnownAnswers, Trust, best_length, joined, mean_output
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError

WAKE, SLEEP = "wake", "sleep"
FALSE_WAKINGS = 0.5  # an hour
N_CLASSES = (2, 3, 4)
# The chance, at each question, that the signal has changed, that the subject now wants something
# else, and that they have stopped answering.
_DRIFT, _CHANGE_OF_MIND, _LEAVING = 0.002, 0.001, 0.0005
_ON_WAKING = 1.0  # the odds that nobody is answering
# It may fall asleep by itself on a subject who was only unlucky. So not all is reset.
_HEAD_START = 1 / 15  # of the evidence that waking takes
_KEPT = 0.9  # of the options' weights; the rest starts from their prior again
_SURE_OF_SLEEP = 0.95
_PATIENCE = 100  # questions without a choice; an output that says nothing gives no odds either


@dataclass(frozen=True)
class Setup:
    """Who answers, and at what pace."""

    classes: tuple[str, ...]  # in the order of the scores
    validated: KnownAnswers | None = None  # in the test trials of the model's training
    cued: KnownAnswers | None = None  # in feedback since then
    seed: int | None = None
    question_time: float = 0.0  # s; 0 for this person's best
    pause_time: float = 1.0  # s
    false_wakings: float = FALSE_WAKINGS  # an hour, at most, on average


class Chooser:
    """What a menu and a speller share. They fill in their options, and what a choice does."""

    _SURE: ClassVar[float]  # an option is chosen at this probability
    # The odds that nobody is answering: at most for a choice, and at least for falling asleep.
    _FOR_A_CHOICE: ClassVar[float]
    _FOR_SLEEP: ClassVar[float]
    _options: tuple[str, ...]  # a subclass sets them before it calls `__init__`

    def __init__(self, setup: Setup) -> None:
        self._classes, n_classes = setup.classes, len(setup.classes)
        if n_classes not in N_CLASSES:
            raise BciguiError(f"Choosing takes two to four classes; this model has {n_classes}.")
        self.pause_time = setup.pause_time
        # Cued feedback does not tell the length: it ends early on a hit, or has one length only.
        self.question_time = setup.question_time or best_length(
            setup.validated, n_classes, self.pause_time
        )
        self._wake_at = 3600 / (self.question_time + self.pause_time) / setup.false_wakings
        self._trust = Trust(joined(setup.validated, setup.cued), n_classes, self.question_time)
        self._rng = np.random.default_rng(setup.seed)
        self._weights = np.outer(self._trust.prior, self._prior())  # (hypotheses, options); sum 1
        self._nobody = _ON_WAKING  # the odds that nobody is answering
        self._n_idle = 0  # questions since the last choice
        self.sleep()

    @property
    def options(self) -> tuple[str, ...]:
        """All that can be chosen once it is awake."""
        return self._options

    @property
    def question(self) -> dict[str, str]:
        """Each option, with the class to imagine for it."""
        names = self._options if self.awake else (WAKE,)
        return {name: self._classes[k] for name, k in zip(names, self._sides, strict=True)}

    @property
    def progress(self) -> dict[str, float]:
        """How near each option is to being chosen, from 0 to 1."""
        if not self.awake:
            return {WAKE: float(np.log1p(self._waking.sum()) / np.log1p(self._wake_at))}
        present = min(1.0, (1 + self._FOR_A_CHOICE) / (1 + self._nobody))
        shares = present * np.minimum(1.0, self._weights.sum(axis=0) / self._SURE)
        return dict(zip(self._options, shares.tolist(), strict=True))

    def answer(self, scores: ArrayLike) -> list[str]:
        """Weigh the decoder's (steps, classes) of this question; return what is now chosen."""
        steps = _as_steps(scores, len(self._classes))
        return self.weigh(mean_output(steps, self.question_time))

    def weigh(self, answer: Array | None) -> list[str]:
        """Weigh a question's mean output, and ask the next question. None counts for nothing."""
        chosen = []
        if answer is not None:
            weigh = self._weigh_awake if self.awake else self._weigh_in_standby
            chosen = weigh(self._trust.likelihoods(answer))
        self._ask()
        return chosen

    def sleep(self) -> None:
        """Go to standby. What has been written stays."""
        self.awake = False
        self._waking = np.zeros(len(self._weights))  # the evidence, under each hypothesis
        self._weights = np.outer(self._weights.sum(axis=1), self._prior())
        self._ask()

    def wake(self) -> None:
        """Leave standby without the subject's asking. A choice still takes their answers."""
        self._wake(self._hypotheses())
        self._ask()

    # What a menu or a speller fills in.

    def _prior(self) -> Array:
        """Return the options' probabilities before any answer."""
        raise NotImplementedError

    def _choose(self, index: int) -> None:
        """Act on a choice, and set the weights and the odds of nobody for the next one."""
        raise NotImplementedError

    def _sure(self, option: str) -> float:
        """Return the probability at which `option` is chosen."""
        return _SURE_OF_SLEEP if option == SLEEP else self._SURE

    def _may_follow(self, chosen: str, option: str) -> bool:
        """Say whether `option` may be chosen right after `chosen`, with no question between."""
        return False

    def _take_back(self) -> list[str]:
        """Undo what was chosen while the subject was asking for sleep; return the choices made."""
        return []

    # Questions and answers.

    def _ask(self) -> None:
        """Share the options among the classes so that all classes are about equally likely."""
        n_classes = len(self._classes)
        shares = self._weights.sum(axis=0).round(12) if self.awake else np.ones(1)
        groups, totals = np.zeros(len(shares), int), [0.0] * n_classes
        for option in np.lexsort((self._rng.random(len(shares)), -shares)):  # likeliest first
            # Sleep stays apart from the likeliest option, so that asking for it chooses no other.
            first = int(self._options[option] == SLEEP and totals[0] > 0)
            groups[option] = group = totals.index(min(totals[first:]), first)
            totals[group] += shares[option]
        self._sides = self._rng.permutation(n_classes)[groups]

    def _weigh_in_standby(self, likelihoods: Array) -> list[str]:
        """Shiryaev and Roberts's test: at rest, the evidence grows by 1 a question on average."""
        factors = likelihoods[:, self._sides[0]] / likelihoods.mean(axis=1)
        self._waking = (self._waking + self._hypotheses()) * factors
        if self._waking.sum() < self._wake_at:
            return []
        self._wake(self._waking / self._waking.sum())
        return [WAKE]

    def _wake(self, hypotheses: Array) -> None:
        options = _KEPT * self._weights.sum(axis=0) + (1 - _KEPT) * self._prior()
        self._weights = np.outer(hypotheses, options)
        self.awake, self._nobody, self._n_idle = True, _ON_WAKING, 0

    def _weigh_awake(self, likelihoods: Array) -> list[str]:
        # The signal may change, and the subject may change their mind or stop answering.
        before = (1 - _DRIFT - _CHANGE_OF_MIND) * self._weights
        before += _DRIFT * np.outer(self._trust.prior, self._weights.sum(axis=0))
        before += _CHANGE_OF_MIND * np.outer(self._weights.sum(axis=1), self._prior())
        after = before * likelihoods[:, self._sides]
        at_rest = before.sum(axis=1) @ likelihoods.mean(axis=1)
        self._nobody = (self._nobody + _LEAVING) * at_rest / after.sum()
        self._weights = after / after.sum()
        self._n_idle += 1
        if self._nobody > self._FOR_SLEEP or self._n_idle > _PATIENCE:
            self.awake = False
            self._waking = self._hypotheses() * self._wake_at * _HEAD_START
        return self._take_choices()

    def _take_choices(self) -> list[str]:
        chosen: list[str] = []
        while self.awake and self._nobody <= self._FOR_A_CHOICE:
            shares = self._weights.sum(axis=0)
            index = int(shares.argmax())
            option = self._options[index]
            if shares[index] < self._sure(option):
                break
            if chosen and not self._may_follow(chosen[-1], option):
                break
            if option == SLEEP:
                chosen += self._take_back()
                self.sleep()
            else:
                self._choose(index)
            chosen.append(option)
            self._n_idle = 0
        return chosen

    def _hypotheses(self) -> Array:
        """Return the hypotheses' probabilities for a waking: much may have changed in standby."""
        return (self._weights.sum(axis=1) + self._trust.prior) / 2


def _as_steps(scores: ArrayLike, n_classes: int) -> Array:
    try:
        steps = np.asarray(scores, float)
    except (TypeError, ValueError) as error:
        raise BciguiError("An answer is an array of the decoder's scores.") from error
    if steps.size and (steps.ndim != 2 or steps.shape[1] != n_classes):
        raise BciguiError(
            f"An answer has the shape (steps, {n_classes}), with a row of the decoder's scores "
            f"for every 40 ms. This one has the shape {steps.shape}."
        )
    return steps.reshape(-1, n_classes)

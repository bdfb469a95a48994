"""The one place where trials' outcomes become an accuracy, an interval and a verdict."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bcigui.analysis.skill import chance
from bcigui.analysis.skill.order import Order, examine_order
from bcigui.eeg.arrays import Array

# How the trials came to be unseen, besides the schemes of cross-validation.
FEEDBACK = "before-learning"  # each was scored before the model could learn from it
WATCHED = "watched"  # the same, and the result is looked at after every trial

FEWEST_TRIALS = 12  # below this, nothing is called above chance
_MUTUAL = ("runs", "blocks", "10x10")  # every trial is both trained on and tested
_MOST_NEEDED = 2000

# "disturbed": the guard held the output after the feedback had begun. The subject can cause that,
# for instance by clenching the jaw when the cursor goes wrong, so it counts as a miss.
# "interrupted": a pause, an abort or a silent amplifier. That is counted apart.
Void = Literal["", "disturbed", "interrupted"]
Verdict = Literal["works well", "above chance", "too few trials", "within chance", "in blocks"]


class TrialOutcome(NamedTuple):
    """The class that was asked for, and the one that the decoder gave; "" if it gave none."""

    target: str
    predicted: str
    void: Void = ""

    @property
    def hit(self) -> bool:
        return self.target == self.predicted and not self.void


@dataclass(frozen=True, eq=False)
class Assessment:
    """One set of unseen trials of one subject, and what may be said of it. `assess` makes it."""

    scheme: str
    accuracy: float  # disturbed trials count as misses
    interval: tuple[float, float]  # 95 %
    chance: float  # the chance level: what guessing gets on average
    chance_limit: float  # what guessing could reach on this many trials
    confusion: Array  # (true, predicted), of the trials that gave a class
    n_trials: int  # with the disturbed ones
    n_disturbed: int = 0
    n_interrupted: int = 0
    n_more: int = 0  # further trials that it takes to tell; 0 if these are enough
    giveaway: str = ""  # "time" or "file", if that predicts the class
    subject: str = ""

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit and not self.giveaway

    @property
    def verdict(self) -> Verdict:
        if self.giveaway:
            return "in blocks"
        if self.above_chance:
            return "works well" if works_well(self.accuracy, self.chance) else "above chance"
        return "too few trials" if self.n_more else "within chance"

    @property
    def hits(self) -> int:
        return round(self.accuracy * self.n_trials)

    @property
    def accuracy_without_voids(self) -> float | None:
        n_whole = self.n_trials - self.n_disturbed
        return self.accuracy * self.n_trials / n_whole if n_whole else None


def assess(
    outcomes: Sequence[TrialOutcome],
    classes: Sequence[str],
    scheme: str = FEEDBACK,
    *,
    subject: str = "",
    order: Order | None = None,
    repeats: int = 1,
    n_choices: int = 0,
    looks: int = 1,
) -> Assessment | None:
    """Return what the `outcomes` show, or None if none of them counts.

    They are in the order of their recording, unless that `order` is given. `repeats` is how often
    each trial was tested, and `n_choices` how many of the `classes` the decoder could name.
    `looks` is the number of results that this one may be the best of.
    """
    counted = [outcome for outcome in outcomes if outcome.void != "interrupted"]
    if not counted:
        return None
    labels = np.array([classes.index(outcome.target) for outcome in counted])
    order = order or examine_order(labels)
    n = max(1, len(counted) // repeats)  # testing a trial again does not make it two
    accuracy = sum(outcome.hit for outcome in counted) / len(counted)
    level = max(chance.chance_level(labels), order.guessable, 1 / (n_choices or len(classes)))

    def limit(n_trials: int, level: float = level) -> float:
        independent = round(n_trials * order.independent_share)
        return limit_for(scheme, independent, level, looks) if n_trials >= FEWEST_TRIALS else 1.0

    measure = chance.anytime_interval if scheme == WATCHED else chance.wilson_interval
    interval = measure(accuracy, max(1, round(n * order.independent_share)))
    # A handful of trials may all be of one class, which the next ones will not be.
    expected = level if n >= FEWEST_TRIALS else 1 / len(classes)
    is_open = accuracy <= limit(n) and (n < FEWEST_TRIALS or works_well(interval[1], level))
    return Assessment(
        scheme,
        accuracy,
        interval,
        level,
        limit(n),
        np.round(_confusion(counted, classes) / repeats).astype(int),
        n,
        n_disturbed=sum(bool(outcome.void) for outcome in counted) // repeats,
        n_interrupted=len(outcomes) - len(counted),
        n_more=_more_trials(n, accuracy, expected, limit) if is_open else 0,
        # The first few of a shuffled order may well look like blocks.
        giveaway="" if scheme == WATCHED and n < FEWEST_TRIALS else order.giveaway,
        subject=subject,
    )


def feedback_scheme(ended_as_planned: bool) -> str:
    """Return how a feedback run is judged. One that is stopped may be so because it looks good."""
    return FEEDBACK if ended_as_planned else WATCHED


def limit_for(scheme: str, n: int, level: float, looks: int = 1) -> float:
    """Return the accuracy that guessing could reach on `n` independent trials."""
    n, significance = max(n, 1), chance.SIGNIFICANCE / looks
    if scheme == WATCHED:
        return chance.anytime_limit(n, level, significance)
    if scheme in _MUTUAL:
        return chance.cross_validated_limit(n, level, significance)
    return chance.chance_limit(n, level, significance)


def works_well(accuracy: float, level: float) -> bool:
    """Return whether an accuracy is at least 60 % of the way from the chance level to 100 %."""
    return accuracy >= _working_accuracy(level) - 1e-9


def _working_accuracy(level: float) -> float:
    return level + 0.6 * (1 - level)


def _more_trials(n: int, accuracy: float, level: float, limit: Callable[..., float]) -> int:
    """Return how many more trials it takes until this accuracy would be above chance.

    An accuracy close to chance would never get there. It is taken as halfway to working well.
    """
    accuracy, total = max(accuracy, (level + _working_accuracy(level)) / 2), n + 1
    while total < _MOST_NEEDED and limit(total, level) + 1 / total > accuracy:
        total = math.ceil(1.05 * total)
    return total - n


def _confusion(outcomes: Sequence[TrialOutcome], classes: Sequence[str]) -> Array:
    counts = np.zeros((len(classes),) * 2)
    for outcome, count in Counter(outcomes).items():
        if outcome.predicted and not outcome.void:
            counts[classes.index(outcome.target), classes.index(outcome.predicted)] += count
    return counts


def bits_per_trial(hit_rate: float, n_classes: int) -> float:
    """Return Wolpaw's B = log₂N + p·log₂p + (1−p)·log₂((1−p)/(N−1)); 0 at or below chance."""
    if hit_rate <= 1 / n_classes:
        return 0.0
    miss_rate = 1 - hit_rate
    misses = miss_rate * math.log2(miss_rate / (n_classes - 1)) if miss_rate else 0.0
    return math.log2(n_classes) + hit_rate * math.log2(hit_rate) + misses


def bits_per_minute(assessment: Assessment, seconds: float) -> float:
    """Return the information transfer rate of trials that took `seconds` in all."""
    bits = bits_per_trial(assessment.accuracy, len(assessment.confusion)) * assessment.n_trials
    return 60 * bits / seconds if seconds else 0.0

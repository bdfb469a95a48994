"""The one place where trials become an accuracy, an interval and a verdict."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from bcigui.analysis.skill import chance
from bcigui.analysis.skill.order import Order, examine_order
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import RunRecord

# How the trials came to be unseen, besides the schemes of cross-validation.
FEEDBACK = "before-learning"  # each was scored before the model could learn from it
WATCHED = "watched"  # the same, and the result is looked at after every trial

FEWEST_TRIALS = 12  # below this, nothing is called above chance
_MUTUAL = ("runs", "blocks", "10x10")  # every trial is both trained on and tested
_MOST_NEEDED = 2000
_FEWEST_OF_A_SIDE, _LOOKS = 3, 5  # in the attempt task; watching a run is like so many tests
# The deviations of a run that could explain its hits without any skill.
DOUBTS = ("seen_in_training", "copy", "eyes_may_steer", "muscle_activity")

Verdict = Literal[
    "works well", "above chance", "too few trials", "within chance", "in blocks", "no proof"
]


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
    n_touched: int = 0  # paused or retuned trials that `strict` counts as misses
    n_excluded: int = 0  # trials of runs that the experimenter has unticked
    # The same without the experimenter's choices, if those could have helped: see `assess`.
    strict: "Assessment | None" = None
    doubts: tuple[str, ...] = ()  # codes of what else could explain the hits, such as the eyes
    # In the attempt task: (fired, trials) for the attempts, and for rest. `accuracy` is then the
    # mean of the detected share of the one and the quiet share of the other.
    detections: tuple[tuple[int, int], ...] = ()

    @property
    def above_chance(self) -> bool:
        holds = not self.strict or self.strict.above_chance
        return self.accuracy > self.chance_limit and holds and not (self.giveaway or self.doubts)

    @property
    def verdict(self) -> Verdict:
        if self.giveaway:
            return "in blocks"
        if self.above_chance:
            lowest = min(self.accuracy, (self.strict or self).accuracy)
            return "works well" if works_well(lowest, self.chance) else "above chance"
        if self.accuracy > self.chance_limit or "seen_in_training" in self.doubts:
            return "no proof"
        return "too few trials" if self.n_more else "within chance"

    @property
    def hits(self) -> int:
        return (
            int(np.trace(self.confusion))
            if self.detections
            else round(self.accuracy * self.n_trials)
        )

    @property
    def detection_rates(self) -> tuple[float | None, float | None]:
        """The shares of the attempts and of the rest trials in which it fired."""
        rates = [k / n if n else None for k, n in self.detections] or [None, None]
        return rates[0], rates[1]

    @property
    def accuracy_without_voids(self) -> float | None:
        n_whole = 0 if self.detections else self.n_trials - self.n_disturbed
        return self.accuracy * self.n_trials / n_whole if n_whole else None


def assess(
    trials: Sequence[Trial],
    classes: Sequence[str],
    scheme: str = FEEDBACK,
    *,
    every_run: Sequence[Sequence[Trial]] = (),
    **about: Any,
) -> Assessment | None:
    """Return what the `trials` show, or None if none of them counts.

    The verdict must also hold without the experimenter's choices: with the trials of `every_run`,
    unticked ones too, `counted_strictly`. `about` are the options of `_measure`.
    """
    plain, runs = _measure(trials, classes, scheme, **about), every_run or [trials]
    seen = [trial for run in runs for trial in run]
    strict, guessable = counted_strictly(seen), _guessable_by_bias(runs, len(classes))
    if not plain or (strict == list(trials) and not guessable):
        return plain
    n_scored, n_kept = (sum(t.void != "interrupted" for t in each) for each in (seen, trials))
    return replace(
        plain,
        n_touched=sum(a != b for a, b in zip(seen, strict, strict=True)),
        n_excluded=n_scored - n_kept,
        strict=_measure(strict, classes, scheme, guessable=guessable, **about),
    )


def assess_runs(runs: Sequence[RunRecord], excluded: Sequence[RunRecord] = ()) -> Assessment | None:
    """Return what the trials of some like feedback runs show together."""
    score = assess(
        [trial for run in runs for trial in run.trials],
        runs[-1].classes,
        feedback_scheme(_nobody_chose_the_end(runs)),
        every_run=[run.trials for run in (*runs, *excluded)],
        limb=runs[-1].limb,
    )
    doubts = tuple(code for code in DOUBTS if any(code in run.deviations for run in runs))
    return replace(score, doubts=doubts) if score and doubts else score


def shown_hit_rate(runs: Sequence[RunRecord]) -> float | None:
    """Return the share of hits that the stage showed. Under a design, that is nobody's skill."""
    shown = [trial for run in runs for trial in (run.shown if run.scored else run.trials)]
    if shown and runs[-1].limb:
        score = _measure(shown, runs[-1].classes, FEEDBACK, limb=runs[-1].limb)
        return score.accuracy if score else None
    hits = [trial.hit for trial in shown if trial.void != "interrupted"]
    return sum(hits) / len(hits) if hits else None


def _nobody_chose_the_end(runs: Sequence[RunRecord]) -> bool:
    """Return whether at least half of the trials came after the last stop."""
    n_all = n_since = 0
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        n = len(run.trials) - len(run.broken_off)
        goes_on = run.completed or not n or (following and following.continues)
        n_all, n_since = n_all + n, n_since + n if goes_on else 0
    return 2 * n_since >= n_all


def counted_strictly(trials: Sequence[Trial]) -> list[Trial]:
    """Return the trials with a miss in place of each that was broken off or retuned.

    Whoever watches a trial can tell where it is going. The first such trial stays as it is, so
    that one pause or one change of the bias costs nothing. So does its repetition, if that is
    retuned.
    """
    strict = list(trials)
    touched = [i for i, trial in enumerate(trials) if trial.retuned or trial.void == "interrupted"]
    for index in touched[1:]:
        if not (index == touched[0] + 1 and trials[index - 1].void and trials[index].retuned):
            strict[index] = Trial(trials[index].label)
    return strict


def _guessable_by_bias(runs: Sequence[Sequence[Trial]], n_classes: int) -> float:
    """Return the hit rate of a bias that follows the class with the most trials still to come.

    A run has equally many trials of each class, so that can be counted out. It starts with a
    run's first change of the bias. 0 if there was one change at most.
    """
    if sum(trial.rebiased for run in runs for trial in run) <= 1:
        return 0.0
    odds = []
    for run in runs:
        scored = [trial for trial in run if not trial.void]
        to_come, is_moved = Counter(trial.label for trial in scored), False
        for trial in scored:
            is_moved |= trial.rebiased
            odds.append(max(to_come.values()) / to_come.total() if is_moved else 1 / n_classes)
            to_come[trial.label] -= 1
    return sum(odds) / len(odds)


def _measure(
    trials: Sequence[Trial],
    classes: Sequence[str],
    scheme: str,
    subject: str = "",
    order: Order | None = None,
    repeats: int = 1,
    n_choices: int = 0,
    looks: int = 1,
    guessable: float = 0.0,
    limb: str = "",
) -> Assessment | None:
    """Test the `trials` against chance. They are as they were recorded, unless `order` is given.

    `repeats` is how often each trial was tested, and `n_choices` how many of the `classes` the
    decoder could name. `looks` is the number of results that this one may be the best of.
    """
    counted = [trial for trial in trials if trial.void != "interrupted"]
    if not counted:
        return None
    if limb:
        return _measure_detections(trials, classes, scheme, limb)
    labels = np.array([classes.index(trial.label) for trial in counted])
    order = order or examine_order(labels)
    n = max(1, len(counted) // repeats)  # testing a trial again does not make it two
    accuracy = sum(trial.hit for trial in counted) / len(counted)
    level = max(chance.chance_level(labels), order.guessable, 1 / (n_choices or len(classes)))
    level = max(level, guessable)

    def limit(n_trials: int, level: float = level) -> float:
        independent = round(n_trials * order.independent_share)
        return limit_for(scheme, independent, level, looks) if n_trials >= FEWEST_TRIALS else 1.0

    measure = chance.anytime_interval if scheme == WATCHED else chance.wilson_interval
    interval = measure(accuracy, max(1, round(n * order.independent_share)))
    # A handful of trials may all be of one class, which the next ones will not be.
    expected = level if n >= FEWEST_TRIALS else 1 / len(classes)
    if scheme == WATCHED:  # nor will a run stay as lopsided as its beginning
        expected = 1 / (n_choices or len(classes))
    is_open = accuracy <= limit(n) and (n < FEWEST_TRIALS or works_well(interval[1], level))
    return Assessment(
        scheme,
        accuracy,
        interval,
        level,
        limit(n),
        np.round(_confusion(counted, classes) / repeats).astype(int),
        n,
        n_disturbed=sum(bool(trial.void) for trial in counted) // repeats,
        n_interrupted=(len(trials) - len(counted)) // repeats,
        n_more=_more_trials(n, accuracy, expected, limit) if is_open else 0,
        # The first few of a shuffled order may well look like blocks.
        giveaway="" if scheme == WATCHED and n < FEWEST_TRIALS else order.giveaway,
        subject=subject,
    )


def _measure_detections(
    trials: Sequence[Trial], classes: Sequence[str], scheme: str, limb: str
) -> Assessment:
    """Test whether attempts were detected more often than rest. A void trial counts as wrong."""
    counted = [trial for trial in trials if trial.void != "interrupted"]
    sides = [[t.hit for t in counted if (t.label == limb) == is_limb] for is_limb in (True, False)]
    (n_attempts, n_rest), n = map(len, sides), len(counted)
    shares = [sum(hits) / len(hits) if hits else 0.5 for hits in sides]
    pairs = zip(shares, (n_attempts, n_rest), strict=True)
    low, high = np.mean([chance.wilson_interval(share, max(1, k)) for share, k in pairs], axis=0)
    fired = sum(sides[0]), n_rest - sum(sides[1])
    accuracy, limit = sum(shares) / 2, 1.0
    if is_enough := min(n_attempts, n_rest) >= _FEWEST_OF_A_SIDE and n >= FEWEST_TRIALS:
        significance = chance.SIGNIFICANCE / (_LOOKS if scheme == WATCHED else 1)
        limit = chance.detection_limit(n_attempts, n_rest, sum(fired), significance) + 1e-9
    is_open = accuracy <= limit and (not is_enough or works_well(high, 0.5))
    return Assessment(
        scheme, accuracy, (float(low), float(high)), 0.5, limit,
        _confusion(counted, classes).astype(int), n,
        n_disturbed=sum(bool(trial.void) for trial in counted),
        n_interrupted=len(trials) - n,
        n_more=max(n // 2, 25 - n) if is_open else 0,
        detections=((fired[0], n_attempts), (fired[1], n_rest)),
    )  # fmt: skip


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


def _confusion(trials: Sequence[Trial], classes: Sequence[str]) -> Array:
    counts = np.zeros((len(classes),) * 2)
    pairs = Counter((t.label, t.predicted) for t in trials if t.predicted and not t.void)
    for (label, predicted), count in pairs.items():
        counts[classes.index(label), classes.index(predicted)] = count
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

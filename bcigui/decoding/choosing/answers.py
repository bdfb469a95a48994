"""A subject's answers, and how far they can be trusted.

An answer is the decoder's mean output while the subject imagines what a question asks for. It is
taken to scatter around its class's mean. How far apart the means lie, how wide the scatter is and
the classifier's bias today are all uncertain. So there are many hypotheses, drawn around what the
known answers show, and the chooser weighs them as it goes.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array

# Seconds from a question's start. Earlier outputs still read the EEG of the pause.
FIRST_OUTPUT = 1.2
LENGTHS = (2.0, 2.5, 3.0, 3.5, 4.0)  # the seconds that a question may take
_LEAST_SHARE = 0.8  # of a question's outputs; with fewer, the amplifier has been silent
_REMEMBERED = 60  # trials; older ones say little about today

_N_HYPOTHESES = 400
_DEGREES = 8  # of the scatter's t distribution, whose tails forgive an outlier
_LARGEST = 1e6  # keeps the squares finite
_LAPSES = 0.02  # the share of questions in which the subject misreads the sign, or dozes
# Without known answers: a subject near 70 %, with a wide margin.
_USUAL_SEPARATION, _USUAL_SCATTER = 0.55, 0.8
_USUAL_COUNTS_AS = 4  # trials
# Separation by the question's length, relative to 3 s, as on the PhysioNet and Graz subjects.
_USUAL_GROWTH = np.array([0.88, 0.95, 1.0, 1.04, 1.07])
_GROWTH_COUNTS_AS = 45  # trials
_CAUTIOUS_LENGTH = 3.0  # s
_CAUTION = 0.8  # the next run is usually worse than the validation
# How widely the hypotheses vary: the logarithms of the separation and of the scatter, and the
# bias in units of the scatter. Without known answers, the first two vary by `_MORE_DOUBT` more.
_DOUBT_OF_SEPARATION, _DOUBT_OF_SCATTER, _DOUBT_OF_BIAS, _MORE_DOUBT = 0.4, 0.3, 0.8, 0.3


@dataclass(frozen=True, eq=False)
class KnownAnswers:
    """Answers in trials whose class is known and that the model had not seen, oldest first."""

    labels: Array  # (trials,), indices into the model's classes
    values: Array  # (trials, `LENGTHS`, classes)

    @classmethod
    def of(cls, times: Array, scores: Array, labels: Array) -> "KnownAnswers":
        """Return the answers in `scores`, (trials, steps, classes), at these `times` from the cue.

        A trial that ends early gives the same answer for every longer question.
        """
        spans = [(times >= FIRST_OUTPUT) & (times <= length) for length in LENGTHS]
        values = np.stack([scores[:, span].mean(axis=1) for span in spans], axis=1)
        return cls(labels, values.round(4))

    def as_record(self) -> dict[str, Any]:
        return {"labels": self.labels.tolist(), "values": self.values.tolist()}

    @classmethod
    def restored(cls, record: Any, n_classes: int) -> "KnownAnswers | None":
        """Return what `as_record` gave; None if that is damaged, or of other classes."""
        try:
            labels, values = np.array(record["labels"], int), np.array(record["values"], float)
        except (KeyError, TypeError, ValueError):
            return None
        fits = labels.ndim == 1 and values.shape == (len(labels), len(LENGTHS), n_classes)
        is_sound = fits and np.isfinite(values).all() and set(labels) <= set(range(n_classes))
        return cls(labels, values) if is_sound else None


def joined(earlier: KnownAnswers | None, later: KnownAnswers | None) -> KnownAnswers | None:
    """Return the latest answers of both."""
    if not (earlier and later):
        return earlier or later
    labels, values = np.r_[earlier.labels, later.labels], np.r_[earlier.values, later.values]
    return KnownAnswers(labels[-_REMEMBERED:], values[-_REMEMBERED:])


def mean_output(scores: Array, length: float) -> Array | None:
    """Return the answer in a question's (steps, classes); None if the output was held or stale.

    Held scores are zero, and a stale output leaves steps missing. The answer is rounded, so that
    a replay gives the same one on any computer.
    """
    if len(scores) < _LEAST_SHARE * length / STEP:
        return None
    if not (np.isfinite(scores).all() and scores.any(axis=1).all()):
        return None
    mean: Array = scores[round(FIRST_OUTPUT / STEP) - 1 :].mean(axis=0)
    return np.round(mean - mean.mean(), 4)


class Trust:
    """Hypotheses about one person's answers to questions of one length, all equally likely."""

    def __init__(self, known: KnownAnswers | None, n_classes: int, length: float) -> None:
        separations, scatters, share = _estimates(known, n_classes)
        separation, scatter = (np.interp(length, LENGTHS, each) for each in (separations, scatters))
        rng, more = np.random.default_rng(0), _MORE_DOUBT * (1 - share)
        self._scatters = scatter * rng.lognormal(0, _DOUBT_OF_SCATTER + more, _N_HYPOTHESES)
        factors = _CAUTION * rng.lognormal(0, _DOUBT_OF_SEPARATION + more, _N_HYPOTHESES)
        distances = (factors * separation * self._scatters)[:, None, None]
        biases = np.sqrt(2) * _centred(rng.standard_t(4, (_N_HYPOTHESES, 1, n_classes)))
        # (hypotheses, class imagined, class scored)
        self._means = distances * _corners(n_classes) + _DOUBT_OF_BIAS * scatter * biases
        self.prior = np.full(_N_HYPOTHESES, 1 / _N_HYPOTHESES)

    def likelihoods(self, answer: Array) -> Array:
        """Return how well each class explains the answer, (hypotheses, classes), up to a factor."""
        n = len(answer) - 1  # the scores add up to zero
        answer = np.clip(answer, -_LARGEST, _LARGEST)
        squares = np.sum((answer - self._means) ** 2, axis=2) / 2 / self._scatters[:, None] ** 2
        logs = -(_DEGREES + n) / 2 * np.log1p(squares / _DEGREES)
        logs -= n * np.log(self._scatters)[:, None]
        densities = np.exp(logs - logs.max())
        return (1 - _LAPSES) * densities + _LAPSES * densities.mean(axis=1, keepdims=True)


def best_length(known: KnownAnswers | None, n_classes: int, pause: float) -> float:
    """Return the seconds of a question that give this person the most bits a minute."""
    separations, _, share = _estimates(known, n_classes)
    if not share:
        return _CAUTIOUS_LENGTH
    rates = np.array([_bits(each, n_classes) for each in separations]) / (np.array(LENGTHS) + pause)
    return LENGTHS[int(np.argmax(rates))]


def _estimates(known: KnownAnswers | None, n_classes: int) -> tuple[Array, Array, float]:
    """Return the separation and the scatter for each length, and how much rests on `known`.

    The separation is half the distance between two classes' means, in units of the scatter.
    """
    usual = _USUAL_SEPARATION * _USUAL_GROWTH, np.full(len(LENGTHS), _USUAL_SCATTER)
    if known is None or np.bincount(known.labels, minlength=n_classes).min() < 2:
        return *usual, 0.0
    n, values = len(known.labels), _centred(known.values)
    means = np.stack([values[known.labels == k].mean(axis=0) for k in range(n_classes)])
    squares = np.sum((values - means[known.labels]) ** 2, axis=(0, 2))
    scatter = np.sqrt(squares / 2 / (n_classes - 1) / (n - n_classes)) + 1e-6
    separation = np.einsum("klk->l", means - means.mean(axis=0)) / 2 / (n_classes - 1) / scatter
    # A few trials say more about the separation than about how it grows with the length.
    typical = np.mean(separation / _USUAL_GROWTH) * _USUAL_GROWTH
    separation = typical + n / (n + _GROWTH_COUNTS_AS) * (separation - typical)
    share = n / (n + _USUAL_COUNTS_AS)
    separation = np.clip(share * separation + (1 - share) * usual[0], 0.6 * usual[0], 4.0)
    return separation, scatter**share * usual[1] ** (1 - share), share


def _bits(separation: float, n_classes: int) -> float:
    """Return the mutual information between the class and the answer."""
    noise = np.sqrt(2) * _centred(np.random.default_rng(0).standard_normal((2000, n_classes)))
    odds = np.exp((separation * _corners(n_classes)[0] + noise) * separation)
    return float(np.mean(np.log2(odds[:, 0] / odds.mean(axis=1))))


def _corners(n_classes: int) -> Array:
    """Return the classes' mean scores at a separation of 1: (1, −1) and (−1, 1) for two."""
    return 2 * _centred(np.eye(n_classes))


def _centred(scores: Array) -> Array:
    return scores - scores.mean(axis=-1, keepdims=True)

"""How far an answer can be trusted.

An answer is taken to scatter around its class's mean. How far apart the means lie, how wide the
scatter is and to which side the decoder leans today are all uncertain. So there are many
hypotheses, drawn around what the known answers show, and the chooser weighs them as it goes.
"""

import numpy as np

from bcigui.decoding.choosing.answers import LENGTHS, KnownAnswers
from bcigui.eeg.arrays import Array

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
# lean in units of the scatter. Without known answers, the first two vary by `_MORE_DOUBT` more.
_DOUBT_OF_SEPARATION, _DOUBT_OF_SCATTER, _DOUBT_OF_LEAN, _MORE_DOUBT = 0.4, 0.3, 0.8, 0.3


class Trust:
    """Hypotheses about one person's answers to questions of one length, all equally likely."""

    def __init__(self, known: KnownAnswers | None, n_classes: int, length: float) -> None:
        separations, scatters, share = _estimates(known, n_classes)
        separation, scatter = (np.interp(length, LENGTHS, each) for each in (separations, scatters))
        rng, more = np.random.default_rng(0), _MORE_DOUBT * (1 - share)
        self._scatters = scatter * rng.lognormal(0, _DOUBT_OF_SCATTER + more, _N_HYPOTHESES)
        factors = _CAUTION * rng.lognormal(0, _DOUBT_OF_SEPARATION + more, _N_HYPOTHESES)
        distances = (factors * separation * self._scatters)[:, None, None]
        leans = np.sqrt(2) * _centred(rng.standard_t(4, (_N_HYPOTHESES, 1, n_classes)))
        # (hypotheses, class imagined, class scored)
        self._means = distances * _corners(n_classes) + _DOUBT_OF_LEAN * scatter * leans
        self.prior = np.full(_N_HYPOTHESES, 1 / _N_HYPOTHESES)

    def likelihoods(self, answer: Array) -> Array:
        """Return how well each class explains the answer, (hypotheses, classes), up to a factor."""
        n = len(answer) - 1  # the scores add up to zero
        answer = np.clip(answer, -_LARGEST, _LARGEST)
        squares = np.sum((answer - self._means) ** 2, axis=2) / 2 / self._scatters[:, None] ** 2
        logs = -(_DEGREES + n) / 2 * np.log1p(squares / _DEGREES)
        logs -= n * np.log(self._scatters)[:, None]
        densities = np.exp(logs - logs.max())
        mixed: Array = (1 - _LAPSES) * densities + _LAPSES * densities.mean(axis=1, keepdims=True)
        return mixed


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
    centred: Array = scores - scores.mean(axis=-1, keepdims=True)
    return centred

"""Detects an attempted movement, with a threshold that rest trials seldom pass.

The evidence is the limb's mean score since `FIRST_OUTPUT`. In rest trials that the model has not
seen, that mean is taken to scatter normally, so a few dozen of them give its upper tail.
"""

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS, KnownAnswers
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array

LIMBS, RESTING = ("left", "right", "foot"), ("rest", "idle")
EARLIEST = 1.6  # s after the cue
ENOUGH_REST = 10  # trials
_FIRST = round(FIRST_OUTPUT / STEP)
_LOUDEST = 3.0  # so that no single output decides
_LAST_LOOK = 0.85  # of the false detections; the others are left for the looks before it
_EARLY = 0.5  # by this share, the threshold is higher for each second before the last look
_TOWARDS_ATTEMPTS = 0.6  # where rest and attempts lie far apart, the threshold is at least here
_LATEST_COUNTS_AS, _FADING = 3.0, 0.95  # beside a trial of the validation; and per trial since
_STEADIER = (
    0.85  # a final model's outputs scatter this much, beside those of its validation's folds
)
_UNKNOWN_SCATTER = 0.75  # a typical person's


def limb_of(classes: tuple[str, ...]) -> str:
    """Return the limb of a model of one limb against rest; "" for any other model."""
    limbs = [name for name in classes if name in LIMBS]
    return limbs[0] if len(classes) == 2 and limbs and set(classes) & set(RESTING) else ""


class Threshold:
    """`validated` are the answers of the model's validation, and `since` those in feedback."""

    def __init__(
        self,
        limb: int,
        false_rate: float,
        validated: KnownAnswers | None,
        since: KnownAnswers | None = None,
    ) -> None:
        def values(known: KnownAnswers | None, of_limb: bool) -> Array:
            if known is None:
                return np.zeros((0, len(LENGTHS)))
            return known.values[(known.labels == limb) == of_limb][..., limb]

        def steadied(rows: Array) -> Array:
            return rows + (_STEADIER - 1) * (rows - rows.mean(axis=0)) if len(rows) else rows

        self._limb, self._false_rate = limb, false_rate
        self._attempts, self._rest = (steadied(values(validated, k)) for k in (True, False))
        self._later_rest = list(values(since, False))
        self._fit()

    @property
    def n_rest(self) -> int:
        return len(self._rest) + len(self._later_rest)

    def evidence(self, scores: Array) -> Array:
        """Return for each of (steps, classes) from the cue on the way from rest (0) to enough (1).

        It is zero from a held output on. No step's value depends on a later one.
        """
        times, means = self._means(scores)
        rest, scatter, apart = (np.interp(times, LENGTHS, each) for each in self._fitted)
        early = 1 + _EARLY * (LENGTHS[-1] - times).clip(0)
        needed = np.maximum(self._factor * scatter * early, _TOWARDS_ATTEMPTS * apart)
        shares = np.nan_to_num((means - rest) / np.maximum(needed, 1e-6))
        shares = np.where(times < EARLIEST - 1e-9, shares.clip(max=0.99), shares)
        return np.r_[np.zeros(len(scores) - len(shares)), shares]

    def add_rest(self, scores: Array) -> None:
        """Take a rest trial's (steps, classes). One that was held, or is too short, is left out."""
        times, means = self._means(scores)
        if len(times) and times[-1] >= LENGTHS[0] and np.isfinite(means).all():
            self._later_rest.append(np.interp(LENGTHS, times, means))
            self._fit()

    def _means(self, scores: Array) -> tuple[Array, Array]:
        own = scores[_FIRST:]
        is_live = own.any(axis=1) & np.isfinite(own).all(axis=1)
        values = np.where(is_live, own[:, self._limb].clip(-_LOUDEST, _LOUDEST), np.nan)
        counts = np.arange(1, len(values) + 1)
        return (_FIRST + counts) * STEP, np.cumsum(values) / counts

    def _fit(self) -> None:
        """With few rest trials, Student's t makes the threshold higher."""
        from scipy.special import stdtrit

        rest, attempts = np.vstack([self._rest, *self._later_rest]), self._attempts
        later = _LATEST_COUNTS_AS * _FADING ** np.arange(len(self._later_rest))[::-1]
        weights = np.r_[np.full(len(self._rest), _FADING ** len(later)), later]
        n, mean = 3.0, np.zeros(len(LENGTHS))
        scatter, apart = mean + _UNKNOWN_SCATTER, 0 * mean
        if len(rest) >= n:
            n, mean = weights.sum() ** 2 / (weights @ weights), np.average(rest, 0, weights)
            squares = n * np.average((rest - mean) ** 2, 0, weights)
            n_more = max(len(attempts) - 1, 0) * _FADING ** len(later)
            if len(attempts) > 1 and len(self._rest):
                squares += n_more * attempts.var(axis=0, ddof=1)
                apart = (attempts.mean(axis=0) - self._rest.mean(axis=0)).clip(0)
            scatter = np.sqrt(squares / (n - 1 + n_more))
        self._factor = float(stdtrit(n - 1, 1 - _LAST_LOOK * self._false_rate)) * (1 + 1 / n) ** 0.5
        self._fitted = mean, scatter, apart

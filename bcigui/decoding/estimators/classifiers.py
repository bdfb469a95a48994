"""Classifiers whose scores are log-likelihoods, with equal priors."""

from typing import Any, Self

import numpy as np

from bcigui.decoding.algorithms.lda import Shrinkage, fit_lda
from bcigui.decoding.estimators.base import Classifier, check_choice
from bcigui.decoding.estimators.rhythms import CSP, band_passed
from bcigui.decoding.estimators.slow import LRP
from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.errors import BciguiError

_KEY_SECONDS = 0.25  # of rhythms before a key press


class ShrinkageLDA(Classifier):
    """Classify trials × features by linear discriminant analysis, with equal priors.

    Parameters
    ----------
    shrinkage : {"ledoit-wolf", "cv"} or float
        How far the features' covariance is shrunk: by Ledoit and Wolf's formula, by
        cross-validation, or by an amount from 0 to 1.
    """

    _dimensions = (2,)

    def __init__(self, shrinkage: Shrinkage = "ledoit-wolf") -> None:
        self.shrinkage = shrinkage

    def fit(self, X: Any, y: Any = None) -> Self:
        if isinstance(self.shrinkage, str):
            check_choice("shrinkage", self.shrinkage, ("ledoit-wolf", "cv"))
        elif not 0 <= self.shrinkage <= 1:
            raise BciguiError(f"shrinkage is {self.shrinkage:g}; set it between 0 and 1.")
        features = self._first_input(X)
        self.linear_ = fit_lda(features, self._labels(y, len(features)), self.shrinkage)
        return self

    def _scores(self, values: Array) -> Array:
        return self.linear_(values)


class PROB(Classifier):
    """Classify unfiltered trials by adding the scores of two LDAs, on `LRP` and `CSP` features.

    The method is that of Krauledat et al. 2004, §3.3.

    Parameters
    ----------
    sfreq : float
        The trials' sampling rate, in Hz.
    variant : {"premovement", "imagery"}
        As for `LRP`. The rhythms come from a trial's last 250 ms, or from the whole trial.
    band : (float, float) or None
        Of the rhythms, in Hz. None is 10–33 Hz for "premovement", and 8–30 Hz for "imagery".
    filters_per_class : int or None
        Of the CSP. None chooses one to three from the training trials.
    shrinkage : {"ledoit-wolf", "cv"} or float
        How far the features' covariance is shrunk: by Ledoit and Wolf's formula, by
        cross-validation, or by an amount from 0 to 1.

    Attributes
    ----------
    lrp_, csp_ : LRP, CSP
        The fitted transformers.
    """

    def __init__(
        self,
        sfreq: float,
        variant: str = "premovement",
        band: Band | None = None,
        filters_per_class: int | None = 2,
        shrinkage: Shrinkage = "ledoit-wolf",
    ) -> None:
        self.sfreq = sfreq
        self.variant = variant
        self.band = band
        self.filters_per_class = filters_per_class
        self.shrinkage = shrinkage

    def fit(self, X: Any, y: Any = None) -> Self:
        epochs = self._first_input(X)
        labels = self._labels(y, len(epochs))
        self.lrp_ = LRP(self.sfreq, self.variant).fit(epochs)
        self.csp_ = CSP(self.filters_per_class).fit(self._rhythms(epochs), y)
        self.ldas_ = [ShrinkageLDA(self.shrinkage).fit(x, labels) for x in self._features(epochs)]
        return self

    def _rhythms(self, epochs: Array) -> Array:
        if self.variant == "imagery":
            return band_passed(epochs, self.band or (8.0, 30.0), self.sfreq)
        filtered = band_passed(epochs, self.band or (10.0, 33.0), self.sfreq)
        return filtered[..., -round(_KEY_SECONDS * self.sfreq) :]

    def _features(self, epochs: Array) -> list[Array]:
        return [self.lrp_.transform(epochs), self.csp_.transform(self._rhythms(epochs))]

    def _scores(self, values: Array) -> Array:
        pairs = zip(self.ldas_, self._features(values), strict=True)
        return np.sum([lda.linear_(features) for lda, features in pairs], axis=0)

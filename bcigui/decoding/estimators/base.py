"""What the estimators share: checks of their input, and the attributes of spatial filters."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from bcigui.decoding.algorithms.csp import MULTICLASS, fit_csp
from bcigui.decoding.algorithms.matrices import patterns_from_filters
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, listing

_LAYOUTS = {2: "trials × features", 3: "trials × channels × samples"}


class Estimator(BaseEstimator):
    """`n_features_in_` counts channels; `classes_` holds the labels in sorted order."""

    _dimensions: tuple[int, ...] = (3,)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit to these trials.

        Parameters
        ----------
        X : array, shape (trials, channels, samples), or mne.Epochs
            In any unit. `ShrinkageLDA` takes (trials, features) instead, and `CVA` takes either.
        y : array, shape (trials,)
            The labels. `BandPass`, `LaplacianPower` and `LRP` need none.

        Returns
        -------
        self
        """
        self._first_input(X)
        return self

    def _first_input(self, X: Any) -> Array:
        values = self._array(X)
        self.n_features_in_ = values.shape[1]
        return values

    def _later_input(self, X: Any) -> Array:
        check_is_fitted(self)
        values = self._array(X)
        if values.shape[1] != self.n_features_in_:
            raise BciguiError(
                f"{type(self).__name__} was fitted on {self.n_features_in_} channels or features, "
                f"and is now given {values.shape[1]}. Give it the same ones."
            )
        return values

    def _array(self, X: Any) -> Array:
        values = np.asarray(X.get_data() if hasattr(X, "get_data") else X, float)  # MNE's Epochs
        name = type(self).__name__
        if values.ndim not in self._dimensions or not values.size:
            layouts = " or ".join(_LAYOUTS[n] for n in self._dimensions)
            raise BciguiError(f"{name} takes {layouts}, but got the shape {values.shape}.")
        if not np.isfinite(values).all():
            raise BciguiError(f"{name} got NaN or infinite values. Drop the trials that have them.")
        return values

    def _check_labels(self, y: Any, n_trials: int) -> None:
        if np.shape(y) != (n_trials,):
            raise BciguiError(
                f"{type(self).__name__} needs one label for each of its {n_trials} trials, "
                f"but the labels have the shape {np.shape(y)}."
            )

    def _labels(self, y: Any, n_trials: int) -> Array:
        """Set `classes_`, and return the labels as indices into it."""
        name = type(self).__name__
        self._check_labels(y, n_trials)
        self.classes_, labels = np.unique(np.asarray(y), return_inverse=True)
        if len(self.classes_) < 2:
            raise BciguiError(f"{name} got one class only. Give it trials of two or more.")
        return labels


class Transformer(TransformerMixin, Estimator):
    """Learns nothing but the number of channels, unless `fit` is overridden."""

    def transform(self, X: Any) -> Array:
        """Return the features of these trials.

        Parameters
        ----------
        X : array or mne.Epochs
            As for `fit`, with the same channels.

        Returns
        -------
        ndarray, shape (trials, features)
            `BandPass` keeps the shape of `X`.
        """
        raise NotImplementedError


class SpatialTransformer(Transformer):
    """Has `filters_` and `patterns_`, (channels, filters), and each one's class and eigenvalue."""

    filters_per_class: int | None
    multiclass: str
    ridge: float

    def _fit_filters(self, covs: Array, y: Any) -> None:
        check_choice("multiclass", self.multiclass, MULTICLASS)
        if self.filters_per_class is not None and self.filters_per_class < 1:
            raise BciguiError(f"filters_per_class is {self.filters_per_class}; give 1 or more.")
        if not covs.any():
            raise BciguiError("Every channel is flat. Check the trials that were given.")
        labels = self._labels(y, len(covs))
        found = fit_csp(covs, labels, self.filters_per_class, self.multiclass, self.ridge)
        self.filters_, self.eigenvalues_ = found.filters, found.eigenvalues
        self.filter_classes_ = self.classes_[found.classes]
        self.patterns_ = patterns_from_filters(found.filters, covs.mean(axis=0))


class Classifier(ClassifierMixin, Estimator):
    """Predicts from the (trials, classes) that a subclass's `_scores` returns."""

    def _scores(self, values: Array) -> Array:
        raise NotImplementedError

    def decision_function(self, X: Any) -> Array:
        """Return each trial's scores.

        Parameters
        ----------
        X : array or mne.Epochs
            As for `fit`, with the same channels or features.

        Returns
        -------
        ndarray, shape (trials, classes) or (trials,)
            With two classes, the log-likelihood ratio of the second of `classes_`.
        """
        scores = self._scores(self._later_input(X))
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Any) -> Array:
        """Return each trial's most likely class.

        Parameters
        ----------
        X : array or mne.Epochs
            As for `fit`, with the same channels or features.

        Returns
        -------
        ndarray, shape (trials,)
            Labels from `classes_`.
        """
        best = self._scores(self._later_input(X)).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Array:
        """Return the probability of each class, if all are equally common.

        Parameters
        ----------
        X : array or mne.Epochs
            As for `fit`, with the same channels or features.

        Returns
        -------
        ndarray, shape (trials, classes)
            In the order of `classes_`.
        """
        return softmax(self._scores(self._later_input(X)), axis=1)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise BciguiError(f'{name} cannot be "{value}". The choices are {listing(choices)}.')

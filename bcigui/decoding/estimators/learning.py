"""The starter and its learner as a scikit-learn classifier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bcigui.decoding.algorithms import motor_areas
from bcigui.decoding.algorithms.lda import class_means
from bcigui.decoding.estimators.base import Classifier
from bcigui.decoding.estimators.rhythms import band_passed, check_band, named_positions
from bcigui.decoding.learning import from_labels
from bcigui.decoding.learning.learners import EndedTrial, learn, scores_of
from bcigui.decoding.learning.starter import starter_branches
from bcigui.decoding.learning.state import LearningState
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import known_classes
from bcigui.errors import BciguiError, listing

_SHORTEST = 1.6  # s, of a trial


class MotorAreas(Classifier):
    """Classify unfiltered trials of imagined movements, with or without labels to learn from.

    Trials must last 1.6 s or more. `predict_proba` ranks the classes, but is not calibrated.

    Parameters
    ----------
    channels : sequence of str
        The 10-05 name of each channel.
    sfreq : float
        The trials' sampling rate, in Hz.
    limbs : mapping or None
        Each label's limb: "left", "right", "foot" or "hands". With None, labels such as "left_hand"
        speak for themselves, and up to three others mean those limbs in sorted order.
    """

    def __init__(
        self, channels: Sequence[str], sfreq: float, limbs: Mapping[Any, str] | None = None
    ) -> None:
        self.channels = channels
        self.sfreq = sfreq
        self.limbs = limbs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Start afresh, and fit to all trials at once.

        Parameters
        ----------
        X : array, shape (trials, channels, samples), or mne.Epochs
            Unfiltered trials, in any unit.
        y : array, shape (trials,), or None
            The labels. With None the result is a starter, which goes by anatomy alone.

        Returns
        -------
        self
        """
        epochs = self._first_input(X)
        self._start(epochs, y)
        if y is not None:
            self._fit_labelled(self._trials(epochs), self._indices(y, len(epochs)))
        return self

    def partial_fit(self, X: Any, y: Any = None, classes: Any = None) -> Self:
        """Learn from these trials, one after the other.

        Parameters
        ----------
        X : array, shape (trials, channels, samples), or mne.Epochs
            Unfiltered trials, in any unit.
        y : array, shape (trials,), or None
            The labels. With None the classifier is only centred on the trials.
        classes : array or None
            All labels that will ever come. The first call needs them, unless they are in `y` or
            `limbs`, or are "left" and "right".

        Returns
        -------
        self
        """
        if not hasattr(self, "model_"):
            self._start(self._first_input(X), y if classes is None else classes)
        trials = self._trials(self._later_input(X))
        if y is not None:
            names = [self.model_.classes[k] for k in self._indices(y, len(trials))]
            trials = [replace(t, label=name) for t, name in zip(trials, names, strict=True)]
        for trial in trials:
            self.model_: Model = learn(self.model_, trial)
        return self

    def _scores(self, values: Array) -> Array:
        return np.array([scores_of(self.model_, trial) for trial in self._trials(values)])

    def _start(self, epochs: Array, labels: Any) -> None:
        check_band(motor_areas.BROAD_BAND, self.sfreq)
        if epochs.shape[2] < _SHORTEST * self.sfreq or not np.ptp(epochs, axis=2).any():
            raise BciguiError(f"MotorAreas needs trials of {_SHORTEST:g} s or more, and not flat.")
        self.classes_, limbs = self._limbs(labels)
        positions = named_positions(self.channels, epochs.shape[1], "MotorAreas")
        if missing := motor_areas.missing_electrodes(positions, limbs):
            raise BciguiError(f"MotorAreas needs an electrode at or next to {listing(missing)}.")
        self.scale_ = float(np.diff(epochs).std())  # so that volts do as well as microvolts
        n = epochs.shape[2]
        branches = starter_branches(list(epochs / self.scale_), positions, limbs, self.sfreq, n)
        names, window = tuple(self.channels), (0.0, n / self.sfreq)
        self.model_ = Model("starter", "imagery", limbs, {}, names, self.sfreq, window, branches)

    def _limbs(self, labels: Any) -> tuple[Array, tuple[str, ...]]:
        """Return the labels in sorted order, and the limb of each."""
        given = np.unique(list(self.limbs or (() if labels is None else labels)))
        if set(given.tolist()) <= {"left", "right"}:
            given = np.array(["left", "right"])
        spoken = known_classes(label for label in given.tolist() if isinstance(label, str))
        usual = spoken.values() if len(spoken) == len(given) else motor_areas.ELECTRODES
        by_label = self.limbs or dict(zip(given.tolist(), usual, strict=False))
        limbs = tuple(by_label.get(label, "") for label in given.tolist())
        if not 2 <= len(set(limbs) & set(motor_areas.AREAS)) == len(given):
            raise BciguiError(
                f"MotorAreas tells two to four of {listing(motor_areas.AREAS)} apart, but "
                f"the labels are {listing(given)}. Name all labels and their limbs in `limbs`."
            )
        return given, limbs

    def _indices(self, y: Any, n_trials: int) -> Array:
        self._check_labels(y, n_trials)
        known = self.classes_.tolist()
        if unknown := [label for label in np.unique(y).tolist() if label not in known]:
            raise BciguiError(f"MotorAreas knows {listing(known)}, but not {listing(unknown)}.")
        return np.searchsorted(self.classes_, y)

    def _trials(self, epochs: Array) -> list[EndedTrial]:
        sources = self.model_.branches[0].spatial.T @ epochs / self.scale_
        pairs = zip(self.model_.branches, motor_areas.BANDS, strict=True)
        bands = [branch.feature(band_passed(sources, band, self.sfreq)) for branch, band in pairs]
        return [EndedTrial(tuple(band[[i]] for band in bands)) for i in range(len(epochs))]

    def _fit_labelled(self, trials: list[EndedTrial], labels: Array) -> None:
        """Fit the weights to all trials at once. Their order makes no difference."""
        if len(np.unique(labels)) < len(self.classes_):
            raise BciguiError("MotorAreas.fit needs trials of every class. Use partial_fit.")
        features = np.array([t.means(self.model_) for t in trials])  # (trials, bands, filters)
        centres = class_means(features, labels).mean(axis=0)
        pairs = zip(self.model_.branches, centres, strict=True)
        model = replace(self.model_, branches=tuple(b.recentred(c, rate=1) for b, c in pairs))
        memory = replace(
            from_labels.empty_memory(model),
            features=(features - centres).reshape(len(labels), -1),
            labels=labels,
            scores=np.eye(len(self.classes_))[labels],
        )
        state = LearningState(len(labels), len(labels), memory)
        branches = from_labels.refitted(model, memory, half_life=np.inf)
        self.model_ = replace(model, branches=branches, learning=state)

"""How a lab's classifier is made, fitted and asked. It only ever sees windows of one length."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.filters import Band
from bcigui.errors import BciguiError
from bcigui.plugin_host.own_settings import with_values

_SLOW_BELOW = 4.0  # Hz; eye movements reach up to here
_SAME = 0.01  # of the scores' spread; sums in single precision depend a little on their order
_ASKED_ALONE = 16  # windows; a classifier that only votes may agree on a few by luck


@dataclass(frozen=True, eq=False)
class LabDecoder:
    """What `bcigui.plugins.decoder` declares."""

    name: str
    make: Callable[..., Any]
    band: Band | None  # None has it searched
    settings: type  # a frozen dataclass of the further arguments of `make`
    trusted: tuple[str, ...] = ()  # the full names of further classes that a model may hold

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the value of each of its settings."""
        return asdict(with_values(self.settings, given, self.name))

    def unfitted(self, sfreq: float, channels: Sequence[str], options: Mapping[str, Any]) -> Any:
        """Return a classifier that shares nothing with an earlier one, and is seeded."""
        from sklearn.base import clone

        made = self.make(sfreq, list(channels), **self.options(options))
        if isinstance(made, type) or not hasattr(made, "fit"):
            raise BciguiError(f"Its function returns {made!r}. Return a classifier or a pipeline.")
        classifier = clone(made, safe=False)
        parameters = classifier.get_params() if hasattr(classifier, "get_params") else {}
        for name, value in parameters.items():
            if name.endswith("random_state") and value is None:
                classifier.set_params(**{name: 0})
        return classifier


def reaches_slow_potentials(band: Sequence[float] | None) -> bool:
    return band is not None and band[0] < _SLOW_BELOW


def windows_of(signals: Array, length: int) -> Array:
    """Return (trials, windows, channels, length) for (trials, channels, samples).

    The windows reach from the first sample to the last, and overlap by half or a little more.
    """
    room = signals.shape[-1] - length
    starts = np.linspace(0, room, 1 + int(np.ceil(2 * room / length))).round().astype(int)
    return np.stack([signals[..., start : start + length] for start in starts], axis=1)


def fit(classifier: Any, windows: Array, labels: Array) -> None:
    """Fit to (trials, windows, channels, samples). Each window has its trial's label."""
    classifier.fit(np.concatenate(windows), np.repeat(labels, windows.shape[1]))


def scores_of(classifier: Any, windows: Array, n_classes: int) -> Array:
    """Return (windows, classes), adding up to zero, for (windows, channels, samples)."""
    asked = ("decision_function", "predict_proba", "predict")
    method = next((name for name in asked if hasattr(classifier, name)), "predict")
    values = np.asarray(getattr(classifier, method)(np.array(windows)), float)  # on a copy
    if not np.isfinite(values).all():
        raise BciguiError(f"Its {method} returned NaN or infinity.")
    if method == "predict" and values.shape == (len(windows),):
        if not np.isin(values, range(n_classes)).all():
            raise BciguiError(f"Its predict returned other labels than 0 to {n_classes - 1}.")
        values = np.eye(n_classes)[values.astype(int)]
    elif method == "decision_function" and n_classes == 2 and values.shape == (len(windows),):
        values = np.column_stack([-values, values])
    if values.shape != (len(windows), n_classes):
        raise BciguiError(
            f"Its {method} returned the shape {values.shape} for {len(windows)} window(s) and "
            f"{n_classes} classes."
        )
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def check_repeatable(classifier: Any, windows: Array, scores: Array) -> None:
    """Refuse a classifier whose `scores` for some of these `windows` change without the others."""
    some = np.linspace(0, len(windows) - 1, _ASKED_ALONE).astype(int)
    again = np.concatenate([scores_of(classifier, windows[[i]], scores.shape[1]) for i in some])
    if np.abs(again - scores[some]).max() > _SAME * scores.std() + 1e-9:
        raise BciguiError(
            "It scores the same window differently when it is asked again for that one alone. "
            "Live it gets one at a time, so its accuracy would not hold. Look for dropout, or for "
            "a mean that is taken over the batch."
        )


def can_learn(classifier: Any) -> bool:
    return hasattr(_learning_part(classifier), "partial_fit")


def learned(classifier: Any, windows: Array, label: int) -> Any:
    """Return a copy that has learned from these windows. Of a pipeline, the last step learns."""
    classifier, features = copy.deepcopy(classifier), np.array(windows)
    part = _learning_part(classifier)
    if part is not classifier and len(classifier.steps) > 1:
        features = classifier[:-1].transform(features)
    part.partial_fit(features, np.full(len(windows), label))
    return classifier


def _learning_part(classifier: Any) -> Any:
    is_pipeline = hasattr(classifier, "steps") and not hasattr(classifier, "partial_fit")
    return classifier.steps[-1][1] if is_pipeline else classifier

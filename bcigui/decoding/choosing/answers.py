"""A subject's answers: the decoder's mean output while they imagine what a question asks for."""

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

"""A trained model: branches whose class scores add up."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from bcigui.analysis.skill.assessment import DOUBTS, Assessment
from bcigui.decoding.algorithms.features import Feature, Kernel, Tangent
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.algorithms.motor_areas import BROAD_BAND
from bcigui.decoding.algorithms.riemann import geodesic_step
from bcigui.decoding.choosing.answers import KnownAnswers
from bcigui.decoding.history import History
from bcigui.decoding.lab_decoders.classifier import reaches_slow_potentials
from bcigui.decoding.lab_decoders.stored import StoredClassifier
from bcigui.decoding.learning.state import LearningState
from bcigui.decoding.live.reference import SignalReference
from bcigui.eeg.arrays import Array
from bcigui.errors import Notice

# Codes of warnings.
_DOUBTFUL = {"after_key", "chosen_after_looking", "events_in_cycle", "not_checked", "other_subject"}


@dataclass(frozen=True, eq=False)
class Branch:
    """One path from EEG to class scores.

    The channels pass the spatial filters and a causal temporal filter. `feature` measures the
    latest window of the result, and `readout` turns that into one score per class. A lab's
    `classifier` stands between the two, and the readout then only centres and scales its scores.
    """

    spatial: Array  # (model's channels, signals)
    sections: Array | None  # second-order sections at the model's rate
    feature: Feature
    readout: Linear
    n_live: int  # samples in the window that drives the cursor
    n_trial: int  # samples in the window that it was trained on
    # For each feature, the index of the same measurement on the other hemisphere, if that is known.
    mirror: Array | None = None
    classifier: StoredClassifier | None = None

    @property
    def is_slow(self) -> bool:
        return isinstance(self.feature, Kernel)

    def readable(self, features: Array) -> Array:
        """Return what the readout takes, for the features of any number of windows."""
        return self.classifier(features) if self.classifier else features

    def scores(self, features: Array) -> Array:
        return self.readout(self.readable(features))

    def scaled(self, factor: float) -> "Branch":
        return replace(self, readout=self.readout.scaled(factor))

    def recentred(self, features: Array, rate: float) -> "Branch":
        """Move the centre, or a tangent space's reference point, that share towards `features`."""
        step = rate * (features - self.readout.centre)
        if isinstance(self.feature, Tangent):
            whitener = geodesic_step(self.feature.whitener, step)
            return replace(self, feature=replace(self.feature, whitener=whitener))
        return replace(self, readout=replace(self.readout, centre=self.readout.centre + step))


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that decoding needs, and the verdict on how well it works."""

    method: str
    paradigm: str
    classes: tuple[str, ...]
    events: Mapping[str, str]  # event label → class
    channels: tuple[str, ...]  # the EEG channels that the branches read
    sfreq: float  # the rate that the branches work at
    window: tuple[float, float]  # seconds from a trial's event
    branches: tuple[Branch, ...]
    eog_channels: tuple[str, ...] = ()
    # (EOG channels, EEG channels): how much of each is subtracted from each.
    eog_weights: Array = field(default_factory=lambda: np.zeros((0, 0)))
    reference: SignalReference | None = None  # None in a model of format 1
    learning: LearningState | None = None  # None until it has adapted or learned
    history: History = field(default_factory=History)
    answers: KnownAnswers | None = None  # the live output in its validation, for a chooser
    before_key: bool = False  # it predicts a key press, and follows no cue
    n_trials: int = 0  # that it was trained on, or has learned from
    band: tuple[float, float] | None = None  # Hz
    recorded_sfreq: float | None = None  # of its recordings, before they were resampled
    version: str = ""  # of the bcigui that made it
    assessment: Assessment | None = None  # None until it has been tested on unseen trials
    verdict: str = "Nothing is known about this decoder's accuracy."
    warnings: tuple[Notice, ...] = ()
    score_stream: str = ""  # if it only stands for another program's scores: their LSL stream

    @property
    def summary(self) -> dict[str, Any]:
        """The verdict as plain values, for the public API."""
        score = self.assessment
        return {
            "n_trials": self.n_trials,
            "n_learned": self.n_learned,
            "accuracy": score and score.accuracy,
            "above_chance": score and score.above_chance,
            "band": self.band and list(self.band),
            "recorded_sfreq": self.recorded_sfreq,
            "verdict": self.verdict,
            "warnings": [asdict(notice) for notice in self.warnings],
        }

    @property
    def artifacts(self) -> list[str]:
        """What its warnings say of eyes and muscles, as deviations of each run that it drives."""
        return artifact_codes([notice.code for notice in self.warnings], self.reads_slow_potentials)

    @property
    def tone(self) -> Literal["good", "warning", "error"]:
        """How far the verdict is good news."""
        score, codes = self.assessment, {notice.code for notice in self.warnings}
        if score and not score.above_chance:
            return "warning" if score.verdict == "too few trials" else "error"
        is_doubted = codes & _DOUBTFUL or set(self.artifacts) & set(DOUBTS)
        return "good" if score and score.verdict == "works well" and not is_doubted else "warning"

    @property
    def id(self) -> str:
        """A checksum of the classes and the weights. Adapting keeps it, and learning changes it."""
        checksum = hashlib.sha256(repr(tuple(self.classes)).encode())
        for branch in self.branches:
            for array in (branch.spatial, branch.readout.weights):
                checksum.update(np.ascontiguousarray(array, "<f8").tobytes())
        if self.classifier:
            checksum.update(self.classifier.data.tobytes())
        return checksum.hexdigest()[:16]

    @property
    def n_learned(self) -> int:
        """The number of trials whose labels it has learned from since its training."""
        return self.learning.n_learned if self.learning else 0

    @property
    def reads_slow_potentials(self) -> bool:
        is_slow = any(branch.is_slow for branch in self.branches)
        return is_slow or bool(self.classifier and reaches_slow_potentials(self.band))

    @property
    def classifier(self) -> StoredClassifier | None:
        """A lab's own, if a plug-in made this model. It then has only that one branch."""
        return self.branches[0].classifier

    @property
    def rhythm_band(self) -> tuple[float, float] | None:
        """The band of the rhythms that it reads, in Hz. None if it reads only slow potentials."""
        return None if all(branch.is_slow for branch in self.branches) else self.band or BROAD_BAND


def artifact_codes(warnings: Sequence[str], reads_slow_potentials: bool) -> list[str]:
    """Return those of a model's warning codes that speak of eyes or muscles.

    Eye movements are slow, and hardly touch the rhythms. So they can steer only some models.
    """
    codes = [code for code in ("eye_movements", "muscle_activity") if code in warnings]
    may_steer = reads_slow_potentials and "eye_movements" in codes
    return [*codes, "eyes_may_steer"] if may_steer else codes

"""All that the rest of bcigui knows of a task, and all that a task knows of its model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bcigui.decoding.choosing.answers import KnownAnswers
from bcigui.decoding.step import STEP
from bcigui.paradigms.protocol import Protocol

STANDARD, DEMO = "Standard", "Short, for trying things out"  # titles of presets
SHORT_CALIBRATION = {
    "runs": 1,
    "break_every": 0,
    "practice_trials": 0,
    "instructions_time": 5.0,
    "countdown": 2,
    "end_time": 1.0,
}


@dataclass(frozen=True)
class Calibration:
    """How a model is trained on a task's trials."""

    window: tuple[float, float] = (0.5, 3.5)  # s from a trial's event
    # The methods that `auto` combines, each with the correlation with the class that it expects
    # before it has seen data. Below zero, a method is used only on good evidence.
    methods: Mapping[str, float] = field(
        default_factory=lambda: {"csp": 0.3, "filter-bank": 0.3, "riemann": 0.3}
    )
    before_key: bool = False  # a trial's event is a key press, which is to be predicted
    of_limbs: bool = False  # limbs are imagined, so the motor strip is tried first


@dataclass(frozen=True)
class ModelInfo:
    """What a task needs to know of the model that drives it."""

    classes: tuple[str, ...]  # in the order of the scores
    trained_on: str = "imagery"  # the name of its calibration
    calibration: Calibration = Calibration(of_limbs=True)
    lead: float = 0.1  # s; the prediction that counts is this much older than the key
    step: float = STEP  # s between its outputs
    # For a speller or a menu: the subject's answers in its validation, and in feedback since.
    validated: KnownAnswers | None = None
    cued: KnownAnswers | None = None
    own_words: tuple[str, ...] = ()

    @property
    def predicts_keys(self) -> bool:
        return self.calibration.before_key


@dataclass(frozen=True)
class Paradigm:
    """One task. The window, the commands, training and the study's table all go by this."""

    name: str  # in files and flags
    title: str
    protocol: type[Protocol]
    machine: Callable[[Any, int, int, ModelInfo | None], Any]  # a subclass of `Machine`
    # Each preset's title, with the settings in which it differs from the protocol's defaults.
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    # Without a model, it is a calibration or a preparation, such as a spell of rest.
    calibration: Calibration | None = None
    preparation: Literal["", "rest", "practice"] = ""
    # With a model, it is feedback.
    takes: Callable[[ModelInfo], bool] = lambda model: False
    # Changes a protocol as a model, or a kind of source, calls for.
    suited: Callable[[Any, ModelInfo, str], Any] = lambda protocol, model, source_kind: protocol
    # The settings in which runs must agree for their hits to be pooled; None if they never are.
    pooled_by: tuple[str, ...] | None = ()
    sends: Literal["target", "letter", "option"] = "target"  # what its choices are, to an output
    has_targets: bool = True  # if not, its trials are scored by figures, such as a distance
    detects: bool = False  # its result is a pair of rates, and gain and bias have no part in it

    @property
    def kind(self) -> str:
        """The kind of its runs while no model drives them; "" if it needs a model."""
        return "calibration" if self.calibration else self.preparation

    @property
    def says_text(self) -> bool:
        """Whether the subject writes or gives commands with it."""
        return self.sends != "target"

    @property
    def uses_own_words(self) -> bool:
        return self.sends == "letter"

    def preset(self, title: str = STANDARD) -> Any:
        """Return a preset's protocol, or the standard one if the task has no such preset."""
        return self.protocol(**self.presets.get(title, {}))

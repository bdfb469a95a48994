"""All that belongs to one person, and must not pass to the next."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from bcigui.analysis.evidence import Evidence
from bcigui.decoding.choosing.answers import KnownAnswers, joined
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.paradigms.catalogue import model_info
from bcigui.paradigms.description import ModelInfo, Paradigm
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.sources.lsl.scores import ScoreStream
from bcigui.storage.own_words import read_own_words
from bcigui.storage.preferences import restored
from bcigui.storage.study.sessions import file_named
from bcigui.training.history import Owner
from bcigui.training.settings import TrainingSettings

_DRAGGABLE = ("band", "window")


@dataclass(eq=False)
class ModelInUse:
    """The model that drives the feedback."""

    model: Model  # as it is in its file
    evidence: Evidence | None = None
    path: Path | None = None  # None while it is not saved
    adapted: Model | None = None  # what today's adaptation has made of it so far
    scores: ScoreStream | None = None  # if another program decodes, and the model only stands in

    @property
    def name(self) -> str:
        if self.scores:
            return f'scores from "{self.scores.name}"'
        return self.path.stem if self.path else "unsaved model"

    @property
    def current(self) -> Model:
        if not self.adapted:
            return self.model
        model = self.model  # its checks may have ended after the decoder started
        return replace(
            self.adapted, verdict=model.verdict, warnings=model.warnings, history=model.history
        )

    def title(self, here: Owner) -> str:
        """Return its name, with its subject and its session unless they are those `here`."""
        person, session = self.model.history.person, self.model.history.session
        if person and person.differs_from(here.person):
            return f"{self.name} of {person.describe(here.person)}"
        return (
            f"{self.name} of session {session}" if session not in ("", here.session) else self.name
        )

    def describe(self, here: Owner) -> str:
        """Return enough to tell this model from the others."""
        model = self.model
        how = "over LSL" if self.scores else f"{model.paradigm}, {model.method}"
        return f"{self.title(here)} ({how}; {', '.join(model.classes)})"


@dataclass(eq=False)
class Subject:
    """A person of the study, with what has been found to suit them."""

    training_settings: TrainingSettings
    learner: str  # a key of `LEARNERS`
    tuning: Tuning = field(default_factory=Tuning)  # the cursor's gain, bias and smoothing
    dragged: list[list[Any]] = field(default_factory=list)  # [setting, value], picked from figures
    language: str = "en"  # the code of all that the stage says to them
    own_words: str = ""  # their file of words and names for the speller, by its `name_in`
    cued: dict[str, Any] = field(default_factory=dict)  # their answers in feedback, and the model
    model: ModelInUse | None = None
    session_tuning: Tuning | None = None  # set in a planned run; it ends with the session
    check: CalibrationCheck | None = None  # of this session's calibration so far

    def note_dragged(self, values: Mapping[str, Any]) -> None:
        """Remember that the user picked these values of settings from a figure."""
        pairs = ([name, list(value)] for name, value in values.items())
        self.dragged += [pair for pair in pairs if pair not in self.dragged]

    def dragged_in(self, settings: TrainingSettings) -> tuple[str, ...]:
        """Return the names of the settings that hold a value picked from a figure."""
        known = list(self.dragged)
        if self.model:
            history = self.model.model.history
            known += [[name, list(history.settings[name])] for name in history.dragged]
        return tuple(n for n in _DRAGGABLE if [n, list(getattr(settings, n) or ())] in known)

    def model_info(self, model: Model, paradigm: Paradigm, root: Path) -> ModelInfo:
        """Return what a task is told of the model, and of how this subject answers with it."""
        file = self.own_words if paradigm.uses_own_words else ""
        words = read_own_words(file_named(root, file)) if file else ()
        return replace(model_info(model), cued=self.answers_with(model), own_words=words)

    def answers_with(self, model: Model) -> KnownAnswers | None:
        """Return their answers in cued feedback with this model, or with what it has come from."""
        is_own = self.cued.get("model") in (model.id, model.history.parent or model.id)
        return KnownAnswers.restored(self.cued, len(model.classes)) if is_own else None

    def add_answers(self, model: Model, answers: KnownAnswers | None) -> None:
        if answers and (known := joined(self.answers_with(model), answers)):
            self.cued = {"model": model.id, **known.as_record()}

    def as_record(self) -> dict[str, Any]:
        return {
            "training": asdict(self.training_settings),
            "learner": self.learner,
            "tuning": asdict(self.tuning),
            "dragged": list(self.dragged),
            "language": self.language,
            "own_words": self.own_words,
            "cued": self.cued,
        }

    def restore(self, record: Mapping[str, Any]) -> None:
        """Take over what `as_record` gave. A value that is of no use keeps its default."""
        tables = {key: value for key, value in record.items() if isinstance(value, dict)}
        self.training_settings = restored(self.training_settings, tables.get("training", {}))
        self.tuning = restored(self.tuning, tables.get("tuning", {}))
        self.own_words, self.cued = str(record.get("own_words") or ""), tables.get("cued", {})
        self.language = str(record.get("language") or "en")
        if str(record.get("learner")) in LEARNERS:
            self.learner = record["learner"]
        if isinstance(record.get("dragged"), list):
            self.dragged = record["dragged"]


def shared_training_defaults(settings: TrainingSettings) -> TrainingSettings:
    """Return the settings without those that were found for a person."""
    return replace(settings, band=None, window=None, exclude="", paradigm="auto", trial_start="")

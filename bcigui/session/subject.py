"""All that belongs to one person, and must not pass to the next."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.storage.bids.paths import SessionPath
from bcigui.training.settings import TrainingSettings

# The old model's accuracy says nothing of a learned one, whose own evidence takes a few seconds.
_UNCHECKED: dict[str, object] = {
    "accuracy": None,
    "above_chance": None,
    "verdict": "This model has learned during feedback, and has not been checked.",
    "warnings": [],
}


@dataclass(eq=False)
class ModelInUse:
    """The model that drives the feedback."""

    model: Model  # as it is in its file
    evidence: Outcome | None = None
    path: Path | None = None  # None while it is not saved
    adapted: Model | None = None  # what today's adaptation has made of it so far

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "unsaved model"

    @property
    def current(self) -> Model:
        if not self.adapted:
            return self.model
        # Its evidence may have come after the decoder started.
        return replace(
            self.adapted, summary=self.model.summary, fingerprints=self.model.fingerprints
        )

    def as_learned(self) -> "ModelInUse | None":
        """Return a new model if this one has learned from targets since it was saved."""
        before, now = (
            m.learning.n_learned if m.learning else 0 for m in (self.model, self.current)
        )
        if now <= before:
            return None
        return ModelInUse(replace(self.current, summary={**self.model.summary, **_UNCHECKED}))

    def describe(self, session: SessionPath) -> str:
        """Return enough to tell this model from the others."""
        model, folder = self.model, self.path.parent if self.path else Path()
        elsewhere = folder.name.startswith("ses-") and folder.name != session.folder.parent.name
        origin = f" of session {folder.name[4:]}" * elsewhere
        about = f"{model.paradigm}, {model.method}; {', '.join(model.classes)}"
        return f"{self.name}{origin} ({about})"


@dataclass(eq=False)
class Subject:
    training_settings: TrainingSettings
    tuning: Tuning = field(default_factory=Tuning)  # the cursor's gain, bias and smoothing
    model: ModelInUse | None = None
    check: CalibrationCheck | None = None  # of this session's calibration so far


def new_subject(last_used: TrainingSettings) -> Subject:
    """Return a subject with the lab's usual settings, but none that were found for a person."""
    return Subject(replace(last_used, band=None, window=None, exclude="", paradigm="auto"))


def same_person(first: SessionPath, second: SessionPath) -> bool:
    """Compare the subjects' folders: subject 01 of another study is somebody else."""
    return first.folder.parents[1].resolve() == second.folder.parents[1].resolve()

"""The session that is open, with its runs and its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.paths import data_folder
from bcigui.session.overview import Overview, read_overview
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recovery import recover
from bcigui.storage.bids.runs import update_run
from bcigui.storage.bids.sessions import claim_model_path
from bcigui.storage.model_file import load_model, save_model
from bcigui.storage.preferences import Preferences
from bcigui.ui.signal import Signal
from bcigui.ui.state.jobs import Jobs
from bcigui.ui.state.messages import Messages


@dataclass(frozen=True, eq=False)
class ChosenModel:
    model: Model
    evidence: Outcome | None
    path: Path | None  # None if it could not be saved

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "unsaved model"

    def describe(self, place: SessionPath) -> str:
        """Return enough to tell this model from the others."""
        model, folder = self.model, self.path.parent if self.path else Path()
        elsewhere = folder.name.startswith("ses-") and folder.name != place.folder.parent.name
        origin = f" of session {folder.name[4:]}" * elsewhere
        about = f"{model.paradigm}, {model.method}; {', '.join(model.classes)}"
        return f"{self.name}{origin} ({about})"


class Workspace(QObject):
    moved = Signal()
    overview_changed = Signal()
    model_changed = Signal()

    def __init__(self, jobs: Jobs, messages: Messages, preferences: Preferences) -> None:
        super().__init__()
        self.place = SessionPath(
            Path(preferences.get("folder", "") or data_folder()),
            preferences.get("subject", "").strip() or "01",
            preferences.get("session", "").strip() or "01",
        )
        self.overview = Overview()
        self.chosen: ChosenModel | None = None
        self._jobs, self._messages, self._preferences = jobs, messages, preferences
        self._readings = 0
        self.training = False  # a new model is on its way

    def open(self, place: SessionPath) -> None:
        """Go to a session, new or old, and take up its latest model if it has one."""
        if not (place.subject.strip() and place.session.strip()):
            raise BciguiError("Subject and session each need a name, such as 01.")
        if place.subject != self.place.subject:
            self.choose(None)  # another person's model would mislead
        self._messages.clear()
        self.move(place)
        self._jobs.start(partial(recover, place.root), self._recovered)

    def move(self, place: SessionPath) -> None:
        """Record into another place from now on."""
        self.place, self.overview = place, Overview()
        self._preferences.set("folder", str(place.root))
        self._preferences.set("subject", place.subject)
        self._preferences.set("session", place.session)
        self.moved.emit()
        self.overview_changed.emit()

    def refresh(self, take_model: bool = False) -> None:
        self._readings += 1
        done = partial(self._show, self._readings, self.place, self.chosen, take_model)
        self._jobs.start(partial(read_overview, self.place), done)

    def annotate(self, run: Path, changes: Mapping[str, Any]) -> None:
        """Store a note on a run, or exclude it."""
        with self._messages.refusals():
            update_run(run, changes)
        self.refresh()

    def choose(self, chosen: ChosenModel | None) -> None:
        self.chosen = chosen
        self.model_changed.emit()

    def load_model(self, path: Path) -> None:
        self._jobs.start(lambda: ChosenModel(*load_model(path), path), self.choose)

    def keep(self, model: Model, evidence: Outcome, place: SessionPath, path: Path | None) -> None:
        """Save a new model in the session that it was trained in, and choose it."""

        def save() -> Path:
            target = path or claim_model_path(place)
            save_model(target, model, evidence)
            return target

        def done(target: Path | None) -> None:
            if place.subject == self.place.subject:
                self.choose(ChosenModel(model, evidence, target))
            self.refresh()

        def failed(message: str) -> None:
            self._messages.refuse(f"{message} The model works, but is not saved: use Save model.")
            done(None)

        self._jobs.start(save, done, failed)

    def _recovered(self, notices: list[Any]) -> None:
        self._messages.warn(notices)
        self.refresh(take_model=True)

    def _show(
        self,
        reading: int,
        place: SessionPath,
        chosen: ChosenModel | None,
        take_model: bool,
        overview: Overview,
    ) -> None:
        if place != self.place:
            return
        if reading == self._readings:
            self.overview = overview
            self.overview_changed.emit()
        if take_model and overview.models and chosen is self.chosen:
            self.load_model(overview.models[-1].path)

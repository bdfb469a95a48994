"""Which model is in use: it is loaded, newly made, or the one that a returning subject had."""

import contextlib
from functools import partial
from pathlib import Path

from bcigui.decoding.model import Model
from bcigui.eeg.identity.person import Person
from bcigui.errors import BciguiError, Notice
from bcigui.plugin_host import registry
from bcigui.plugin_host.faults import PluginError
from bcigui.session.changes import Changes, Messages
from bcigui.session.jobs import Jobs
from bcigui.session.models.outside import outside_scores
from bcigui.session.study.open_session import OpenSession
from bcigui.session.study.plan_progress import PlanProgress
from bcigui.session.study.roster import Roster
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.lsl.discovery import StreamDescription
from bcigui.sources.replay import Replay
from bcigui.sources.source import Source, SourceInfo
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import load_model
from bcigui.storage.study.sessions import models_of_subject, name_in, read_record, subject_file
from bcigui.training.history import other_subject


class ModelChoice:
    """A run in progress keeps the model that it began with."""

    def __init__(
        self,
        changes: Changes,
        jobs: Jobs,
        session: OpenSession,
        roster: Roster,
        progress: PlanProgress,
    ) -> None:
        self._progress = progress
        self._changes, self._jobs, self._session, self._roster = changes, jobs, session, roster

    def use(self, model: ModelInUse | None) -> None:
        self._roster.subject.model = model
        self._changes.model_changed()

    def load(self, path: Path) -> None:
        if self._progress.lock:
            Messages(self._changes.message).refuse(self._progress.lock)
            return
        subject = self._roster.subject

        def use(model: ModelInUse) -> None:
            if subject is self._roster.subject:
                self.adopt(model, None)

        self._jobs.start(lambda: with_plugin_loaded(open_model(path)), use)

    def take_scores(self, stream: StreamDescription | str, source: SourceInfo | None) -> None:
        """Let another program's scores steer, until a model is put to use."""
        subject = self._roster.subject
        self._progress.refuse_if_locked()
        if not source:
            raise BciguiError("Connect the amplifier first: its EEG is recorded and watched.")

        def use(model: ModelInUse) -> None:
            if subject is self._roster.subject:
                self.use(model)
            elif model.scores:
                model.scores.close()

        self._jobs.start(partial(outside_scores, stream, source), use)

    def restore(self) -> None:
        """Give the subject their model back, if they have none."""
        subject = self._roster.subject

        def use(model: ModelInUse | None) -> None:
            if model and subject is self._roster.subject and not subject.model:
                self.use(model)

        if not subject.model:
            self._jobs.start(partial(_own_model, self._session.path), use)

    def adopt(self, model: ModelInUse, person: Person | None, replaces: str = "") -> None:
        """Put a model to use, unless the `person` whom it is for is no longer under the cap.

        If it `replaces` the model with that id, another one that was chosen meanwhile stays. The
        choice comes back after a restart, until a newer model is made.
        """
        if self._session.person.differs_from(person):
            return
        subject, session = self._roster.subject, self._session.path
        if not (replaces and subject.model and subject.model.model.id != replaces):
            self.use(model)
        if subject.model and (path := subject.model.path):
            self._roster.store(choice_of(path, session))


def model_doubts(model: Model, person: Person, source: Source | None) -> list[Notice]:
    """Return the warning that a model is somebody else's, or that its plug-in is not the same."""
    under_cap = source.recording.person if isinstance(source, Replay) else person
    doubts = other_subject(model, under_cap, source.info.made_by if source else "")
    return doubts + (model.classifier.doubts() if model.classifier else [])


def with_plugin_loaded(chosen: ModelInUse) -> ModelInUse:
    """Do in the background what would hold the window up when the model first decodes."""
    if chosen.model.classifier:
        registry.reload()
        with contextlib.suppress(PluginError):  # the decoder says so when it is started
            chosen.model.classifier.restore()
    return chosen


def open_model(path: Path) -> ModelInUse:
    return ModelInUse(*load_model(path), path.absolute())


def _newest(session: SessionPath) -> str:
    return "".join(name_in(session.root, path) for path in models_of_subject(session)[-1:])


def own_model_file(session: SessionPath) -> Path | None:
    """Return the subject's latest model, or the one that was chosen over that."""
    with contextlib.suppress(BciguiError):  # that has been said when the subject was opened
        record = read_record(subject_file(session))
        chosen = session.root / str(record.get("model"))
        if record.get("chosen_over") == _newest(session) and chosen.is_file():
            return chosen
    return next(reversed(models_of_subject(session)), None)


def choice_of(model: Path, session: SessionPath) -> dict[str, object]:
    """Return the values that make a model the subject's, until a newer one is made."""
    return {"model": name_in(session.root, model), "chosen_over": _newest(session)}


def _own_model(session: SessionPath) -> ModelInUse | None:
    return with_plugin_loaded(open_model(path)) if (path := own_model_file(session)) else None

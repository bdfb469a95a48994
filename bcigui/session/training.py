"""Training in the background, and saving the model that it gives."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.session.changes import Changes, Messages
from bcigui.session.open_session import OpenSession
from bcigui.session.subject import ModelInUse, Subject
from bcigui.session.threads.jobs import Jobs
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.training_job import TrainingJob
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.sessions import claim_model_path
from bcigui.storage.model_file import save_model


class Training:
    """One training at a time. Its model goes to the subject and the session that it began with."""

    def __init__(self, changes: Changes, jobs: Jobs, session: OpenSession) -> None:
        self.share, self.step = 0.0, ""  # how much is done, and what is going on
        self.latest: tuple[Request, ModelInUse] | None = None  # the last one that gave a model
        self._changes, self._messages = changes, Messages(changes.message)
        self._jobs, self._session = jobs, session
        self._job: TrainingJob | None = None

    @property
    def running(self) -> bool:
        return self._job is not None

    def start(self, request: Request, subject: Subject, replaces: Path | None = None) -> None:
        session = self._session.path

        def finish(result: tuple[Model, Outcome] | None) -> None:
            self._job = None
            if result:
                self.latest = (request, ModelInUse(*result, replaces))
                self.keep(self.latest[1], subject, session)
            self._changes.training_changed()

        self._messages.clear()
        self._job = TrainingJob(request)
        self._show_progress(0, "Starting")
        self._jobs.start(partial(self._job.run, self._post_progress), finish, self._fail)

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def keep(
        self,
        model: ModelInUse,
        subject: Subject,
        session: SessionPath,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Save a new model in `session`, and make it the subject's."""

        def save() -> Path:
            path = model.path or claim_model_path(session)
            save_model(path, model.model, model.evidence)
            return path

        def use(path: Path | None) -> None:
            model.path, subject.model = path, model
            self._changes.model_changed()
            self._session.refresh()
            then()

        def fail(message: str) -> None:
            self._messages.refuse(f"{message} The model works, but is not saved: use Save model.")
            use(None)

        self._jobs.start(save, use, fail)

    def _post_progress(self, share: float, step: str) -> None:
        self._jobs.post(partial(self._show_progress, share, step))

    def _show_progress(self, share: float, step: str) -> None:
        self.share, self.step = share, step
        self._changes.training_changed()

    def _fail(self, message: str) -> None:
        self._job = None
        self._messages.refuse(message)
        self._changes.training_changed()

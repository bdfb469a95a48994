"""Training in the background. A model is saved and in use at its verdict; its figures follow."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.changes import Changes, Messages
from bcigui.session.recording_file import RecordingFile
from bcigui.session.study.open_session import OpenSession
from bcigui.session.subject import ModelInUse
from bcigui.session.threads.jobs import Jobs
from bcigui.session.threads.trainer import EvidenceRequest, Request, Result
from bcigui.session.threads.training_job import OnVerdict, TrainingJob
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.sessions import claim_model_path, prepare_study
from bcigui.storage.model_file import save_model

OnModel = Callable[[ModelInUse], object]  # takes a new model once it is saved


@dataclass(eq=False)
class Work:
    """A background process, and how far it has got."""

    job: TrainingJob
    model: ModelInUse | None = None  # the model that it makes figures for; None before the verdict
    share: float = 0.0
    step: str = "Starting"


class Training:
    """A model goes to the subject and the session that were open when its training began.

    Only one training at a time works towards a verdict, but earlier models may still be getting
    their figures.
    """

    def __init__(self, changes: Changes, jobs: Jobs, session: OpenSession) -> None:
        self.n_saving = 0  # learned models and starters that are on their way to the disk
        self._changes, self._messages = changes, Messages(changes.message)
        self._jobs, self._session = jobs, session
        self._works: list[Work] = []
        self._spare: TrainingJob | None = None
        self._saving = threading.Lock()

    @property
    def running(self) -> bool:
        """Whether a training has yet to reach its verdict."""
        return self.work_on(None) is not None

    def work_on(self, model: ModelInUse | None) -> Work | None:
        """Return the work on the figures of `model` or, for None, on the next verdict."""
        return next((work for work in reversed(self._works) if work.model is model), None)

    def prepare(self, request: Request | None = None) -> None:
        """Start the next training's process now, and have it prepare the runs of a likely request.

        Train then waits neither for the libraries, nor for reading, cleaning and filtering.
        """
        if not self._works:
            self._spare = self._take_job()
            if request:
                self._spare.prepare(request)

    def start(self, request: Request, then: OnModel) -> None:
        """Train a model for the open session."""
        self._messages.clear()
        work, session = self._new_work(None), self._session.path

        def use(model: ModelInUse, problem: str) -> None:
            work.model = model
            self._hand_over(model, problem, then)

        def on_verdict(model: Model, outcome: Outcome) -> None:
            # Saved on the job's thread, so that closing the window now cannot lose it.
            new = ModelInUse(model, outcome)
            self._jobs.post(partial(use, new, self._save(new, session)))

        self._run(replace(request, origin=self._session.origin), work, on_verdict)

    def renew_figures(self, request: Request, model: ModelInUse) -> None:
        """Run a request that only repeats `model`, for the figures that it adds."""
        self._messages.clear()
        self._run(replace(request, origin=self._session.origin), self._new_work(model))

    def keep(self, make: Callable[[], Model], then: OnModel) -> None:
        """Save a starter or a learned model in the open session. `make` runs in the background."""
        session = self._session.path

        def save() -> tuple[ModelInUse, str]:
            model = ModelInUse(make())
            return model, self._save(model, session)

        def finish(act: Callable[[], object]) -> None:
            self.n_saving -= 1
            act()
            self._changes.training_changed()

        self.n_saving += 1
        self._jobs.start(
            save,
            lambda saved: finish(partial(self._hand_over, *saved, then)),
            lambda message: finish(partial(self._messages.refuse, message)),
        )

    def add_evidence(self, model: ModelInUse, files: Iterable[Path]) -> None:
        """Give a learned model its maps and checks, from the runs that it has just learned from."""
        runs = tuple(RecordingFile(path.absolute()) for path in files)
        self._run(EvidenceRequest(runs, model.model), self._new_work(model))

    def cancel(self) -> None:
        """End all background processes. A model that has had its verdict is kept."""
        for work in self._works:
            work.job.cancel()
        if self._spare:
            self._spare.discard()
            self._spare = None

    def _new_work(self, model: ModelInUse | None) -> Work:
        if earlier := self.work_on(model):
            earlier.job.cancel()
        return Work(self._take_job(), model)

    def _take_job(self) -> TrainingJob:
        job, self._spare = self._spare, None
        if job and not job.alive:
            job.discard()
            job = None
        return job or TrainingJob()

    def _run(
        self,
        request: Request | EvidenceRequest,
        work: Work,
        on_verdict: OnVerdict = lambda model, outcome: None,
    ) -> None:
        def progress(share: float, step: str) -> None:
            work.share, work.step = share, step
            self._jobs.post(self._changes.training_changed)

        def finish(result: Result | None) -> None:
            if result and work.model:
                if isinstance(request, EvidenceRequest):
                    work.model.model = result[0]  # the same weights, with a new summary
                self._add_figures(work.model, result[1])
            self._end(work)

        self._works.append(work)
        self._jobs.start(
            partial(work.job.run, request, progress, on_verdict),
            finish,
            partial(self._fail, work),
        )
        self._changes.training_changed()

    def _end(self, work: Work) -> None:
        self._works.remove(work)
        if work.job.alive and not self._spare:
            self._spare = work.job  # with its prepared runs, for Train again and Retrain
        else:
            work.job.discard()
        if work.model:
            self._changes.model_changed()
        self._changes.training_changed()

    def _fail(self, work: Work, message: str) -> None:
        if work.model:
            message = f"{work.model.name} can be used, but its figures are missing. {message}"
        self._messages.refuse(message)
        self._end(work)

    def _add_figures(self, model: ModelInUse, outcome: Outcome) -> None:
        """`model` stays the same object, so the live decoder is not restarted."""

        def saved(problem: str) -> None:
            if problem:
                self._messages.refuse(f"{problem} The figures of {model.name} are not saved.")
            self._session.refresh()

        model.evidence = outcome
        self._jobs.start(partial(self._save, model), saved)

    def _save(self, model: ModelInUse, session: SessionPath | None = None) -> str:
        """Write the model as it is now, to its file or a new one in `session`. Return any error."""
        with self._saving:
            try:
                if session:
                    with contextlib.suppress(OSError, BciguiError):  # the model matters more
                        prepare_study(session)
                if path := model.path or (session and claim_model_path(session)):
                    save_model(path, model.model, model.evidence)
                    model.path = path.absolute()
            except BciguiError as error:
                return str(error)
        return ""

    def _hand_over(self, model: ModelInUse, problem: str, then: OnModel) -> None:
        if problem:
            self._messages.refuse(f"{problem} The model works, but is not saved: use Save model.")
        then(model)
        self._changes.training_changed()
        self._session.refresh()

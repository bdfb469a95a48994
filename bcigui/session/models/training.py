"""Training in the background. A model is saved and in use at its verdict; its figures follow."""

import contextlib
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bcigui.analysis.evidence import Evidence
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.changes import Changes, Messages
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.jobs import Jobs
from bcigui.session.models import retraining
from bcigui.session.models.choice import ModelChoice, with_plugin_loaded
from bcigui.session.models.trainer import EvidenceRequest, Request, Result
from bcigui.session.models.training_job import Assignment, OnVerdict, Progress, R, TrainingJob
from bcigui.session.runs.aftermath import learned_model
from bcigui.session.runs.run import Run
from bcigui.session.study.open_session import OpenSession
from bcigui.session.study.plan_progress import PlanProgress
from bcigui.session.study.roster import Roster
from bcigui.session.study.subject import ModelInUse
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import save_model
from bcigui.storage.study.sessions import claim_model_path, prepare_study

NO_MODEL = "Train or load a model first."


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

    def __init__(
        self,
        changes: Changes,
        jobs: Jobs,
        session: OpenSession,
        roster: Roster,
        choice: ModelChoice,
        progress: PlanProgress,
    ) -> None:
        self.n_saving = 0  # learned models and starters that are on their way to the disk
        self._changes, self._messages = changes, Messages(changes.message)
        self._jobs, self._session, self._roster = jobs, session, roster
        self._choice, self._progress = choice, progress
        self._works: list[Work] = []
        self._other_jobs: set[TrainingJob] = set()
        self._spare: TrainingJob | None = None
        self._saving = threading.Lock()

    @property
    def running(self) -> bool:
        """Whether a training has yet to reach its verdict."""
        return self.work_on(None) is not None

    @property
    def busy(self) -> bool:
        """Whether a model's file has yet to be written, or written again with its figures."""
        return bool(self._works or self.n_saving)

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

    def train(self, request: Request, as_step: bool = False) -> None:
        """Train a model for the open session, perhaps as the next step of its plan."""
        if not as_step:
            self._progress.refuse_if_locked()
        self._roster.remember_training(request.settings)
        self._messages.clear()
        self._session.establish()
        dragged = self._roster.subject.dragged_in(request.settings)
        request = replace(request, dragged=dragged)
        work, session, owner = self._new_work(None), self._session.path, self._session.owner

        def save(model: Model, evidence: Evidence) -> None:
            # On the job's thread, so that closing the window now cannot lose the model.
            new = ModelInUse(model, evidence)
            problem = self._save(new, session)
            self._jobs.post(partial(put_to_use, with_plugin_loaded(new), problem))

        def put_to_use(model: ModelInUse, problem: str) -> None:
            work.model = model
            self._choice.adopt(model, owner.person)
            if as_step and session == self._session.path:
                self._progress.record("done", model.name)
            self._report_saving(problem)

        self._run(replace(request, owner=owner), work, save)
        self._changes.training_requested(request)

    @property
    def model_obstacle(self) -> str:
        """Why the subject's model cannot be used or trained further now, if it cannot."""
        if self.running:
            return "A new model is being trained."
        if self.n_saving:
            return "The model that was just learned is being saved."
        return "" if self._roster.subject.model else NO_MODEL

    @property
    def retrain_obstacle(self) -> str:
        chosen = self._roster.subject.model
        has_runs = chosen and retraining.feedback_runs(chosen.model, self._session)
        lack = "" if has_runs else "This session has no feedback run for this model yet."
        return self.model_obstacle or lack

    def retraining_request(self) -> Request:
        """Return the request to train on the model's own recordings and today's feedback runs."""
        subject = self._roster.subject
        if self.retrain_obstacle or not subject.model:
            raise BciguiError(self.retrain_obstacle)
        model, usual = subject.model.model, subject.training_settings
        return retraining.with_feedback(model, self._session, usual)

    def train_with_dragged(self, values: Mapping[str, Any]) -> None:
        """Train the model again, with a band or a window that was picked from its figures."""
        subject = self._roster.subject
        if self.model_obstacle or not subject.model:
            raise BciguiError(self.model_obstacle)
        request = retraining.same_training(subject.model.model, self._session)
        subject.note_dragged(values)
        self.train(replace(request, settings=replace(request.settings, **values)))

    def renew_figures(self, request: Request, model: ModelInUse) -> None:
        """Run a request that only repeats `model`, for the figures that it adds."""
        self._messages.clear()
        self._run(replace(request, owner=self._session.owner), self._new_work(model))

    def keep(self, make: Callable[[], Model], then: Callable[[ModelInUse], object]) -> None:
        """Save a starter or a learned model in the open session. `make` runs in the background."""
        session = self._session.path

        def save() -> tuple[ModelInUse, str]:
            model = ModelInUse(make())
            return model, self._save(model, session)

        def finish(saved: tuple[ModelInUse, str]) -> None:
            self.n_saving -= 1
            then(saved[0])
            self._report_saving(saved[1])

        def fail(message: str) -> None:
            self.n_saving -= 1
            self._messages.refuse(message)
            self._changes.training_changed()

        self.n_saving += 1
        self._jobs.start(save, finish, fail)

    def keep_learned(self, run: Run) -> None:
        """If the run's model has learned, save that as a new one, use it, and make its evidence.

        Where the plan did not ask for learning, the model stays as it was.
        """
        chosen, owner = run.plan.model, self._session.owner
        if not chosen or chosen.current.n_learned == chosen.model.n_learned:
            return
        if run.plan.is_step and not LEARNERS[run.plan.learner].uses_labels:
            chosen.adapted = None
            return
        before, files = chosen.model, tuple(RecordingFile(path.absolute()) for path in run.files)

        record = run.own_record

        def use(model: ModelInUse) -> None:
            self._choice.adopt(model, owner.person, replaces=before.id)
            self._run(EvidenceRequest(files, model.model), self._new_work(model))

        self.keep(partial(learned_model, before, chosen.current, run.files, record, owner), use)

    def in_background(
        self,
        request: Assignment[R],
        progress: Progress,
        done: Callable[[R], object],
        failed: Callable[[str], object],
    ) -> Callable[[], object]:
        """Run work that makes no model. Return a function that cancels it and its callbacks."""
        job, is_wanted = self._take_job(), True

        def tell(callback: Callable[..., object], *values: object) -> None:
            if is_wanted:
                callback(*values)

        def end(callback: Callable[..., object], result: object) -> None:
            self._other_jobs.remove(job)
            self._release(job)
            if result:
                tell(callback, result)

        def cancel() -> None:
            nonlocal is_wanted
            if is_wanted and job in self._other_jobs:
                job.cancel()
            is_wanted = False

        self._other_jobs.add(job)
        work = partial(
            job.run, request, lambda *step: self._jobs.post(partial(tell, progress, *step))
        )
        self._jobs.start(work, partial(end, done), partial(end, failed))
        return cancel

    def cancel(self) -> None:
        """End all background processes. A model that has had its verdict is kept."""
        for job in (*self._other_jobs, *(work.job for work in self._works)):
            job.cancel()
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
        on_verdict: OnVerdict = lambda model, evidence: None,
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

    def _release(self, job: TrainingJob) -> None:
        if job.alive and not self._spare:
            self._spare = job  # with its prepared runs, for Train again and Retrain
        else:
            job.discard()

    def _end(self, work: Work) -> None:
        self._works.remove(work)
        self._release(work.job)
        if work.model:
            self._changes.model_changed()
        self._changes.training_changed()

    def _fail(self, work: Work, message: str) -> None:
        if work.model:
            message = f"{work.model.name} can be used, but its figures are missing. {message}"
        self._messages.refuse(message)
        self._end(work)

    def _add_figures(self, model: ModelInUse, evidence: Evidence) -> None:
        """`model` stays the same object, so the live decoder is not restarted."""

        def saved(problem: str) -> None:
            if problem:
                self._messages.refuse(f"{problem} The figures of {model.name} are not saved.")
            self._session.refresh()

        model.evidence = evidence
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

    def _report_saving(self, problem: str) -> None:
        if problem:
            self._messages.refuse(f"{problem} The model works, but is not saved: use Save model.")
        self._changes.training_changed()
        self._session.refresh()

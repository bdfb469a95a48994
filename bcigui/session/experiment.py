"""The one owner of the source, the subject, the model in use and the current run."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.choosing.spelling import SpellerProtocol
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Scene
from bcigui.session import retraining
from bcigui.session.changes import Changes, Messages
from bcigui.session.connection import Connection
from bcigui.session.decoding import Decoding
from bcigui.session.recording_file import RecordingFile
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.session.runs.learned_model import keep_what_was_learned
from bcigui.session.runs.no_calibration import StartWithoutCalibration
from bcigui.session.runs.plan import RunPlan
from bcigui.session.runs.replayed import warn_if_seen_in_training
from bcigui.session.runs.run import SILENT, Run
from bcigui.session.sending import Sending
from bcigui.session.study.cap import Cap
from bcigui.session.study.open_session import OpenSession
from bcigui.session.study.plan_walk import PlanWalk
from bcigui.session.study.roster import Roster
from bcigui.session.subject import ModelInUse, Subject, lab_habits
from bcigui.session.threads.awake import StayAwake
from bcigui.session.threads.jobs import Jobs
from bcigui.session.threads.live_decoder import LiveDecoder
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.writer import drain
from bcigui.session.training import OnModel, Training
from bcigui.sources.replay import Replay
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.participants import Participant
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.people import folder_to_go_on_in
from bcigui.storage.bids.records import session_file, update_record
from bcigui.storage.bids.sessions import next_session
from bcigui.storage.own_words import read_own_words
from bcigui.storage.preferences import Preferences
from bcigui.training.history import other_subject

NO_MODEL = "Train or load a model first."
PLAN_STEP = "plan_step"  # stored with a run that is a step of the session's plan


@dataclass(frozen=True)
class Mode:
    """How a demo, a rehearsal or a command differs from an experiment in the window."""

    short_protocols: bool = False
    clock: ManualClock | None = None  # time passes only when the caller advances it
    seed: int | None = None
    threaded: bool = True  # whether a thread reads the source; if not, the caller does


class Experiment:
    """Use it from one thread. Whoever drives it listens to `changes`, and calls

    - `frame`, then `presented`, for each frame of the stage while there is a run;
    - `poll` a few times a second between runs;
    - `jobs.run_callbacks` when `jobs.posted` fires, or `jobs.wait`.
    """

    def __init__(self, preferences: Preferences, mode: Mode) -> None:
        self.preferences, self.mode = preferences, mode
        self.changes = changes = Changes()
        self.messages = Messages(changes.message)
        self.jobs = Jobs(self.messages.refuse)
        self.connection = Connection(changes, self.jobs, preferences, mode.threaded)
        self.session = OpenSession(changes, self.jobs, preferences)
        self.training = Training(changes, self.jobs, self.session)
        self.decoding = Decoding(self.connection, self.messages)
        self.sending = Sending(preferences)
        self.roster = Roster(changes, self.jobs, self.session, preferences)
        self.walk = PlanWalk(changes, self.session)
        self._cap = Cap(changes, self.connection, self.session, preferences)
        self.run: Run | None = None
        self._starter: StartWithoutCalibration | None = None
        self._announced: object = None
        self._awake = StayAwake(lambda notice: self.jobs.post(lambda: self.messages.warn([notice])))
        for change in (changes.source_changed, changes.channels_changed):
            change.connect(self._forget_adaptation)
        changes.model_changed.connect(self._follow_model)

    def close(self) -> None:
        """End any run and all background work, keeping what was recorded."""
        self.training.cancel()
        self._starter = None
        self.end_run()
        self.sending.close()
        self.connection.close()
        self.jobs.close()
        self.save_preferences()

    def save_preferences(self) -> None:
        """Write the preferences, and the subject's own settings."""
        self.roster.save()
        with self.messages.refusals():
            self.preferences.save()

    # The subject and the session.

    @property
    def subject(self) -> Subject:
        return self.roster.subject

    def begin(self) -> None:
        """Open the session that was open last time or, on a later day, the subject's next one."""
        self._refuse_in_run()
        self.roster.begin()

    def open_session(self, path: SessionPath) -> None:
        """Go to a session, new or old, of any subject."""
        self._refuse_in_run()
        self.roster.open(path)

    def open_next_session(self, subject: str = "") -> None:
        """Go to the next session of this subject, or else of the present one."""
        path = self.session.path
        path = next_session(replace(path, subject=subject or path.subject))
        self.open_session(path)

    def add_subject(self, name: str, participant: Participant) -> None:
        """List a new subject in the study, and go to their first session."""
        self._refuse_in_run()
        self.roster.add(name, participant)

    # The model.

    @property
    def model(self) -> ModelInUse | None:
        return self.subject.model

    @property
    def model_doubts(self) -> list[Notice]:
        """The warning that the model in use was made for somebody else, if it was."""
        if not (chosen := self.run.plan.model if self.run else self.model):
            return []
        source = self.connection.acquisition.source if self.connection.acquisition else None
        person = source.recording.person if isinstance(source, Replay) else self.session.person
        return other_subject(chosen.model, person, source.info.kind if source else "")

    def load_model(self, path: Path) -> None:
        self.roster.load_model(path)

    def use_model(self, model: ModelInUse | None) -> None:
        """A run in progress keeps the model that it began with."""
        self.roster.use_model(model)

    def training_obstacle(self, files: Sequence[RecordingFile]) -> str:
        is_open = self.run and any(file[0] == self.run.path.absolute() for file in files)
        return "One of the ticked runs is still being recorded." if is_open else ""

    def train(self, request: Request, then: OnModel = lambda model: None) -> None:
        """Train a model. It is saved in this session, whoever is under the cap by then."""
        if obstacle := self.training_obstacle(request.files):
            raise BciguiError(obstacle)
        person, session = self.session.person, self.session.path
        self.subject.training_settings = request.settings
        self.preferences.remember("training", lab_habits(request.settings))
        self.roster.save()

        def use(model: ModelInUse) -> None:
            self.roster.hand_over(model, person)
            if session == self.session.path:
                then(model)

        request = replace(request, dragged=self.subject.dragged_in(request.settings))
        self.training.start(request, use)
        self.changes.training_requested(request)

    @property
    def retrain_obstacle(self) -> str:
        if reason := self.lock_reason() or self._model_obstacle:
            return reason
        has_runs = self.model and retraining.feedback_runs(self.model.model, self.session)
        return "" if has_runs else "This session has no feedback run for this model yet."

    def retrain(self, then: OnModel = lambda model: None) -> None:
        """Train on the model's own recordings and on this session's feedback runs."""
        self.train(self.retraining_request(), then)

    def retraining_request(self) -> Request:
        if self.retrain_obstacle or not self.model:
            raise BciguiError(self.retrain_obstacle)
        usual = self.subject.training_settings
        return retraining.with_feedback(self.model.model, self.session, usual)

    def train_with_dragged(self, values: Mapping[str, Any]) -> None:
        """Train the model again, with a band or a window that was picked from its figures."""
        if self._model_obstacle or not self.model:
            raise BciguiError(self._model_obstacle)
        request = retraining.same_training(self.model.model, self.session)
        self.subject.note_dragged(values)
        self.train(replace(request, settings=replace(request.settings, **values)))

    @property
    def _model_obstacle(self) -> str:
        if self.training.running:
            return "A new model is being trained."
        if self.training.n_saving and not self._starter:
            return "The model that was just learned is being saved."
        return "" if self.model else NO_MODEL

    # The live decoder.

    @property
    def decoder(self) -> LiveDecoder | None:
        return self.decoding.decoder

    @property
    def learner(self) -> str:
        """The subject's choice among the `LEARNERS`, unless the model cannot use it."""
        chosen, name = self.run.plan.model if self.run else self.model, self.subject.learner
        return "adapt" if chosen and LEARNERS[name].obstacle(chosen.model) else name

    def set_learner(self, name: str) -> None:
        """Choose a key of `LEARNERS`. In a run it applies from the present trial on."""
        model = self.run.plan.model if self.run else self.model
        if model and (obstacle := LEARNERS[name].obstacle(model.model)):
            raise BciguiError(obstacle)
        self.subject.learner = name
        # Keeping or adapting is the lab's habit. Learning is chosen for one person.
        self.preferences.set("learner", "adapt" if LEARNERS[name].uses_labels else name)
        if self.run and self.decoder:
            self.decoder.learner = name
        elif not LEARNERS[name].after_trial:
            self._forget_adaptation()
        else:
            self._restart_decoder()

    def tune(self, tuning: Tuning) -> None:
        self.subject.tuning = tuning
        if self.run:
            self.run.machine.tuning = tuning

    def poll(self) -> None:
        """Pass on the source's new markers and the decoder's new outputs."""
        acquisition, run = self.connection.acquisition, self.run
        if acquisition and (markers := drain(acquisition.markers)):
            if run:
                run.take_source_markers(markers)
            self.changes.markers(markers)
        if self.decoder and (outputs := drain(self.decoder.outputs)):
            if run:
                run.take_outputs(outputs)
            self.changes.outputs(outputs)

    def _follow_model(self) -> None:
        if self.model is not self.decoding.model:
            self._restart_decoder()

    def _forget_adaptation(self) -> None:
        if not self.run:
            self.decoding.stop()
            if self.model:
                self.model.adapted = None
            self._restart_decoder()

    def _restart_decoder(self) -> None:
        if not self.run:
            self.decoding.start(self.model, self.learner)
            self.changes.decoder_changed()

    # Runs.

    @property
    def run_obstacle(self) -> str:
        """Why no run can start now."""
        if self.run:
            return "A run is in progress."
        if not self.connection.acquisition:
            return "Connect a source on the Amplifier tab first."
        return SILENT if self.connection.silent else ""

    @property
    def feedback_obstacle(self) -> str:
        if self._model_obstacle:
            return self._model_obstacle
        return "The model does not fit the source." if self.decoding.problem else self.run_obstacle

    @property
    def offers_starter(self) -> bool:
        """Whether there is a source with no model to decode it."""
        return bool(self.connection.info) and not (
            self.decoder or self.run or self.training.running
        )

    def starter_obstacle(self, classes: tuple[str, ...]) -> str:
        """Return why feedback cannot start without calibration now, if it cannot."""
        from bcigui.training.starter import starter_obstacle

        info = self.connection.info
        return self.run_obstacle or (starter_obstacle(info.channels, classes) if info else "")

    def lock_reason(self) -> str:
        """Return why what a run depends on cannot be changed now, if it cannot."""
        return "Not while a run is in progress." if self.run else ""

    def start_calibration(self, protocol: Protocol, run_index: int = 0, **about: Any) -> Run:
        """Start a run that no model drives. `about` is stored with the recording."""
        run = self._start(RunPlan(protocol, self._new_seed(), run_index, about=about))
        info, classes, check = self.connection.info, run.machine.classes, self.subject.check
        if info and protocol.kind == "calibration":
            if not (check and (check.info, check.classes) == (info, classes)):
                self.subject.check = CalibrationCheck(self.jobs, info, classes)
            run.check = self.subject.check
        return run

    def start_feedback(self, protocol: Protocol, **about: Any) -> Run:
        if self.feedback_obstacle or not self.model:
            raise BciguiError(self.feedback_obstacle)
        about["model_title"] = self.model.title(self.session.origin)
        about |= {"other_subject": True} if self.model_doubts else {}
        seed, index = self._new_seed(), len(self.session.overview.runs)
        plan = RunPlan(protocol, seed, index, self.model, self.learner, about=about)
        file = self.subject.own_words if isinstance(protocol, SpellerProtocol) else ""
        words = read_own_words(Path(file)) if file else ()
        cued = self.subject.answers_with(self.model.model)
        run = self._start(replace(plan, real_time=not self.mode.clock, cued=cued, own_words=words))
        warn_if_seen_in_training(run, self.jobs, self.messages)
        return run

    def start_without_calibration(
        self, protocol: Protocol, classes: tuple[str, ...], **about: Any
    ) -> Run:
        """Start the run that listens. The feedback run follows it by itself."""
        if obstacle := self.starter_obstacle(classes):
            raise BciguiError(obstacle)
        run = self._start(RunPlan(protocol, seed=0, listens_for=classes, about=about))
        self._starter = StartWithoutCalibration(self.session.origin)
        if self.subject.learner == "adapt" and PLAN_STEP not in about:
            self.subject.learner = "learn"  # a starter knows nothing of this person yet
        return run

    def frame(self) -> Scene | None:
        """Move the run on to now, and return what the stage should show."""
        self.poll()
        run, acquisition = self.run, self.connection.acquisition
        work = run and self._starter and acquisition and self._starter.due_work(run, acquisition)
        if run and work:
            self.jobs.start(work, partial(self._keep_starter, run), partial(self._give_up, run))
        self.sending.follow(run)
        return run.frame() if run else None

    def presented(self, at: float | None = None, late: bool = False) -> None:
        """Take note that the frame reached the screen, `at` a `time.perf_counter` or just now."""
        if run := self.run:
            run.presented(at, late)
            if run.done:
                self._finish(run)
            self._announce()

    def pause(self, reason: str = "") -> None:
        if self.run:
            self.run.pause(reason)
            self.sending.follow(self.run)
            self._announce()

    def toggle_pause(self) -> None:
        if self.run and self.run.machine.paused:
            self.run.resume()
            self._announce()
        else:
            self.pause()

    def skip(self) -> None:
        if self.run:
            self.run.skip()

    def abort(self) -> None:
        if self.run:
            self.run.abort()
            self._announce()

    def end_run(self) -> None:
        """Abort the run unless it is over, and wait until its files are complete."""
        if run := self.run:
            run.abort()
            run.writer.wait()
            self.presented()

    def continue_run(self, root: Path | None = None) -> None:
        """After a failure, go on with a new recording and decoder, perhaps in another folder."""
        if self.run:
            path, record = self.session.path, self.session.record
            if root:
                path = replace(path, root=folder_to_go_on_in(root, self.session.person.study))
            self.run.continue_in(path)
            self.decoding.follow(self.run.decoder, self.run.plan.model)
            if root:  # it is still the same session, with its notes, its cap and its plan
                update_record(session_file(path), record)
                self.session.move(path)
            self._announce()
        else:
            self._restart_decoder()

    def _refuse_in_run(self) -> None:
        if reason := self.lock_reason():
            raise BciguiError(reason)

    def _keep_starter(self, run: Run, model: Model) -> None:
        def begin(saved: ModelInUse) -> None:
            if run is self.run and self._starter and not run.machine.finished:
                self.use_model(saved)
                self._starter.next_protocol = replace(run.plan.protocol, instructions_time=0)
                self.abort()

        if run is self.run and not run.machine.finished:
            self.training.keep(lambda: model, begin)

    def _give_up(self, run: Run, message: str) -> None:
        if run is self.run:
            self.end_run()
            self.messages.refuse(message)

    def _new_seed(self) -> int:
        return secrets.randbelow(2**31) if self.mode.seed is None else self.mode.seed

    def _start(self, plan: RunPlan) -> Run:
        acquisition, setup = self.connection.acquisition, self.connection.setup
        if self.run_obstacle or not (acquisition and setup):
            raise BciguiError(self.run_obstacle)
        self.messages.clear()
        self.poll()  # markers and outputs from before the run must not reach it
        self.decoding.stop()
        self.roster.save()
        plan = replace(plan, about={**plan.about, **self.session.about_a_run()})
        try:
            run = Run(acquisition, setup.settings, plan, self.session.path, self._send_marker)
        except BciguiError:
            self._restart_decoder()
            raise
        run.machine.tuning = self.subject.tuning
        self.run = run
        self.decoding.follow(run.decoder, plan.model)
        if not self.mode.clock:
            self._awake.hold()
        self._announce()
        return run

    def _finish(self, run: Run) -> None:
        starter, self._starter, self.run = self._starter, None, None
        self._restart_decoder()
        if starter and starter.next_protocol and not run.writer.failure:
            with self.messages.refusals():
                self.start_feedback(starter.next_protocol, **run.plan.about)
        else:
            run.report_saving(self.messages)
            if run.plan.model and not isinstance(run.source, Replay):
                self.subject.add_answers(run.plan.model.model, run.cued.answers)
            keep_what_was_learned(run, self.session.origin, self.roster, self.training)
            if PLAN_STEP in run.plan.about:
                is_whole = not (starter or run.machine.aborted or run.writer.failure)
                self.walk.record("done" if is_whole else "aborted", run.path.name)
        if not self.run:
            self._awake.release()
        self.session.refresh()
        self.save_preferences()

    def _announce(self) -> None:
        run = self.run
        state = run and (run, run.machine.status, run.machine.can_skip, run.obstacle)
        if state != self._announced:
            self._announced = state
            self.changes.run_changed()

    def _send_marker(self, marker: Marker) -> None:
        if self.decoding.marker_outlet:
            self.decoding.marker_outlet.push(marker)
        self.sending.take(marker, self.run)
        self.changes.markers([marker])

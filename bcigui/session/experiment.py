"""The one owner of the source, the subject, the model in use and the current run."""

import secrets
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Scene
from bcigui.session.changes import Changes, Messages
from bcigui.session.connection import Connection
from bcigui.session.decoding import Decoding
from bcigui.session.open_session import OpenSession
from bcigui.session.overview import Overview
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.session.runs.no_calibration import StartWithoutCalibration
from bcigui.session.runs.plan import RunPlan
from bcigui.session.runs.replayed import warn_if_seen_in_training
from bcigui.session.runs.run import SILENT, Run
from bcigui.session.subject import ModelInUse, new_subject, same_person
from bcigui.session.threads.awake import StayAwake
from bcigui.session.threads.jobs import Jobs
from bcigui.session.threads.live_decoder import LiveDecoder
from bcigui.session.threads.trainer import Request
from bcigui.session.threads.writer import drain
from bcigui.session.training import Training
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recovery import recover
from bcigui.storage.model_file import load_model
from bcigui.storage.preferences import Preferences, restored
from bcigui.training.settings import TrainingSettings

NO_MODEL = "Train or load a model first."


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
        self.subject = new_subject(preferences.restore("training", TrainingSettings()))
        self.learner = _remembered_learner(preferences)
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
        self.connection.close()
        self.jobs.close()
        self.save_preferences()

    def save_preferences(self) -> None:
        with self.messages.refusals():
            self.preferences.save()

    # The session, the subject and the model.

    @property
    def model(self) -> ModelInUse | None:
        return self.subject.model

    def open_session(self, path: SessionPath) -> None:
        """Go to a session, new or old, and use its latest model if it has one."""
        if not (path.subject.strip() and path.session.strip()):
            raise BciguiError("Subject and session each need a name, such as 01.")
        if not same_person(path, self.session.path):
            self.subject = new_subject(self.subject.training_settings)
            self.learner = _remembered_learner(self.preferences)
            self.changes.subject_changed()
            self.changes.model_changed()
        self.messages.clear()
        self.session.move(path)
        self.subject.check = None
        before = self.model

        def use_latest_model(overview: Overview) -> None:
            if overview.models and self.model is before:
                self.load_model(overview.models[-1].path)

        def recovered(notices: list[Notice]) -> None:
            self.messages.warn(notices)
            self.session.refresh(use_latest_model)

        self.jobs.start(partial(recover, path.root), recovered)

    def load_model(self, path: Path) -> None:
        subject = self.subject

        def use(model: ModelInUse) -> None:
            if subject is self.subject:
                self.use_model(model)

        self.jobs.start(lambda: ModelInUse(*load_model(path), path), use)

    def use_model(self, model: ModelInUse) -> None:
        """A run in progress keeps the model that it began with."""
        self.subject.model = model
        self.changes.model_changed()

    def train(self, request: Request, replaces: Path | None = None) -> None:
        self.subject.training_settings = request.settings
        self.preferences.remember("training", request.settings)
        self.training.start(request, self.subject, replaces)

    def adopt_model_settings(self) -> None:
        """Make the settings that the model was trained with the subject's, for retraining."""
        if self.model:
            stored = self.model.model.summary.get("settings", {})
            self.subject.training_settings = restored(TrainingSettings(), stored)

    # The live decoder.

    @property
    def decoder(self) -> LiveDecoder | None:
        return self.decoding.decoder

    def set_learner(self, name: str) -> None:
        """Choose a key of `LEARNERS`. In a run it applies from the present trial on."""
        model = self.run.plan.model if self.run else None
        if model and (obstacle := LEARNERS[name].obstacle(model.model)):
            raise BciguiError(obstacle)
        self.learner = name
        self.preferences.set("learner", name)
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
        if self.training.running:
            return "A new model is being trained."
        if not self.model:
            return NO_MODEL
        if self.decoding.problem:
            return "The model does not fit the source."
        return self.run_obstacle or LEARNERS[self.learner].obstacle(self.model.model)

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

    def start_calibration(self, protocol: Protocol, run_index: int = 0) -> Run:
        run = self._start(RunPlan(protocol, self._new_seed(), run_index))
        info, classes, check = self.connection.info, run.machine.classes, self.subject.check
        if info and not (check and (check.info, check.classes) == (info, classes)):
            self.subject.check = CalibrationCheck(self.jobs, info, classes)
        run.check = self.subject.check
        return run

    def start_feedback(self, protocol: Protocol) -> Run:
        if self.feedback_obstacle:
            raise BciguiError(self.feedback_obstacle)
        index = len(self.session.overview.runs)
        plan = RunPlan(protocol, self._new_seed(), index, self.model, self.learner)
        run = self._start(replace(plan, real_time=not self.mode.clock))
        warn_if_seen_in_training(run, self.jobs, self.messages)
        return run

    def start_without_calibration(self, protocol: Protocol, classes: tuple[str, ...]) -> Run:
        """Start the run that listens. The feedback run follows it by itself."""
        if obstacle := self.starter_obstacle(classes):
            raise BciguiError(obstacle)
        if self.learner == "adapt":  # a starter knows nothing of this person yet
            self.learner = "learn"
        starter = StartWithoutCalibration(self, protocol, classes)
        run, self._starter = self._start(starter.plan), starter
        return run

    def frame(self) -> Scene | None:
        """Move the run on to now, and return what the stage should show."""
        self.poll()
        if self.run and self._starter:
            self._starter.advance(self.run)
        return self.run.frame() if self.run else None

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
            path = replace(self.session.path, root=root or self.session.path.root)
            self.run.continue_in(path)
            self.decoding.follow(self.run.decoder, self.run.plan.model)
            if root:
                self.session.move(path)
            self._announce()
        else:
            self._restart_decoder()

    def _new_seed(self) -> int:
        return secrets.randbelow(2**31) if self.mode.seed is None else self.mode.seed

    def _start(self, plan: RunPlan) -> Run:
        acquisition, setup = self.connection.acquisition, self.connection.setup
        if self.run_obstacle or not (acquisition and setup):
            raise BciguiError(self.run_obstacle)
        self.messages.clear()
        self.poll()  # markers and outputs from before the run must not reach it
        self.decoding.stop()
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
                self.start_feedback(starter.next_protocol)
        else:
            run.report_saving(self.messages)
            self._keep_what_was_learned(run)
        if not self.run:
            self._awake.release()
        self.session.refresh()
        self.save_preferences()

    def _keep_what_was_learned(self, run: Run) -> None:
        if run.plan.model and (learned := run.plan.model.as_learned()):
            # If another model was chosen during the run, that one stays in use.
            owner = self.subject if self.model is run.plan.model else replace(self.subject)
            add_evidence = partial(self.training.add_evidence, learned, [run.path])
            self.training.keep(learned, owner, self.session.path, add_evidence)

    def _announce(self) -> None:
        run = self.run
        state = run and (run, run.machine.status, run.machine.can_skip, run.obstacle)
        if state != self._announced:
            self._announced = state
            self.changes.run_changed()

    def _send_marker(self, marker: Marker) -> None:
        if self.decoding.marker_outlet:
            self.decoding.marker_outlet.push(marker)
        self.changes.markers([marker])


def _remembered_learner(preferences: Preferences) -> str:
    usual = "adapt" if preferences.get("adapt", True) else "keep"  # as older preferences have it
    name = preferences.get("learner", usual)
    return name if name in LEARNERS else usual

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
from bcigui.session.open_session import OpenSession
from bcigui.session.overview import Overview
from bcigui.session.plan import RunPlan
from bcigui.session.publishing import Publishing
from bcigui.session.run import SILENT, Run
from bcigui.session.subject import ModelInUse, new_subject, same_person
from bcigui.session.threads.acquisition import Consumers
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
        self.publishing = Publishing()
        self.subject = new_subject(preferences.restore("training", TrainingSettings()))
        self.learner = _remembered_learner(preferences)
        self.run: Run | None = None
        self.decoder: LiveDecoder | None = None  # it runs between runs too
        self.decoder_problem = ""  # why the model does not fit the source
        self._decoding: ModelInUse | None = None  # the model that `decoder` was made from
        self._announced: object = None
        for change in (changes.source_changed, changes.channels_changed):
            change.connect(self._forget_adaptation)
        changes.model_changed.connect(self._follow_model)

    def close(self) -> None:
        """End any run and all background work, keeping what was recorded."""
        self.training.cancel()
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
            self.changes.subject_changed()
            self.changes.model_changed()
        self.messages.clear()
        self.session.move(path)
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

    def set_learner(self, name: str) -> None:
        """Choose a key of `LEARNERS`. In a run it applies from the present trial on."""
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

    def publish_output(self, stream_name: str | None) -> None:
        """Send the decoder's output over LSL, as soon as there is one. None stops it."""
        self.publishing.control_name = stream_name
        self._update_streams()

    def publish_markers(self, on: bool) -> None:
        self.publishing.markers_wanted = on
        self._update_streams()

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
        if self.model is not self._decoding:
            self._restart_decoder()

    def _forget_adaptation(self) -> None:
        if not self.run:
            self._stop_decoder()
            if self.model:
                self.model.adapted = None
            self._restart_decoder()

    def _stop_decoder(self) -> None:
        """Take the decoder off the source, and keep what it has adapted to."""
        if self.connection.acquisition:
            self.connection.acquisition.set_consumers(Consumers())
        if self.decoder and self._decoding:
            self.decoder.outlet = None
            if not self.decoder.failure:
                self._decoding.adapted = self.decoder.model
        self.decoder, self._decoding, self.decoder_problem = None, None, ""

    def _restart_decoder(self) -> None:
        if self.run:
            return
        self._stop_decoder()
        acquisition, model = self.connection.acquisition, self.model
        if acquisition and model:
            try:
                decoder = LiveDecoder(model.current, acquisition.source, self.learner)
            except BciguiError as error:
                self.decoder_problem = str(error)
            else:
                acquisition.set_consumers(Consumers(decoder=decoder))
                self.decoder, self._decoding = decoder, model
        self._update_streams()
        self.changes.decoder_changed()

    def _update_streams(self) -> None:
        acquisition = self.connection.acquisition
        with self.messages.refusals():
            self.publishing.update(acquisition.source if acquisition else None, self.decoder)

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
        return "The model does not fit the source." if self.decoder_problem else self.run_obstacle

    def lock_reason(self) -> str:
        """Return why what a run depends on cannot be changed now, if it cannot."""
        return "Not while a run is in progress." if self.run else ""

    def start_calibration(self, protocol: Protocol, run_index: int = 0) -> Run:
        return self._start(RunPlan(protocol, self._new_seed(), run_index))

    def start_feedback(self, protocol: Protocol) -> Run:
        if self.feedback_obstacle or not self.model:
            raise BciguiError(self.feedback_obstacle)
        index = len(self.session.overview.runs)
        return self._start(RunPlan(protocol, self._new_seed(), index, self.model, self.learner))

    def frame(self) -> Scene | None:
        """Move the run on to now, and return what the stage should show."""
        self.poll()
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
            self.decoder = self.run.decoder
            if root:
                self.session.move(path)
            self._update_streams()
            self._announce()

    def _new_seed(self) -> int:
        return secrets.randbelow(2**31) if self.mode.seed is None else self.mode.seed

    def _start(self, plan: RunPlan) -> Run:
        acquisition, setup = self.connection.acquisition, self.connection.setup
        if self.run_obstacle or not (acquisition and setup):
            raise BciguiError(self.run_obstacle)
        self.messages.clear()
        self.poll()  # markers and outputs from before the run must not reach it
        self._stop_decoder()
        try:
            run = Run(acquisition, setup.settings, plan, self.session.path, self._send_marker)
        except BciguiError:
            self._restart_decoder()
            raise
        run.machine.tuning = self.subject.tuning
        self.run, self.decoder, self._decoding = run, run.decoder, plan.model
        self._update_streams()
        self._announce()
        return run

    def _finish(self, run: Run) -> None:
        self.run = None
        self._restart_decoder()
        if run.writer.failure:
            self.messages.refuse(run.writer.failure)
        elif run.writer.n_samples:
            what = "What there is of the aborted run" if run.machine.aborted else "The run"
            self.messages.inform(f"{what} is saved as {run.path.name}.")
        self.session.refresh()
        self.save_preferences()

    def _announce(self) -> None:
        run = self.run
        state = run and (run, run.machine.status, run.machine.can_skip, run.obstacle)
        if state != self._announced:
            self._announced = state
            self.changes.run_changed()

    def _send_marker(self, marker: Marker) -> None:
        if self.publishing.markers:
            self.publishing.markers.push(marker)
        self.changes.markers([marker])


def _remembered_learner(preferences: Preferences) -> str:
    usual = "adapt" if preferences.get("adapt", True) else "keep"  # as older preferences have it
    name = preferences.get("learner", usual)
    return name if name in LEARNERS else usual

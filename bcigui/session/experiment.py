"""The one owner of the source, the subject, the model in use and the current run."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.eeg.events import Marker
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.description import DEMO, STANDARD, ModelInfo
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Scene
from bcigui.paradigms.session_plan import RunStep
from bcigui.session.amplifier.connection import Connection
from bcigui.session.changes import Changes, Messages
from bcigui.session.jobs import Jobs, drain
from bcigui.session.models.choice import ModelChoice, model_doubts
from bcigui.session.models.decoding import Decoding
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.models.training import Training
from bcigui.session.plugins import Plugins
from bcigui.session.runs.aftermath import (
    mark_known_eeg,
    mark_muscle,
    tell_resting_predictor,
    warn_of_known_replay,
)
from bcigui.session.runs.awake import StayAwake
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.session.runs.condition import Condition
from bcigui.session.runs.plan import RunPlan, new_seed, with_source
from bcigui.session.runs.run import SILENT, Run
from bcigui.session.runs.starter import StartWithoutCalibration
from bcigui.session.sending import Sending
from bcigui.session.study.open_design import OpenDesign
from bcigui.session.study.open_session import Cap, OpenSession
from bcigui.session.study.personal_best import personal_best
from bcigui.session.study.plan_progress import PlanProgress
from bcigui.session.study.roster import Roster, latest_session
from bcigui.session.study.subject import ModelInUse, Subject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.paths import SessionPath, safe_label
from bcigui.storage.preferences import Preferences
from bcigui.storage.protocol_file import as_loaded_now
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.people import folder_to_go_on_in
from bcigui.storage.study.sessions import next_session, session_file, update_record


@dataclass(frozen=True)
class Mode:
    """How a demo, a rehearsal or a command differs from an experiment in the window."""

    short_protocols: bool = False
    clock: ManualClock | None = None  # time passes only when the caller advances it
    seed: int | None = None
    threaded: bool = True  # whether a thread reads the source; if not, the caller does

    @property
    def preset(self) -> str:
        return DEMO if self.short_protocols else STANDARD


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
        self.decoding = Decoding(self.connection, self.messages)
        self.sending = Sending(preferences)
        self.plugins = Plugins(changes, self.jobs)
        self.roster = Roster(changes, self.jobs, self.session, preferences)
        self.design = OpenDesign(changes, self.session, mode.seed)
        self.progress = PlanProgress(changes, self.session, self.design)
        self.models = ModelChoice(changes, self.jobs, self.session, self.roster, self.progress)
        self.training = Training(
            changes, self.jobs, self.session, self.roster, self.models, self.progress
        )
        self._cap = Cap(changes, self.connection, self.session, preferences)
        self.run: Run | None = None
        self._starter: StartWithoutCalibration | None = None
        self._announced: object = None
        self._awake = StayAwake(lambda notice: self.jobs.post(lambda: self.messages.warn([notice])))
        for change in (changes.source_changed, changes.channels_changed):
            change.connect(self._forget_adaptation)
        for change in (changes.subject_changed, changes.session_changed, changes.source_changed):
            change.connect(self.sending.stop)
        changes.source_changed.connect(self._open_triggers)
        changes.model_changed.connect(self._follow_model)
        changes.plugins_changed.connect(self._follow_plugins)

    def close(self) -> None:
        """End any run and all background work, keeping what was recorded."""
        self.sending.stop()
        self.training.cancel()
        self._starter = None
        self.end_run()
        self.sending.close()
        self.decoding.stop()
        self.decoding.keep_scores(None)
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
        self.plugins.reload()
        self.roster.resume(self.session.path)
        self.models.restore()

    def open_session(self, path: SessionPath) -> None:
        """Go to a session, new or old, of any subject."""
        self._refuse_in_run()
        self.roster.open(path)
        self.models.restore()

    def open_next_session(self, subject: str = "") -> None:
        """Go to the next session of this subject, or else of the present one."""
        path = self.session.path
        path = next_session(replace(path, subject=subject or path.subject))
        self.open_session(path)

    def open_subject(self, name: str) -> None:
        """Go to a subject's session of today, or else to their next one."""
        self._refuse_in_run()
        self.roster.resume(latest_session(replace(self.session.path, subject=name)))
        self.models.restore()

    def add_subject(
        self, name: str, participant: Participant, stratum: Mapping[str, str] | None = None
    ) -> None:
        """List a new subject, go to their first session and, given their `stratum`, enrol them."""
        self._refuse_in_run()
        self.design.reload()
        label = safe_label(name).casefold() if name.strip() else ""
        if label in map(str.casefold, self.design.groups.allocations):
            raise BciguiError(f'The design has had a subject "{name}". Choose another code.')
        self.roster.add(name, participant)
        if stratum is not None and self.design.awaits_enrolment:
            self.design.enrol(self.session.path, stratum)

    def depart(self, reason: str = "") -> None:
        """Leave the plan's settings, also in mid-run. Under a design that takes a reason."""
        self.progress.depart(reason)
        if self.run and self.design.is_enrolled:
            self.run.depart(self.progress.reasons())

    def rejoin(self) -> None:
        """Go back to the plan and, under a design, to its gain, bias and smoothing."""
        if self.design.is_enrolled:
            self.tune(self.subject.tuning)
        self.progress.rejoin()

    # The model, and the live decoder.

    @property
    def model(self) -> ModelInUse | None:
        return self.subject.model

    @property
    def model_doubts(self) -> list[Notice]:
        """The warnings that the model in use is somebody else's, or its plug-in another."""
        chosen, acquisition = (
            self.run.plan.model if self.run else self.model,
            self.connection.acquisition,
        )
        source = acquisition.source if acquisition else None
        return model_doubts(chosen.model, self.session.person, source) if chosen else []

    @property
    def decoder(self) -> LiveDecoder | None:
        return self.decoding.decoder

    @property
    def learner(self) -> str:
        """The run's learner, or else the subject's choice, unless the model cannot use that."""
        if self.run and self.run.decoder:
            return self.run.decoder.learner
        names, chosen = (self.subject.learner, "adapt", "keep"), self.model
        return next(
            name for name in names if not (chosen and LEARNERS[name].obstacle(chosen.model))
        )

    def set_learner(self, name: str) -> None:
        """Choose a key of `LEARNERS`. In a planned run it applies to that run alone."""
        self.progress.refuse_if_locked()
        self._use_learner(name)

    def _use_learner(self, name: str) -> None:
        model = self.run.plan.model if self.run else self.model
        if model and (obstacle := LEARNERS[name].obstacle(model.model)):
            raise BciguiError(obstacle)
        if not self._is_in_step:
            self.roster.remember_learner(name)
        if self.run:
            self.run.set_learner(name)
        elif not LEARNERS[name].after_trial:
            self._forget_adaptation()
        else:
            self._restart_decoder()

    @property
    def tuning(self) -> Tuning:
        return self.subject.session_tuning or self.subject.tuning

    def tune(self, tuning: Tuning) -> None:
        """What is changed in a planned run, or under a design, holds for this session alone."""
        self.progress.refuse_if_locked()
        if not (self._is_in_step or self.design.is_enrolled):
            self.subject.tuning = replace(self.subject.tuning, **tuning.changes_from(self.tuning))
        self.subject.session_tuning = None if tuning == self.subject.tuning else tuning
        if self.run:
            self.run.tune(tuning)

    @property
    def _is_in_step(self) -> bool:
        return bool(self.run and self.run.decoder and self.run.plan.is_step)

    def poll(self) -> None:
        """Pass on the source's new markers and the decoder's new outputs."""
        acquisition, run = self.connection.acquisition, self.run
        if acquisition and (markers := drain(acquisition.markers)):
            if run:
                run.take_source_markers(markers)
            self.changes.markers(markers)
        if self.decoder and (outputs := drain(self.decoder.outputs)):
            if run:
                self.decoding.publish_shown(outputs := run.take_outputs(outputs))
            self.changes.outputs(outputs)

    def _open_triggers(self) -> None:
        if self.connection.acquisition:  # so the box has started before the first run does
            self.sending.open_triggers()

    def _follow_model(self) -> None:
        if self.model is not self.decoding.model:
            self._restart_decoder()

    def _follow_plugins(self) -> None:
        if self.model and self.model.model.classifier:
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
        if self.design.obstacle:
            return self.design.obstacle
        if not self.connection.acquisition:
            return "Connect a source on the Amplifier tab first."
        return SILENT if self.connection.silent else ""

    @property
    def feedback_obstacle(self) -> str:
        if obstacle := self.training.model_obstacle:
            return obstacle
        if self.decoding.problem:
            return self.decoding.obstacle
        return self.run_obstacle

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

    @property
    def retrain_obstacle(self) -> str:
        return self.lock_reason() or self.training.retrain_obstacle

    def retrain(self, as_step: bool = False) -> None:
        self._refuse_in_run()
        self.training.train(self.training.retraining_request(), as_step)

    def lock_reason(self) -> str:
        """Return why what a run depends on cannot be changed now, if it cannot."""
        return "Not while a run is in progress." if self.run else ""

    def start_calibration(
        self, protocol: Protocol, run_index: int = 0, as_step: bool = False
    ) -> Run:
        """Start a run that no model drives, perhaps as the next step of the plan."""
        run = self._start(self._ordered(self._plan(protocol, run_index, as_step)))
        info, classes, check = self.connection.info, run.machine.classes, self.subject.check
        if info and run.plan.kind == "calibration":
            if not (check and (check.info, check.classes) == (info, classes)):
                self.subject.check = CalibrationCheck(self.jobs, info, classes)
            run.check = self.subject.check
        return run

    def start_feedback(self, protocol: Protocol, as_step: bool = False) -> Run:
        if self.feedback_obstacle or not (chosen := self.model):
            raise BciguiError(self.feedback_obstacle)
        if as_step and isinstance(step := self.progress.step, RunStep):
            self._use_learner(step.learner)
        plan = self._plan(protocol, len(self.session.overview.runs), as_step)
        record = replace(plan.record, model_title=chosen.title(self.session.owner))
        record = record.deviating(
            *(notice.code for notice in self.model_doubts),
            *(f"{name}_changed" for name in self.tuning.changes_from(self.subject.tuning)),
        )
        info = self.subject.model_info(chosen.model, plan.paradigm, self.session.path.root)
        plan = replace(plan, model=chosen, info=info, learner=self.learner, record=record)
        plan = self._ordered(plan)
        run = self._start(replace(plan, condition=self._condition(plan, info.classes)))
        if getattr(protocol, "shows_result", False):
            work = partial(personal_best, self.session.path, run.record)
            self.jobs.start(work, partial(setattr, run.machine, "best"))
        warn_of_known_replay(run, self.jobs, self.messages)
        return run

    def start_without_calibration(
        self, protocol: Protocol, classes: tuple[str, ...], as_step: bool = False
    ) -> Run:
        """Start the run that listens. The feedback run follows it by itself."""
        if obstacle := self.starter_obstacle(classes):
            raise BciguiError(obstacle)
        plan = replace(self._plan(protocol, 0, as_step), seed=0, info=ModelInfo(classes))
        self._condition(plan, classes)  # refuses now what the design would refuse after listening
        run = self._start(plan)
        self._starter = StartWithoutCalibration(self.session.owner)
        if self.subject.learner == "adapt" and not as_step:
            self.subject.learner = "learn"  # a starter knows nothing of this person yet
        return run

    def frame(self) -> Scene | None:
        """Move the run on to now, and return what the stage should show."""
        try:
            return self._frame()
        except BaseException:
            self.sending.stop_after_error()
            raise

    def _frame(self) -> Scene | None:
        self.poll()
        run, acquisition = self.run, self.connection.acquisition
        work = run and self._starter and acquisition and self._starter.due_work(run, acquisition)
        if run and work:
            self.jobs.start(work, partial(self._keep_starter, run), partial(self._give_up, run))
        scene = run.frame() if run else None
        self.sending.follow(run)
        return scene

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
            self.decoding.follow(self.run.decoder, self.run.plan.model, not self.run.delivery)
            if root:  # it is still the same session, with its notes, its cap and its plan
                update_record(session_file(path), record)
                self.design.carry_to(path.root)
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
                self.models.use(saved)
                self._starter.next_protocol = replace(run.plan.protocol, instructions_time=0)
                self.abort()

        if run is self.run and not run.machine.finished:
            self.training.keep(lambda: model, begin)

    def _give_up(self, run: Run, message: str) -> None:
        if run is self.run:
            self.end_run()
            self.messages.refuse(message)

    def _plan(self, protocol: Protocol, run_index: int, as_step: bool) -> RunPlan:
        self.messages.clear()
        self.roster.catch_up()
        if self.design.reload():
            self.changes.design_changed()
        if not as_step:
            self.progress.refuse_if_locked()
        seed = new_seed() if self.mode.seed is None else self.mode.seed
        step = self.progress.place + 1 if as_step else None
        record = replace(self.session.new_record(), plan_step=step)
        if self.design.is_enrolled and (reasons := self.progress.reasons()):
            record = replace(record, departure=reasons).deviating("off_design")
        real_time = not self.mode.clock
        language = self.roster.language()
        own = language.protocol(as_loaded_now(protocol).for_run(run_index, self.session.path.root))
        plan = RunPlan(own, seed, run_index, language=language, as_given=protocol)
        return replace(plan, tuning=self.tuning, real_time=real_time, record=record)

    def _ordered(self, plan: RunPlan) -> RunPlan:
        return plan.with_few_repeats() if self.mode.seed is None else plan

    def _condition(self, plan: RunPlan, classes: tuple[str, ...]) -> Condition | None:
        run = replace(plan.record, paradigm=plan.paradigm.name, classes=classes, seed=plan.seed)
        source = self.connection.info
        return self.design.condition(plan.protocol, with_source(run, source) if source else run)

    def _start(self, plan: RunPlan) -> Run:
        acquisition, setup = self.connection.acquisition, self.connection.setup
        if self.run_obstacle or not (acquisition and setup):
            raise BciguiError(self.run_obstacle)
        self.poll()  # markers and outputs from before the run must not reach it
        self.decoding.stop()
        self.roster.save()
        try:
            run = Run(acquisition, setup.settings, plan, self.session.path, self._send_marker)
        except BciguiError:
            self._restart_decoder()
            raise
        self.run = run
        self.sending.follow(run)
        with self.messages.refusals():
            self.design.begin_session()
        self.decoding.follow(run.decoder, plan.model, not run.delivery)
        if not self.mode.clock:
            self._awake.hold()
        self._announce()
        return run

    def _finish(self, run: Run) -> None:
        starter, self._starter, self.run = self._starter, None, None
        self.sending.follow(None)
        self.decoding.stop()  # it leaves the model as the run has adapted it
        self.training.keep_learned(run)
        self._restart_decoder()
        if starter and starter.next_protocol and not run.writer.failure:
            with self.messages.refusals():
                self.start_feedback(starter.next_protocol, run.plan.is_step)
        else:
            run.report_saving(self.messages)
            if run.plan.model and run.record.origin != "replayed":
                self.subject.add_answers(run.plan.model.model, run.cued.answers)
            mark_known_eeg(run, self.jobs, self.messages, self.session.refresh)
            mark_muscle(run, self.jobs, self.messages, self.session.refresh)
            if not self.design.is_blind:  # good control after a flat spectrum would suggest sham
                tell_resting_predictor(run, self.jobs, self.changes.run_changed)
            if run.plan.is_step:
                is_whole = not (starter or run.machine.aborted or run.writer.failure)
                action = "done" if is_whole else "aborted"
                self.progress.record(action, run.path.name, run.record.deviations)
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
        self.sending.take(marker, self.run)  # first, since a hardware trigger cannot be backdated
        if self.decoding.marker_outlet:
            self.decoding.marker_outlet.push(marker)
        self.changes.markers([marker])

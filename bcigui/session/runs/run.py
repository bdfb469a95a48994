"""One run: a paradigm between a source, a recording and, for feedback, a decoder."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bcigui.analysis.skill.wording import deviations_text
from bcigui.decoding.history import FittedRun
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.eeg.events import ELECTRODE_FAILED, GAP, Marker, Trial
from bcigui.eeg.identity.person import Person
from bcigui.eeg.intent import Press
from bcigui.eeg.run_record import RunRecord, TimedNote
from bcigui.errors import Notice
from bcigui.paradigms import codes
from bcigui.paradigms.feedback.steering import Control, TimedOutput, Tuning
from bcigui.paradigms.scenes import Scene
from bcigui.session.amplifier.acquisition import Acquisition, Consumers
from bcigui.session.amplifier.electrodes import ElectrodeWatch, electrode_failure
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.session.changes import Messages
from bcigui.session.jobs import drain
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.runs.answers import CuedAnswers
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.session.runs.condition import Delivery
from bcigui.session.runs.plan import RunPlan
from bcigui.session.runs.writer import Writer, open_recorder
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.run_records import record_to_json, with_seal
from bcigui.training.history import Owner, after_learning

SILENT = "The amplifier is silent."
NOT_RECORDING = "The run cannot be written."
NO_OUTPUT = "The decoder gives no output."
ON_HOLD = "The signal cannot be decoded."
OFTEN_VOID = "Five trials in a row were void, because the signal was disturbed."
_OFF_PLAN = " It departed from the plan: {}. The next session starts without that."
_MOST_VOID_IN_A_ROW = 5
# The source's own markers could pass for trials of ours, so they get this in front.
FOREIGN = "source/"


class Run:
    """`Experiment` calls `frame`, then `presented`, for each frame of the stage."""

    def __init__(
        self,
        acquisition: Acquisition,
        setup: AmplifierSetup,
        plan: RunPlan,
        session: SessionPath,
        on_marker: Callable[[Marker], object],
    ) -> None:
        self.plan = plan
        self.machine = plan.machine()
        self.machine.tuning = plan.tuning
        self.decoder: LiveDecoder | None = None
        self.delivery: Delivery | None = None  # under a design
        self._own_before: tuple[Trial, ...] = ()  # the subject's own trials in its earlier files
        self.lags: deque[float] = deque(maxlen=25_000)  # s from newest sample to painted frame
        self.check: CalibrationCheck | None = None
        self.cued = CuedAnswers(plan.model.model.classes if plan.model else ())
        self.n_frames = self.n_late = 0
        self._earlier_parts: list[Path] = []
        self.note: Marker | None = None  # one that the experimenter is still typing
        self._acquisition, self.source, self._setup = acquisition, acquisition.source, setup
        self._on_marker = on_marker
        self.before_closing: Callable[[], object] = lambda: None  # the last chance to mark a file
        self._marked: deque[Marker] = deque()  # by other threads; written, but not yet passed on
        self._unpresented: list[Marker] = []  # they wait for the frame that shows them
        self._output_shown = True
        self._last_gap = -math.inf
        self._first_trial = 0  # of the present file
        self._ended = False
        self.finding = ""  # what a look at its EEG has found, once it is over
        self.scoring_notices: list[Notice] = []  # the latest fault of a plug-in or another program
        model = plan.model.current if plan.model else None
        record = plan.first_record(self.source.info, setup)
        inputs = self.machine.replay_inputs()
        self._record = replace(record, classes=self.machine.classes, details=inputs)
        self._attach(session, self._record, model, plan.learner, rewind=plan.protocol.follows_cues)

    @property
    def path(self) -> Path:
        return self.writer.path

    @property
    def files(self) -> list[Path]:
        """Its recordings: more than one if it has gone on in a new file after a failure."""
        return [*self._earlier_parts, self.path]

    @property
    def record(self) -> RunRecord:
        """The run so far, with the trials of all its files, as the experimenter may know it."""
        record = self.own_record
        return replace(record, feedback="", trials=(), yoking=None) if self.is_blind else record

    @property
    def own_record(self) -> RunRecord:
        """The same with the subject's own trials. While it `is_blind`, nothing may show this."""
        record = self._result(self._record, 0)
        return replace(record, trials=self._own_before + record.trials)

    @property
    def is_blind(self) -> bool:
        return bool(self.plan.condition and self.plan.condition.is_blind)

    @property
    def done(self) -> bool:
        """Whether the run is over and its files are closed."""
        return self._ended and self.writer.done

    @property
    def failed_electrodes(self) -> Mapping[str, str]:
        """The name of each electrode that is failing now, with its fault."""
        return self.analysis.failed

    def now(self) -> float:
        """Return the timestamp that a sample showing the present moment will have."""
        return self.source.now() + self._setup.latency / 1000

    def take_outputs(self, outputs: list[TimedOutput]) -> list[TimedOutput]:
        """Take the decoder's outputs, and return those that the task gets."""
        self.cued.outputs += outputs
        outputs = list(map(self.delivery.shown, outputs)) if self.delivery else outputs
        live = self.decoder  # a hold for a device's sake alone is no fault
        is_blanked = live and live.decoder.is_blanked and not live.hold_reason
        for output in outputs:
            if not (is_blanked and output.on_hold):
                self.machine.control.put(output)
                self._output_shown = False
        return outputs

    def take_source_markers(self, markers: list[Marker]) -> None:
        for marker in markers:
            if marker.label == GAP:
                self._last_gap = max(self._last_gap, marker.time + marker.duration)
            elif self.plan.protocol.follows_cues:
                self.machine.cue(self.plan.cued_class(marker.label), marker.time)

    def frame(self) -> Scene:
        """Move the paradigm on to now, and return what the stage should show."""
        self.machine.control.is_stale = self._acquisition.health.stale(self.source.now())
        self._pause_or_resume()
        source = self.source
        if isinstance(source, SimulatedSubject):
            for press in source.take_presses():
                self.machine.press(press)
        scene = self.machine.update(self.now())
        if isinstance(source, SimulatedSubject):
            source.intend(self.machine.intent)
        self._pass_on_events()
        return scene

    def presented(self, at: float | None = None, late: bool = False) -> None:
        """Take note that the frame reached the screen, `at` a `time.perf_counter` or just now."""
        moment = self.now() if at is None else self._from_counter(at)
        self.machine.presented(moment)
        for marker in self._unpresented:
            self._send(replace(marker, time=moment))
        self._unpresented.clear()
        self.n_frames += 1
        if late and not self.machine.paused:
            self.n_late += 1
            self.writer.mark(Marker(moment, codes.LATE_FRAME))  # drawing it would cause more
        if (latest := self.machine.control.latest) and not self._output_shown:
            self._output_shown = True
            self.lags.append(moment - self._setup.latency / 1000 - latest.time)
        if self.machine.finished:
            self._end()

    def mark_now(self, label: str) -> None:
        """Record an event at the present moment. Any thread may call this."""
        self.writer.mark(marker := Marker(self.now(), label))
        self._marked.append(marker)

    def press(self, press: Press) -> None:
        """Take a key whose time is on `time.perf_counter`."""
        self.machine.press(replace(press, time=self._from_counter(press.time)))

    def pause(self, reason: str = "") -> None:
        """Pause for a `reason`, or else at the experimenter's wish."""
        if self.machine.status not in ("paused", "end"):
            self.deviate("held_up" if reason else "paused")
        self.machine.pause(self.now(), reason)

    def tune(self, tuning: Tuning) -> None:
        changed, self.machine.tuning = tuning.changes_from(self.machine.tuning), tuning
        self.deviate(*(f"{name}_changed" for name in changed if self.decoder))

    def set_learner(self, name: str) -> None:
        if self.decoder and name != self.decoder.learner:
            self.decoder.learner = name
            self.deviate("learner_changed")

    def resume(self) -> None:
        if not self.obstacle:
            self.machine.resume(self.now())

    def skip(self) -> None:
        self.machine.skip(self.now())

    def put_to_sleep(self) -> None:
        self.machine.put_to_sleep(self.now())

    def wake(self) -> None:
        self.machine.wake(self.now())

    def begin_note(self) -> None:
        """Take the present moment for a note, whose text may follow."""
        self.finish_note()
        self.note = None if self._ended else Marker(self.now(), codes.NOTE, details={"text": ""})

    def write_note(self, text: str) -> None:
        if self.note:
            self.note = replace(self.note, details={"text": text})

    def finish_note(self) -> None:
        note, self.note = self.note, None
        if note:
            self._send(note)
            new = TimedNote(self._seconds_in_file(note.time), str(note.details["text"]))
            self._record = replace(self._record, timed_notes=(*self._record.timed_notes, new))

    def abort(self) -> None:
        if not self._ended:
            try:
                self.machine.stop(self.now())
                self.frame()
                self.presented()
            finally:  # also a paradigm that fails must let its recording be closed
                self._end()

    @property
    def obstacle(self) -> str:
        """Why the run cannot go on now, if anything stands in its way."""
        if self.writer.failure:
            return NOT_RECORDING
        if self._acquisition.health.silent(self.source.now()) and not self.source.finished:
            return SILENT
        if self.decoder and self.decoder.stalled:
            return NO_OUTPUT
        return ON_HOLD if self.machine.control.hold_lasts else ""

    @property
    def is_in_control(self) -> bool:
        """Whether the subject can steer now: no pause, no hold, and no silent amplifier."""
        is_stale = self._acquisition.health.stale(self.source.now())
        is_held_up = self.machine.paused or self.obstacle or is_stale
        return not is_held_up and self.machine.control.scores is not None

    def continue_in(self, session: SessionPath) -> None:
        """After a failure of the disk or the decoder, record the rest of the run in a new file."""
        self.finish_note()
        self.before_closing()
        writer, decoder = self.writer, self.decoder
        so_far = self._result(self._record.deviating("interrupted"), self._first_trial, True)
        model = self._model_so_far(decoder) if decoder else None
        record = replace(self._record, continues=writer.path.name).deviating("continued")
        self._attach(session, record, model, decoder.learner if decoder else "")
        if decoder:
            decoder.outlet = None
            decoder.close()
        self._earlier_parts += [writer.path] if writer.n_samples else []
        self._first_trial = len(self.machine.board.trials)
        self._own_before += so_far.trials if self.delivery else ()
        writer.finish(self._as_stored(so_far))
        self.resume()

    def deviate(self, *codes: str) -> None:
        """Note something that could make the run's figures better than they should be."""
        self._record = self._record.deviating(*codes)

    def depart(self, reasons: str) -> None:
        """Note why the experimenter departs from the design in mid-run."""
        self._record = replace(self._record, departure=reasons).deviating("off_design")

    def report_saving(self, messages: Messages) -> None:
        if self.writer.failure:
            messages.refuse(self.writer.failure)
        elif self.machine.failure:
            messages.refuse(f"{self.machine.failure} The EEG is saved as {self.path.name}.")
        elif self.scoring_notices:
            saved = f"The run is saved as {self.path.name}."
            messages.warn(replace(n, message=f"{saved} {n.message}") for n in self.scoring_notices)
        elif self.writer.warning:
            text = f"The EEG is saved as {self.path.name}. {self.writer.warning}"
            messages.warn([Notice("outputs_incomplete", text)])
        elif self.writer.n_samples:
            what = "What there is of the aborted run" if self.machine.aborted else "The run"
            changes = [code for code in self._record.deviations if code.endswith("_changed")]
            off_plan = _OFF_PLAN.format(deviations_text(changes))
            remark = off_plan if changes and self.plan.is_step else ""
            say = messages.inform if remark else messages.mention
            say(f"{what} is saved as {self.path.name}.{remark}")

    def _model_so_far(self, decoder: LiveDecoder) -> Model:
        """Return the model as the run has left it. Its copy beside the next file must say so."""
        assert self.plan.model
        before, model = self.plan.model.model, decoder.model
        if model.n_learned == before.n_learned:
            return model
        owner = Owner(Person(self._record.subject, self._record.study))
        start = replace(before, history=model.history)
        return replace(model, history=after_learning(start, FittedRun(self.path.name), owner))

    def _attach(
        self,
        session: SessionPath,
        record: RunRecord,
        model: Model | None,
        learner: str,
        rewind: bool = False,
    ) -> None:
        """Start a recording and a decoder on the same sample, so that a replay gives the same."""
        info, plan, machine = self.source.info, self.plan, self.machine
        scores = plan.model.scores if plan.model else None
        decoder = LiveDecoder(model, info, learner, plan.real_time, scores) if model else None
        analysis = decoder or ElectrodeWatch(info)
        record = replace(record, electrode_failures=(), timed_notes=())
        if model:
            record = replace(
                record, model_id=model.id, learner=learner, tuning=asdict(machine.tuning)
            )
        delivery = Delivery(plan.condition, machine.classes) if plan.condition else None
        at_first = self._sealed(delivery.result(record, False)) if delivery else record
        recorder = open_recorder(
            session, plan.task, info, at_first, plan.protocol.duration, self._setup.mains_hz
        )
        own_words = plan.info.own_words if plan.info else ()
        self.writer = Writer(recorder, info.sfreq, model, FOREIGN, own_words)
        self.decoder, self.analysis, machine.control = decoder, analysis, Control()
        self._record, self._began, self.delivery = record, self.source.now(), delivery
        if plan.condition:
            machine.control.is_muted = plan.condition.feedback == "none"
            machine.control.earliest_end = plan.condition.scored[1]
        if decoder:
            decoder.writer = self.writer
        self._acquisition.set_consumers(Consumers(self.writer, analysis), rewind)

    def _as_stored(self, record: RunRecord) -> dict[str, Any]:
        display = {"n_frames": self.n_frames, "n_late_frames": self.n_late}
        lag = {"median_lag": statistics.median(self.lags)} if self.lags else {}
        return record_to_json(self._sealed(record)) | display | lag

    def _sealed(self, record: RunRecord) -> RunRecord:
        return with_seal(record) if self.is_blind else record

    def _result(self, record: RunRecord, first: int, is_over: bool = False) -> RunRecord:
        record = self.machine.result(record, first)
        return self.delivery.result(record, is_over or self._ended) if self.delivery else record

    def _seconds_in_file(self, time: float) -> float:
        return round(max(0.0, time - self._began), 2)

    def _pause_or_resume(self) -> None:
        if self._acquisition.at_end and not self.writer.failure:
            self.machine.abort(self.now())
        elif obstacle := self.obstacle:
            self.pause(obstacle)
        elif self.machine.pause_reason in (SILENT, ON_HOLD):
            self.resume()
        elif self.machine.n_void_in_a_row >= _MOST_VOID_IN_A_ROW:
            self.pause(OFTEN_VOID)

    def _pass_on_marked(self) -> None:
        for marker in drain(self._marked):
            self._on_marker(marker)

    def _pass_on_events(self) -> None:
        self._pass_on_marked()
        for marker in self.machine.take_markers():
            if marker.visible:
                self._unpresented.append(marker)
            else:
                self._send(marker)
        for finding in drain(self.analysis.markers):
            self._send(finding)
            if finding.label == ELECTRODE_FAILED:
                new = electrode_failure(finding, self._seconds_in_file(finding.time))
                failures = (*self._record.electrode_failures, new)
                self._record = replace(self._record, electrode_failures=failures)
        for trial in self.machine.take_ended_trials():
            if trial.start <= self._last_gap:
                continue  # nothing is learned from a trial that has lost samples
            if self.decoder:
                learner = self.decoder.learner
                lacks_label = LEARNERS[learner].uses_labels and not trial.label
                self.decoder.learning.trial_ended(trial, "adapt" if lacks_label else learner)
                self.cued.add(trial)
            elif self.check:
                self.check.add(trial)
        self.writer.put_text(self.machine.text or "")
        if self.check:
            self.check.advance(self._acquisition)
        if self.decoder:
            self.decoder.is_blanked = self.machine.is_blanked
            is_scoring = bool(self.delivery and self.delivery.own.is_scoring)
            self.decoder.learning.in_trial = self.machine.steering or is_scoring
            if problem := self.decoder.last_scoring_problem or self.decoder.learning.problem:
                self.scoring_notices = [Notice("plugin_failed", problem)]
                self.deviate("scoring_failed")

    def _send(self, marker: Marker) -> None:
        self.writer.mark(marker)
        if self.delivery:
            self.delivery.follow(marker)
            self.machine.control.ending = self.delivery.ending
        self._on_marker(marker)

    def _from_counter(self, moment: float) -> float:
        return self.now() - (time.perf_counter() - moment)

    def _end(self) -> None:
        if not self._ended:
            self.before_closing()
            self.finish_note()
            self._ended = True
            self._acquisition.set_consumers(Consumers())
            if self.decoder:
                self.decoder.close()
            record = self._result(self._record, self._first_trial)
            self.writer.finish(self._as_stored(record))
            self._pass_on_marked()

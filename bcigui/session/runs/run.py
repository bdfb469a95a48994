"""One run: a paradigm between a source, a recording and, for feedback, a decoder."""

import math
import statistics
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcigui.decoding.history import FittedRun
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import ELECTRODE_FAILED, GAP, Marker
from bcigui.eeg.identity.person import Person
from bcigui.eeg.intent import Press
from bcigui.errors import Notice
from bcigui.paradigms import codes
from bcigui.paradigms.choosing.asking import Asking
from bcigui.paradigms.scenes import Scene
from bcigui.session.amplifier_setup import AmplifierSetup
from bcigui.session.changes import Messages
from bcigui.session.runs.calibration_check import CalibrationCheck
from bcigui.session.runs.cued_answers import CuedAnswers
from bcigui.session.runs.output_watch import OutputWatch
from bcigui.session.runs.plan import RunPlan
from bcigui.session.threads.acquisition import Acquisition, Consumers
from bcigui.session.threads.electrode_watch import ElectrodeWatch
from bcigui.session.threads.live_decoder import LiveDecoder, TimedOutput
from bcigui.session.threads.writer import Writer, drain
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recorder import Recorder, check_space
from bcigui.training.history import Origin, after_learning

SILENT = "The amplifier is silent."
NOT_RECORDING = "The run cannot be written."
NO_OUTPUT = "The decoder gives no output."
ON_HOLD = "The signal cannot be decoded."
OFTEN_VOID = "Five trials in a row were void, because the signal was disturbed."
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
        self.decoder: LiveDecoder | None = None
        self.lags: deque[float] = deque(maxlen=25_000)  # s from newest sample to painted frame
        self.seen_in_training = False  # the source replays EEG that the model was trained on
        self.check: CalibrationCheck | None = None
        self.cued = CuedAnswers(plan.model.model.classes if plan.model else ())
        self.n_frames = self.n_late = 0
        self.earlier_parts: list[Path] = []  # if it has gone on in a new file after a failure
        self.note: Marker | None = None  # one that the experimenter is still typing
        self.notes: list[dict[str, Any]] = []
        self._acquisition, self.source, self._setup = acquisition, acquisition.source, setup
        self._on_marker = on_marker
        self._unpresented: list[Marker] = []  # they wait for the frame that shows them
        self._failures: list[dict[str, Any]] = []  # of electrodes, for the summary
        self._output_shown = True
        self._last_gap = -math.inf
        self._before_file: dict[str, Any] = {}  # the machine's summary when this file began
        self._ended = False
        model = plan.model.current if plan.model else None
        self._attach(session, model, plan.learner, rewind=plan.protocol.follows_cues)

    @property
    def path(self) -> Path:
        return self.writer.path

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

    def take_outputs(self, outputs: list[TimedOutput]) -> None:
        self.cued.outputs += outputs
        for output in outputs:
            self._outputs.take(output)
            self._output_shown = False
            if self._outputs.on_hold:
                self.machine.interrupt(output.time)
            else:
                self.machine.observe(output.time, output.scores)

    def take_source_markers(self, markers: list[Marker]) -> None:
        for marker in markers:
            if marker.label == GAP:
                self._last_gap = max(self._last_gap, marker.time + marker.duration)
            elif self.plan.protocol.follows_cues:
                self.machine.cue(self.plan.cued_class(marker.label), marker.time)

    def frame(self) -> Scene:
        """Move the paradigm on to now, and return what the stage should show."""
        self._pause_or_resume()
        source = self.source
        if isinstance(source, SimulatedSubject):
            for press in source.take_presses():
                self.machine.press(press)
        scene = self.machine.update(self.now(), self._fresh_scores())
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
        if self._outputs.latest and not self._output_shown:
            self._output_shown = True
            self.lags.append(moment - self._setup.latency / 1000 - self._outputs.latest.time)
        if self.machine.finished:
            self._end()

    def press(self, press: Press) -> None:
        """Take a key whose time is on `time.perf_counter`."""
        self.machine.press(replace(press, time=self._from_counter(press.time)))

    def pause(self, reason: str = "") -> None:
        self.machine.pause(self.now(), reason)

    def resume(self) -> None:
        if not self.obstacle:
            self.machine.resume(self.now())

    def skip(self) -> None:
        self.machine.skip(self.now())

    def put_to_sleep(self) -> None:
        if isinstance(self.machine, Asking):
            self.machine.put_to_sleep(self.now())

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
            self.notes.append({"time": round(max(0.0, note.time - self._began), 2), **note.details})

    def abort(self) -> None:
        if not self._ended:
            try:
                self.machine.abort(self.now())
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
        return ON_HOLD if self._outputs.hold_lasts else ""

    @property
    def is_in_control(self) -> bool:
        """Whether the subject can steer now: no pause, no hold, and no silent amplifier."""
        return not (self.machine.paused or self.obstacle) and self._fresh_scores() is not None

    def continue_in(self, session: SessionPath) -> None:
        """After a failure of the disk or the decoder, record the rest of the run in a new file."""
        self.finish_note()
        writer, decoder = self.writer, self.decoder
        so_far = {**self._summary_of_file(), "interrupted": True}
        model = self._model_so_far(decoder) if decoder else None
        self._attach(session, model, decoder.learner if decoder else "", after=writer.path)
        if decoder:
            decoder.outlet = None
        self.earlier_parts += [writer.path] if writer.n_samples else []
        self._before_file = self.machine.summary()
        writer.finish(so_far)
        self.resume()

    def summary(self) -> dict[str, Any]:
        summary = {
            **self.machine.summary(),
            "n_frames": self.n_frames,
            "n_late_frames": self.n_late,
            "electrode_failures": list(self._failures),
            "timed_notes": self.notes,
        }
        if self.seen_in_training:
            summary["seen_in_training"] = True
        return summary | ({"median_lag": statistics.median(self.lags)} if self.lags else {})

    def report_saving(self, messages: Messages) -> None:
        if self.writer.failure:
            messages.refuse(self.writer.failure)
        elif self.writer.warning:
            text = f"The EEG is saved as {self.path.name}. {self.writer.warning}"
            messages.warn([Notice("outputs_incomplete", text)])
        elif self.writer.n_samples:
            what = "What there is of the aborted run" if self.machine.aborted else "The run"
            messages.inform(f"{what} is saved as {self.path.name}.")

    def _summary_of_file(self) -> dict[str, Any]:
        """Return the summary, counting only the trials that lie in the present file."""
        summary, before = self.summary(), self._before_file
        if before:
            summary |= {key: summary[key] - before[key] for key in ("n_trials", "n_void")}
            earlier = before["trials_per_class"]
            summary["trials_per_class"] = {
                name: count - earlier[name] for name, count in summary["trials_per_class"].items()
            }
        if before and self.machine.board:
            summary |= self.machine.board.summary(first=len(before["outcomes"]))
        return summary

    def _model_so_far(self, decoder: LiveDecoder) -> Model:
        """Return the model as the run has left it. Its copy beside the next file must say so."""
        assert self.plan.model
        before, model = self.plan.model.model, decoder.model
        if model.n_learned == before.n_learned:
            return model
        origin = Origin(Person(self.plan.about["subject"], self.plan.about["study"]))
        start = replace(before, history=model.history)
        return replace(model, history=after_learning(start, FittedRun(self.path.name), origin))

    def _attach(
        self,
        session: SessionPath,
        model: Model | None = None,
        learner: str = "",
        rewind: bool = False,
        after: Path | None = None,
    ) -> None:
        """Start a recording and a decoder on the same sample, so that a replay gives the same."""
        info, plan = self.source.info, self.plan
        check_space(session.root, len(info.channels), info.sfreq, plan.protocol.duration)
        decoder = LiveDecoder(model, info, learner, plan.real_time) if model else None
        analysis = decoder or ElectrodeWatch(info)
        about = plan.description(info, self._setup) | {"classes": self.machine.classes}
        about |= {"model_id": model.id} if model else {}
        about |= {"continues": after.name} if after else {}
        recorder = Recorder(
            session, plan.task, info.channels, info.sfreq, about, self._setup.mains_hz
        )
        self.writer = Writer(recorder, info.sfreq, model, FOREIGN)
        self.decoder, self.analysis, self._outputs = decoder, analysis, OutputWatch()
        self._began, self._failures, self.notes = self.source.now(), [], []
        if decoder:
            decoder.writer = self.writer
        self._acquisition.set_consumers(Consumers(self.writer, analysis), rewind)

    def _fresh_scores(self) -> Array | None:
        """Return the latest scores, unless they are on hold or too old to describe the present."""
        latest, stale = self._outputs.latest, self._acquisition.health.stale(self.source.now())
        return None if not latest or stale or self._outputs.on_hold else latest.scores

    def _pause_or_resume(self) -> None:
        if self._acquisition.at_end and not self.writer.failure:
            self.machine.abort(self.now())
        elif obstacle := self.obstacle:
            self.pause(obstacle)
        elif self.machine.pause_reason in (SILENT, ON_HOLD):
            self.resume()
        elif self.machine.n_void_in_a_row >= _MOST_VOID_IN_A_ROW:
            self.pause(OFTEN_VOID)

    def _pass_on_events(self) -> None:
        for marker in self.machine.take_markers():
            if marker.visible:
                self._unpresented.append(marker)
            else:
                self._send(marker)
        for finding in drain(self.analysis.markers):
            self._send(finding)
            if finding.label == ELECTRODE_FAILED:
                seconds = round(max(0.0, finding.time - self._began), 2)
                self._failures.append({**finding.details, "time": seconds})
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
        if isinstance(self.machine, Asking):
            self.writer.put_text(self.machine.text)
        if self.check:
            self.check.advance(self._acquisition)
        if self.decoder:
            self.decoder.learning.in_trial = self.machine.steering

    def _send(self, marker: Marker) -> None:
        self.writer.mark(marker)
        self._on_marker(marker)

    def _from_counter(self, moment: float) -> float:
        return self.now() - (time.perf_counter() - moment)

    def _end(self) -> None:
        if not self._ended:
            self.finish_note()
            self._ended = True
            self._acquisition.set_consumers(Consumers())
            self.writer.finish(self._summary_of_file())

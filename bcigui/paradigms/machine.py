"""What every paradigm does around its trials: instructions, practice, breaks, pauses, markers.

A paradigm writes one trial as a generator of phases. Whenever the generator runs, `_onset` is the
moment at which the last phase ended, as planned and not as noticed, so that onsets do not drift.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, VOID, Trial, Void
from bcigui.eeg.intent import Intent, Press
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms import codes
from bcigui.paradigms.codes import StageMarker
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.scoreboard import Scoreboard
from bcigui.paradigms.feedback.steering import Control, TimedOutput, Tuning
from bcigui.paradigms.protocol import CalibrationProtocol, Protocol
from bcigui.paradigms.scenes import Countdown, Legend, Message, Scene

P = TypeVar("P", bound=Protocol)
Status = Literal[
    "instructions", "listening", "countdown", "practice", "trials", "break", "paused", "end"
]

# After a longer stall the schedule slips: catching up would mark cues that nobody saw.
_LONGEST_CATCH_UP = 0.5  # s
_REST = Intent()


@dataclass(frozen=True)
class Phase:
    """A part of a trial, such as its cue. For a moving `scene`, give a function of the time."""

    duration: float
    scene: Scene | Callable[[float], Scene]
    intent: Intent = _REST
    status: Status = "trials"


Script = Iterator[Phase]


class Machine(Generic[P]):
    """The state machine of one run. The run starts with the first call of `update`.

    All times are on the sample stream's clock. Use a machine from one thread.
    """

    _CLASS_CAN_BE_GUESSED = False  # before a trial is open

    def __init__(
        self, protocol: P, seed: int, run_index: int = 0, model: ModelInfo | None = None
    ) -> None:
        self.protocol = protocol
        self.run_index = run_index
        self.tuning = Tuning()  # may be replaced at any time
        self.intent = _REST
        self.finished = False
        self.aborted = False
        self.heard_enough = False  # a run that listens for a starter has the EEG for it
        self.pause_reason = ""
        self.failure = ""  # what a lab's task did wrong, which has ended the run
        self.n_void_in_a_row = 0  # because the output was on hold
        self.best: float | None = None  # the subject's highest share of hits in runs like this
        self.control = Control()
        self._model = model
        self._rng = np.random.default_rng([seed, run_index])
        self._markers: list[StageMarker] = []
        self._ended_trials: list[Trial] = []
        self._script: Script = iter(())
        self._phase = Phase(math.inf, Scene(), status="instructions")
        self._started = self._instructed = self._trial_open = self._unseen = False
        self._now = self._onset = self._seen = self._cued_at = -math.inf
        self._target = ""  # the class of the latest trial
        self._work_time = 0.0  # s spent in trials and between them
        self._recorded_tuning: Tuning | None = None
        self._done: Counter[str] = Counter()
        self._since_break = 0
        self._class_is_known = self._retuned = self._rebiased = self._stopped = False
        self.board = Scoreboard(self.classes, self.is_scored)
        self._prepare()
        self._queue = self._plan(protocol.n_trials)
        self._planned = Counter(self._queue)
        self._practice: list[str] = []
        if isinstance(protocol, CalibrationProtocol) and not run_index and not model:
            self._practice = self._plan(protocol.practice_trials)[: protocol.practice_trials]

    @property
    def classes(self) -> tuple[str, ...]:
        """The model's classes. A calibration names its own."""
        return self._model.classes if self._model else ()

    @property
    def is_scored(self) -> bool:
        """Whether the decoder decides its trials."""
        return bool(self._model)

    @property
    def text(self) -> str | None:
        """All that the subject has said in this run; None in a task that says nothing."""
        return None

    @property
    def is_awake(self) -> bool:
        """Whether a task that has a standby is out of it."""
        return False

    @property
    def can_wake(self) -> bool:
        """Whether it is waiting in standby."""
        return False

    @property
    def status(self) -> Status:
        status = self._phase.status
        return "practice" if status == "trials" and self._practice else status

    @property
    def n_done(self) -> int:
        return self._done.total()

    @property
    def longest_row(self) -> int:
        """How often one class is still to come in a row, at most."""
        return max((len(list(row)) for _, row in itertools.groupby(self._queue)), default=0)

    @property
    def paused(self) -> bool:
        return self.status == "paused"

    @property
    def steering(self) -> bool:
        """Whether the decoder's output is deciding a trial just now."""
        return False

    @property
    def wants_device(self) -> bool:
        """Whether a detected attempt is being answered just now. A device is never on longer."""
        return False

    def device_time(self, now: float) -> float:
        """Return how long a device may be on from `now`; nothing if the moment has passed."""
        return 0.0

    @property
    def is_blanked(self) -> bool:
        """Whether a device may be swamping the EEG just now, so that nothing must read it."""
        return False

    @property
    def remark(self) -> str:
        """What the experimenter should know of how the task is deciding."""
        return ""

    @property
    def cued_class(self) -> str:
        """The class that the subject is being told to imagine, if any."""
        return self.intent.task

    @property
    def is_open_ended(self) -> bool:
        """Whether it is the experimenter who ends the run."""
        return not self._planned

    @property
    def can_skip(self) -> bool:
        return self._started and self.status in ("instructions", "break")

    def update(self, now: float) -> Scene:
        """Move on to `now`, steered by `control`."""
        self._catch_up(now)
        if self._model and self.tuning != self._recorded_tuning and not self.finished:
            before, self._recorded_tuning = self._recorded_tuning or self.tuning, self.tuning
            self._rebiased |= bool(self._target) and self.tuning.biases != before.biases
            self._retuned |= self._class_is_known
            self._mark(codes.TUNING, now, **vars(self.tuning))
        self._advance(now, self.control.scores)
        scene = self._phase.scene(self._now) if callable(self._phase.scene) else self._phase.scene
        if self.status == "practice" and isinstance(self.protocol, CalibrationProtocol):
            return replace(scene, caption=self.protocol.practice_text)
        return scene

    def presented(self, time: float) -> None:
        """Take note that the latest scene reached the screen at `time`."""
        if self._unseen:
            self._unseen = False
            self._seen = time

    def press(self, press: Press) -> None:
        """Take a key press. Pass on all waiting ones before the next `update`."""

    def cue(self, name: str, time: float) -> None:
        """Take a cue from outside; only a cursor task that follows cues acts on it."""

    def put_to_sleep(self, now: float) -> None:
        """Go to standby, if the task has one."""

    def wake(self, now: float) -> None:
        """Leave standby, if the task has one."""

    def skip(self, now: float) -> None:
        """End the instructions or a break now."""
        if self.can_skip:
            self._next_phase(now)

    def pause(self, now: float, reason: str = "") -> None:
        self._catch_up(now)
        if self.status not in ("paused", "end"):
            self.pause_reason = reason
            self._void(now)
            self._mark(codes.PAUSE, now, reason=reason)
            waiting = Phase(math.inf, Message(self.protocol.pause_text), status="paused")
            self._play(iter([waiting]), now)

    def resume(self, now: float) -> None:
        if self.paused:
            self.pause_reason, self.n_void_in_a_row = "", 0
            self._mark(codes.RESUME, now)
            self._play(self._run(), now)

    def stop(self, now: float) -> None:
        """End the run at the experimenter's wish, which may be because it looks good."""
        self._stopped |= self.is_open_ended and bool(self.board.trials) and self.status != "end"
        self.abort(now)

    def abort(self, now: float) -> None:
        self._catch_up(now)
        if self.status != "end":
            self._void(now)
            self.aborted = bool(self._queue)
            self._mark(codes.RUN_ABORTED if self.aborted else codes.RUN_END, now)
        self._play(iter(()), now)

    def take_markers(self) -> list[StageMarker]:
        """Return the markers since the last call. A key's marker may lie in the past."""
        markers, self._markers = self._markers, []
        return markers

    def take_ended_trials(self) -> list[Trial]:
        """Return the trials that have ended since the last call, but no void ones."""
        trials, self._ended_trials = self._ended_trials, []
        return trials

    def progress(self) -> dict[str, tuple[int, int]]:
        """Return class → (trials done, trials in all)."""
        done = self._done
        return {name: (done[name], max(done[name], self._planned[name])) for name in self.classes}

    def statistics(self) -> list[tuple[str, str]]:
        """Return (label, value) pairs for the experimenter."""
        trials = f"{self.n_done} of {self._planned.total()}" if self._planned else str(self.n_done)
        return [*self.board.statistics(), ("Trials", trials), ("Void", str(self.board.n_void))]

    def replay_inputs(self) -> dict[str, Any]:
        """Return what a replay needs besides the protocol, the seed and the model."""
        return {}

    def details(self) -> dict[str, Any]:
        """Return what else the task has to say of the run, ready for JSON."""
        return {}

    def result(self, record: RunRecord, first: int = 0) -> RunRecord:
        """Return `record` with what has come of the run so far, from the trial `first` on."""
        details = {**record.details, **self.details()}
        record = replace(self.board.result(replace(record, details=details), first), text=self.text)
        if self.aborted or self._stopped:
            record = record.deviating("aborted" if self.aborted else "stopped")
        return replace(record, completed=self.finished and not record.is_cut_short)

    # What a paradigm fills in.

    def _prepare(self) -> None:
        """Set up the paradigm's own state."""

    def _trial(self, name: str) -> Script:
        """Play one trial. It comes again unless it is opened, and then closed or decided."""
        raise NotImplementedError

    def instructions(self) -> Message:
        return Message(self.protocol.instructions, self._legend())

    def _legend(self) -> tuple[Legend, ...]:
        return ()

    def _plan(self, n_trials: int) -> list[str]:
        """Return the classes of at least `n_trials` trials, equally many of each."""
        names = self.classes * math.ceil(n_trials / len(self.classes))
        return [names[index] for index in self._rng.permutation(len(names))]

    def _class_label(self, name: str) -> str:
        return CLASS_LABELS.get(name, name)

    def _observe(self, output: TimedOutput) -> None:
        """Take one output. On hold, it voids the trial that it should have steered."""
        if output.on_hold and self.steering and self._trial_open:
            self.n_void_in_a_row += 1
            self._void(output.time, "disturbed")

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        """Move the cursor, or the like, on by `elapsed` seconds within the present phase."""

    # What a paradigm calls.

    def _mark(
        self, label: str, time: float, *, duration: float = 0, visible: bool = False, **details: Any
    ) -> None:
        self._markers.append(StageMarker(time, label, duration, details, visible))

    def _mark_stimulus(self, label: str, **details: Any) -> None:
        """Send a marker with the next frame. `_seen` becomes the time at which that is shown."""
        self._unseen, self._seen = True, self._onset
        self._mark(label, self._onset, visible=True, **details)

    def _open_trial(self, name: str, time: float | None = None, **details: Any) -> None:
        """Send the trial's class marker: at `time`, or else with the next frame."""
        self._trial_open, self._target, self._class_is_known = not self._practice, name, True
        self._cued_at = self._onset if time is None else time
        label = self._class_label(name) if self._trial_open else codes.PRACTICE
        details = {"task": name, **details}
        if time is None:
            self._mark_stimulus(label, **details)
        else:
            self._seen = time
            self._mark(label, time, **details)

    def _close_trial(self, name: str, time: float | None = None) -> None:
        """Count the trial as done: at `time`, or else with the next frame."""
        if self._practice:
            del self._practice[0]
            return
        del self._queue[:1]
        self._trial_open = False
        if not self.is_scored:
            self._score(Trial(name), self._work_time)
        self._done[name] += 1
        self._since_break += 1
        self.n_void_in_a_row = 0
        self._mark(TRIAL_END, self._onset if time is None else time, visible=time is None)

    def _report_trial(self, start: float, stop: float, label: str) -> None:
        """Offer the span in which the subject did a task to the learner, or the running check."""
        self._ended_trials.append(Trial(label, onset=self._cued_at, start=start, stop=stop))

    def _decide(
        self, predicted: str, start: float, stop: float | None = None, result_time: float = 0.0
    ) -> None:
        """Score and close the open trial: at `stop`, or else with the next frame.

        Only then is it offered to the learner, from `start` on, so that the hit rate stays honest.
        """
        name, end = self._target, self._onset if stop is None else stop
        self._score(Trial(name, predicted, stop=end), self._work_time + result_time)
        self._close_trial(name, stop)
        code = codes.HIT if predicted == name else codes.MISS
        if not self.control.is_muted:
            self._mark(code, end, visible=stop is None, task=name, predicted=predicted)
        self._report_trial(start, end, name)

    def _score(self, trial: Trial, work_time: float) -> None:
        """Put a trial on the board. A void one comes again, so its class stays known."""
        if not trial.void:
            trial = trial._replace(retuned=self._retuned, rebiased=self._rebiased)
            self._retuned = self._rebiased = False
            self._class_is_known = self._CLASS_CAN_BE_GUESSED
        self.board.add(trial, work_time)

    def _void(self, time: float, cause: Void = "interrupted") -> None:
        if self._trial_open:
            self._trial_open = False
            spent = self._work_time + max(0.0, time - self._onset)
            self._score(Trial(self._target, "", cause, stop=time), spent)
            self._mark(VOID, max(time, self._seen), cause=cause)  # never before the trial's event

    def _next_phase(self, time: float) -> None:
        """End the present phase at `time`."""
        if self._phase.status == "trials":
            self._work_time += max(0.0, time - self._onset)
        self._onset, self._now = time, max(self._now, time)
        phase = next(self._script, None)
        self.finished = phase is None
        self._phase = phase or Phase(math.inf, Message(self.protocol.end_text), status="end")
        if replace(self.intent, since=0.0) != self._phase.intent:
            self.intent = replace(self._phase.intent, since=time)

    # The course of a run.

    def _catch_up(self, now: float) -> None:
        """Start the run if that is still to do, and take the outputs that have come."""
        if not self._started:
            self._started = True
            self._mark(codes.RUN_START, now)
            self._play(self._run(), now)
        for output in self.control.take():
            self._observe(output)

    def _play(self, script: Script, time: float) -> None:
        self._script = script
        self._next_phase(time)

    def _advance(self, now: float, scores: Array | None) -> None:
        while True:
            phase, end = self._phase, self._onset + self._phase.duration
            elapsed = min(now, end) - self._now
            if elapsed > 0:
                self._now = min(now, end)
                self._flow(min(elapsed, _LONGEST_CATCH_UP), scores)
            if self._phase is phase:
                if now < end:
                    return
                self._next_phase(end if now - end <= _LONGEST_CATCH_UP else now)

    def _run(self) -> Script:
        """Play what is left of the run. After a pause this is called again."""
        protocol = self.protocol
        if not self._instructed:
            yield self._timed(self.instructions(), protocol.instructions_time, "instructions")
            self._instructed = True
        if self._practice and isinstance(protocol, CalibrationProtocol):
            yield from self._countdown()
            while self._practice:
                yield from self._trial(self._practice[0])
            over = Message(protocol.practice_end_text)
            yield self._timed(over, protocol.practice_end_time, "instructions")
        yield from self._trials()
        yield from self._end()

    def _trials(self) -> Script:
        yield from self._countdown()
        while self._queue:
            if 0 < self.protocol.break_every <= self._since_break:
                self._since_break = 0
                self._mark(codes.BREAK, self._onset, visible=True)
                message = Message(self.protocol.break_text)
                yield self._timed(message, self.protocol.break_time, "break")
                yield from self._countdown()
            yield from self._trial(self._queue[0])

    def _countdown(self) -> Script:
        for number in range(self.protocol.countdown, 0, -1):
            yield Phase(1.0, Countdown(number), status="countdown")

    def _end(self) -> Script:
        self._mark(codes.RUN_END, self._onset)
        yield Phase(self.protocol.end_time, self._last_scene(), status="end")

    def _last_scene(self) -> Scene:
        return Message(self.protocol.end_text)

    def _timed(self, message: Message, duration: float, status: Status) -> Phase:
        def scene(now: float) -> Scene:
            return replace(message, remaining=round(1 - (now - self._onset) / duration, 3))

        return Phase(duration, scene, status=status)

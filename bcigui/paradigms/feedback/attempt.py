"""The attempt task: a drawn limb moves, and perhaps a device, only when the attempt is there."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT
from bcigui.decoding.choosing.trigger import ENOUGH_REST, Threshold, limb_of
from bcigui.decoding.step import STEP
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import SWAMPED, Void
from bcigui.eeg.intent import Intent
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.description import DEMO, Paradigm
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Fixation, Legend, Limb, Scene, Symbol
from bcigui.settings import setting

_ONE_IN = 5  # trials is a rest trial
_FRESH = 0.5  # s; the device answers no detection whose EEG is older, as after a stall
_LAST_OUTPUTS = 0.3  # s; those of a trial may come too late for it
_ALMOST = 0.9  # of the evidence


@dataclass(frozen=True, kw_only=True)
class AttemptProtocol(declare.ClassNames):
    trials: int = setting(
        40, "Trials", "One in five is a rest trial.", unit="trials", limits=(_ONE_IN, 3000)
    )
    false_rate: float = setting(
        10.0, "Fires at rest", "How often it may detect an attempt in a rest trial. Less also "
        "misses more attempts.", unit="%", limits=(1, 50),
    )  # fmt: skip
    blank_time: float = declare.seconds(3.0, "Blank for", "The rest before a cue.", 2, 60)
    attempt_time: float = declare.seconds(
        5.0, "Attempt for", "The longest time from the cue to a detection.", 2.5, 5
    )
    result_time: float = declare.seconds(
        2.0, "Movement for", "How long the limb moves. A device is never on longer.", 0.5, 20
    )
    settle_time: float = declare.seconds(
        0.5, "Settle for", "How long after the movement the EEG is still not read.", 0.2, 10
    )
    break_every: int = declare.break_setting(20)
    instructions_time: float = declare.instructions_time_setting(12.0)
    instructions: str = declare.instructions_setting(
        "When the picture shows, try to move that limb, and keep trying until it moves on the "
        "screen. When the square shows, stay relaxed and do nothing."
    )

    @property
    def n_trials(self) -> int:
        return self.trials

    @property
    def last_scored(self) -> float:
        """A detection comes only after a design's scored time, and needs room there."""
        return self.attempt_time - 0.5

    @property
    def trial_time(self) -> float:
        return self.blank_time + self.attempt_time + self.result_time


class AttemptTask(Machine[AttemptProtocol]):
    """A rest trial goes on after a detection, so that the threshold gets to know all of it."""

    @property
    def steering(self) -> bool:
        return self._trial_open and self._phase is self._listening

    @property
    def wants_device(self) -> bool:
        return self._phase is self._moving

    def device_time(self, now: float) -> float:
        is_fresh = self.wants_device and now - self._detected_at <= _FRESH
        return self._onset + self.protocol.result_time - now if is_fresh else 0.0

    @property
    def is_blanked(self) -> bool:
        return self._now < self._blanked_until

    @property
    def remark(self) -> str:
        if (n := self._threshold.n_rest) >= ENOUGH_REST:
            return ""
        return f"The threshold is cautious: it knows {n} of the {ENOUGH_REST} rest trials it needs."

    def statistics(self) -> list[tuple[str, str]]:
        delay = f"{median(self._delays):.1f} s" if self._delays else "–"
        figures = super().statistics()
        return [*figures[:2], ("Time to detect", delay), *figures[2:]]

    def replay_inputs(self) -> dict[str, Any]:
        return {"limb": self._limb}

    def details(self) -> dict[str, Any]:
        return {"limb": self._limb, "n_known_rest": self._threshold.n_rest}

    def _prepare(self) -> None:
        if not (self._model and (limb := limb_of(self.classes))):
            raise BciguiError("The attempt task needs a model of one limb against rest.")
        self._limb = self.board.limb = limb
        (self._rest,) = set(self.classes) - {limb}
        known, share = (self._model.validated, self._model.cued), self.protocol.false_rate / 100
        self._threshold = Threshold(self.classes.index(limb), share, *known)
        self._listening: Phase | None = None
        self._moving: Phase | None = None
        self._rows: list[Array] = []  # the outputs since `FIRST_OUTPUT`
        self._evidence, self._is_detected = 0.0, False
        self._detected_at = -math.inf
        self._delays: list[float] = []
        self._blanked_until = -math.inf
        self._n_owed = 0  # attempts, before the learner has had as many as rest trials

    def _plan(self, n_trials: int) -> list[str]:
        n_rest = round(n_trials / _ONE_IN)
        names = [self._rest] * n_rest + [self._limb] * (n_trials - n_rest)
        return [names[index] for index in self._rng.permutation(n_trials)]

    def _legend(self) -> tuple[Legend, ...]:
        names = self._limb, self._rest
        return tuple(Legend("symbol", n, self.protocol.name_of(n), Symbol(n)) for n in names)

    def _trial(self, name: str) -> Script:
        protocol, intent = self.protocol, Intent("imagine", task=name)
        waiting = max(0.0, self._blanked_until - self._onset)
        yield Phase(waiting + protocol.blank_time, Fixation())
        self._rows, self._evidence, self._is_detected = [], 0.0, False
        self._open_trial(name)
        yield Phase(FIRST_OUTPUT, self._scene(name), intent)
        began = self._onset
        self._listening = Phase(protocol.attempt_time - FIRST_OUTPUT, self._scene(name), intent)
        yield self._listening
        if not self._trial_open:  # it is void, and comes again
            return
        if name == self._rest:
            self._threshold.add_rest(self._from_the_cue())
        moves = self._is_detected and name == self._limb
        self._decide(self._limb if self._is_detected else self._rest, began)
        if moves:
            self._delays.append(self._onset - self._cued_at)
            seconds = protocol.result_time + protocol.settle_time
            self._blanked_until = self._onset + seconds
            self._mark(SWAMPED, self._onset, duration=seconds)
            self._moving = Phase(protocol.result_time, partial(self._movement, self._onset))
            yield self._moving

    def _report_trial(self, start: float, stop: float, label: str) -> None:
        """Adapting centres the scores on its trials' mean, so it gets as many of each class."""
        if label == self._rest or self._n_owed:
            self._n_owed += 1 if label == self._rest else -1
            super()._report_trial(start, stop, label)

    def _observe(self, output: TimedOutput) -> None:
        super()._observe(output)
        if self.steering and not self.control.is_muted and output.time >= self._onset:
            self._rows.append(output.scores)
            self._evidence = float(self._threshold.evidence(self._from_the_cue())[-1])
            seconds = output.time - self._cued_at
            if ending := self.control.ending:
                self._evidence = self._as_the_donors(seconds, *ending)
            if (
                self._evidence >= 1
                and seconds > self.control.earliest_end
                and not self._is_detected
            ):
                self._is_detected, self._detected_at = True, output.time
                self._mark(codes.DETECTED, output.time, task=self._target)

    def _as_the_donors(self, seconds: float, length: float, is_hit: bool) -> float:
        """With sham, it fires if and when it did for the donor, whatever this subject's model."""
        evidence = min(self._evidence, _ALMOST)
        if is_hit != (self._target == self._limb):
            return evidence
        length = min(length, self.protocol.attempt_time - _LAST_OUTPUTS) - STEP
        return max(evidence, (seconds / length) ** 3)

    def _void(self, time: float, cause: Void = "interrupted") -> None:
        """A pause does not take back a false detection."""
        if self._trial_open and self._is_detected and self._target == self._rest:
            self._decide(self._limb, self._onset, max(time, self._onset + STEP))
        super()._void(time, cause)

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        is_over = not self._trial_open or (self._is_detected and self._target == self._limb)
        if self._phase is self._listening and is_over:
            self._next_phase(self._now)

    def _from_the_cue(self) -> Array:
        return np.vstack([np.zeros((round(FIRST_OUTPUT / STEP), 2)), *self._rows])

    def _scene(self, name: str) -> Callable[[float], Scene]:
        def scene(now: float) -> Scene:
            share = round(min(max(self._evidence, 0), 1), 2) * (name == self._limb)
            return Limb(name, self.protocol.name_of(name), (share, 0.0), cue=True)

        return scene

    def _movement(self, start: float, now: float) -> Scene:
        extent = math.sin(math.pi * min(1, (now - start) / self.protocol.result_time)) ** 2
        return Limb(self._limb, self.protocol.name_of(self._limb), (1.0, extent), is_moving=True)


ATTEMPT = Paradigm(
    "attempt",
    "Attempt task",
    AttemptProtocol,
    AttemptTask,
    presets={
        DEMO: {
            "trials": 25,
            "blank_time": 2.0,
            "result_time": 1.0,
            "break_every": 0,
            "instructions_time": 4.0,
            "countdown": 2,
            "end_time": 1.0,
        }
    },
    takes=lambda model: bool(limb_of(model.classes)) and not model.predicts_keys,
    pooled_by=("false_rate",),
    detects=True,
)

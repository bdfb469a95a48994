"""What typing and d2 share: each key press is a trial, and feedback predicts its hand."""

from collections import deque
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial, Void
from bcigui.eeg.intent import Press
from bcigui.errors import BciguiError, listing
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.description import Calibration
from bcigui.paradigms.feedback.steering import Steering, TimedOutput, clip
from bcigui.paradigms.machine import Machine
from bcigui.paradigms.scenes import Message, PredictedHand

HANDS = ("left", "right")
BEFORE_KEY = Calibration(
    (-0.35, -0.1), {"csp": 0.3, "riemann": 0.3, "lrp": 0.3, "csp-scp": 0.3}, before_key=True
)
_PATIENCE = 1.0  # s after a key that its prediction may still arrive
_STALE = 0.25  # s; an output that much older than the moment that counts is no prediction
_VERDICT_TIME = 0.6  # s that the stage shows whether the prediction was right


@dataclass(frozen=True, kw_only=True)
class HandProtocol(declare.KeyProtocol):
    feedback_text: str = declare.words(
        "The bar grows towards the hand that the computer expects.",
        "Feedback text",
        "Added to the instructions in a feedback run.",
    )


H = TypeVar("H", bound=HandProtocol)


class HandMachine(Machine[H]):
    _CLASS_CAN_BE_GUESSED = True  # from the stimulus, or from the subject's habits

    @property
    def classes(self) -> tuple[str, ...]:
        return HANDS

    def abort(self, now: float) -> None:
        self._catch_up(now)
        self._score_presses(np.inf)
        super().abort(now)

    def details(self) -> dict[str, Any]:
        return {"n_unscored": self._n_unscored} if self._model else {}

    def _prepare(self) -> None:
        classes = self._model.classes if self._model else HANDS
        if sorted(classes) != sorted(HANDS):
            raise BciguiError(
                f"This feedback predicts the left or right hand, but the model knows "
                f"{listing(classes)}. Use the cursor task, or train a model on key presses."
            )
        self._steering = Steering(classes)
        self._outputs: deque[tuple[float, str]] = deque(maxlen=500)  # (time, hand); "" on hold
        self._unscored: deque[tuple[Press, float]] = deque()  # with the work time until then
        self._n_unscored = 0
        self._verdict = (-np.inf, False)  # (shown until, hit)

    def instructions(self) -> Message:
        extra = f" {self.protocol.feedback_text}" if self._model else ""
        return Message(self.protocol.instructions + extra, self._legend())

    def _count_press(self, press: Press, **details: Any) -> None:
        """Count `press` as a trial."""
        if self._model:
            self._unscored.append((press, self._work_time))
        self._open_trial(press.hand, press.time, finger=press.finger, **details)
        self._close_trial(press.hand, press.time)
        if self._model:  # the span of the one output that predicts the key
            moment = press.time - self._model.lead
            self._report_trial(moment - self._model.step, moment, press.hand)

    def _advance(self, now: float, scores: Array | None) -> None:
        super()._advance(now, scores)
        self._score_presses(np.inf if self.finished else now)

    def _observe(self, output: TimedOutput) -> None:
        aim = self._steering.aim(output.scores, self.tuning)
        self._outputs.append((output.time, "" if output.on_hold else self._steering.side(aim)))
        self._score_presses(self._now)

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        if self._model and scores is not None:
            self._steering.follow(scores, self.tuning, elapsed)

    def _prediction(self, now: float) -> PredictedHand | None:
        if not self._model:
            return None
        value = float(clip(self.tuning.gain * self._steering.vector)[0])
        until, hit = self._verdict
        return PredictedHand(round(value, 3), hit if now < until else None)

    def _score_presses(self, now: float) -> None:
        """Score each key press once the output from just before it has come, or is overdue."""
        while self._model and self._unscored:
            press, work_time = self._unscored[0]
            moment = press.time - self._model.lead
            complete = self._outputs and self._outputs[-1][0] >= moment
            if not complete and now < press.time + _PATIENCE:
                return
            self._unscored.popleft()
            fresh = [hand for time, hand in self._outputs if moment - _STALE <= time <= moment]
            predicted = fresh[-1] if fresh else ""
            void: Void = "" if predicted else "disturbed" if fresh else "interrupted"
            outcome = Trial(press.hand, predicted, void, stop=press.time)
            self._score(outcome, work_time)
            if void:
                self._n_unscored += 1
                self._mark(codes.NO_PREDICTION, press.time, task=press.hand, cause=void)
            else:
                self._verdict = (self._now + _VERDICT_TIME, outcome.hit)
                label = codes.HIT if outcome.hit else codes.MISS
                self._mark(label, press.time, task=press.hand, predicted=predicted)

"""The cursor task: steer to one of two to four targets, after the BBCI toolbox's feedback."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.intent import Intent
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.description import DEMO, ModelInfo, Paradigm
from bcigui.paradigms.feedback.encouragement import Encouraging
from bcigui.paradigms.feedback.steering import DIRECTIONS, Steering, clip
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Cursor, Message, Point, Scene, Target, TargetState
from bcigui.settings import setting

_ARMING_RADIUS = 0.15
_LEFT_THE_TARGET = 0.8
_TAPPING_PACE = 2.0  # s; only the simulated subject is told this
_EDGE = 1 - 1e-9  # a clipped vector may be a rounding error short of 1
_APART = 0.02  # s; keeps the end of a trial off the sample of the cue that cuts it short
_TRAIL, _TRAIL_STEP = 10, 0.04  # points, and the seconds between them
_BLOOMING = 0.6  # s
_FOR_LIMBS = (
    "When a target lights up, imagine moving that limb, again and again. "
    f"That steers the ball. {declare.HOW_TO_IMAGINE} Relax between the targets."
)
FOR_MENTAL_TASKS = (
    "When a target lights up, do its task in your mind and keep at it. "
    "That steers the ball. Relax between the targets."
)
_FREE = f"Steer the ball wherever you like, by imagining a movement. {declare.HOW_TO_IMAGINE}"
_TAP = "Tap with your left or right hand whenever you like. The ball moves as you get ready."
IN_THE_GARDEN = {
    text: text.replace("he ball", "he bee") for text in (_FOR_LIMBS, FOR_MENTAL_TASKS, _FREE, _TAP)
}


@dataclass(frozen=True, kw_only=True)
class CursorProtocol(Encouraging):
    mode: str = setting(
        "targets",
        "Mode",
        "Random targets, free play without targets, or targets that follow the source's cues.",
        choices=("targets", "free", "cues"),
    )
    control: str = setting(
        "rate",
        "Control",
        "The output sets the cursor's speed (rate) or its place (position).",
        choices=("rate", "position"),
    )
    trials: int = setting(
        60, "Trials", "Rounded up to equally many per class.", unit="trials", limits=(2, 3000)
    )
    look: str = setting(
        "ball",
        "Look",
        "Trials, timing and scoring are the same in each.",
        choices=("ball", "garden", "plain"),
        titles=("ball with a trail", "a bee and flowers", "plain ball"),
        formerly="plain",
    )
    limit_repeats: bool = declare.repeats_setting()
    end_time: float = declare.seconds(5.0, "End for", "How long the result shows.", 0, 60)
    blank_time: float = declare.seconds(2.0, "Blank for", "The rest before a target.", 0.2, 60)
    target_time: float = declare.seconds(
        1.0, "Target for", "How long the target shows before the cursor moves.", 0.1, 30
    )
    control_time: float = declare.seconds(
        3.0, "Control for", "After this, the side that the cursor is on decides.", 0.5, 120
    )
    result_time: float = declare.seconds(1.0, "Result for", "How long hit or miss shows.", 0.1, 30)
    travel_time: float = declare.seconds(
        1.5, "Travel time", "From the centre to a target at full output and gain 1.", 0.2, 30
    )
    time_limit: float = declare.seconds(
        900.0, "Time limit", "Ends free play, or following cues, unless stopped before.", 5, 14400
    )
    break_every: int = declare.break_setting(20)
    instructions_time: float = declare.instructions_time_setting(10.0)
    instructions: str = declare.instructions_setting(_FOR_LIMBS)
    free_instructions: str = declare.words(
        _FREE,
        "Free-play text",
        "The instructions for free play.",
    )
    key_instructions: str = declare.words(
        _TAP,
        "Free-play text, keys",
        "The instructions for free play with a model of typing or d2.",
    )

    def for_run(self, run_index: int, study: Path) -> Self:
        """In the garden, bcigui's own instructions speak of the bee."""
        own = {name: text for name, text in vars(self).items() if name.endswith("instructions")}
        texts: dict[str, Any] = {name: IN_THE_GARDEN.get(text, text) for name, text in own.items()}
        return replace(self, **texts) if self.look == "garden" else self

    @property
    def n_trials(self) -> int:
        return self.trials if self.mode == "targets" else 0

    @property
    def trial_time(self) -> float:
        return self.blank_time + self.target_time + self.control_time + self.result_time

    @property
    def follows_cues(self) -> bool:
        return self.mode == "cues"

    @property
    def unused_settings(self) -> tuple[str, ...]:
        return () if self.mode == "targets" else ("trials", "break_every")

    @property
    def duration(self) -> float:
        """The seconds that a run takes at most; a hit ends its trial early."""
        return super().duration if self.mode == "targets" else self.time_limit


class CursorTask(Machine[CursorProtocol]):
    """Free play and following cues go on until `abort`, which is their ordinary end."""

    @property
    def steering(self) -> bool:
        return self._trial_open and self._phase is self._steered

    def cue(self, name: str, time: float) -> None:
        """Start a trial at `time`, which may lie a little in the past or in the future."""
        if self.protocol.mode == "cues" and name in self.classes and not self.paused:
            self._cues.append((name, time))

    def statistics(self) -> list[tuple[str, str]]:
        return [] if self.protocol.mode == "free" else super().statistics()

    def _prepare(self) -> None:
        if self._model is None:
            raise BciguiError("The cursor task needs a model. Train or load one first.")
        self._keys = self._model.predicts_keys
        if self._keys and self.protocol.mode != "free":
            raise BciguiError("A model of key presses steers only in free play. Set Mode to free.")
        self._steering = Steering(self._model.classes)
        self._position = np.zeros(2)
        self._armed = self._touching = False
        self._trail: deque[Point] = deque(maxlen=_TRAIL * (self.protocol.look != "plain"))
        self._trailed_at = -math.inf
        self._steered: Phase | None = None  # the phase in which the cursor moves
        self._cues: deque[tuple[str, float]] = deque()
        self._target = ""
        self._ended = -math.inf  # when the latest trial did

    def instructions(self) -> Message:
        if self._keys:
            return Message(self.protocol.key_instructions)
        free = self.protocol.mode == "free"
        return Message(self.protocol.free_instructions) if free else super().instructions()

    def _run(self) -> Script:
        return self._await_cue() if self.protocol.mode == "cues" else super()._run()

    def _trials(self) -> Script:
        yield from super()._trials()
        if self.protocol.mode == "free":
            intent = Intent("type", pace=_TAPPING_PACE) if self._keys else Intent()
            yield self._steer(self.protocol.time_limit - self._work_time, "", intent)

    def _trial(self, name: str) -> Script:
        yield Phase(self.protocol.blank_time, self._resting_scene())
        yield from self._attempt(name)

    def _await_cue(self, name: str = "") -> Script:
        if name:
            yield from self._attempt(name)
        yield Phase(max(0.0, self.protocol.time_limit - self._work_time), self._resting_scene())
        yield from self._end()

    def _attempt(self, name: str) -> Script:
        protocol, intent = self.protocol, Intent("imagine", task=name)
        self._target = name
        self._open_trial(name, None if self._own_cues else self._onset)
        yield Phase(protocol.target_time, self._resting_scene(name), intent)
        self._mark(codes.CONTROL_START, self._onset, visible=self._own_cues)
        began = self._onset
        yield self._steer(protocol.control_time, name, intent)
        if not self._trial_open:  # it is void: the subject sees no result, and it comes again
            yield Phase(protocol.result_time, self._scene({}, active=False))
            return
        predicted, self._ended = self._steering.side(self._position), self._onset
        self._decide(
            predicted, began, None if self._own_cues else self._onset, protocol.result_time
        )
        states: dict[str, TargetState] = {} if self.control.is_muted else {name: "cued"}
        states[predicted] = "hit" if predicted == name else "missed"
        scene = self._scene(states, active=True)
        blooms = predicted == name and protocol.look != "plain" and not self.control.is_muted
        yield Phase(protocol.result_time, partial(self._blooming, scene) if blooms else scene)

    def _blooming(self, scene: Cursor, now: float) -> Scene:
        seconds = min(_BLOOMING, self.protocol.result_time)
        return replace(scene, bloom=round(min(1.0, (now - self._onset) / seconds), 2))

    def _last_scene(self) -> Scene:
        board = self.board
        if self.control.is_muted or not (self.protocol.shows_result and board.n_counted):
            return super()._last_scene()
        return self.protocol.result(board.n_hits, board.n_counted, len(self.classes), self.best)

    def _mark(self, label: str, time: float, **details: Any) -> None:
        """A hit is the subject's choice, also if the time ran out before the target was touched."""
        chosen: dict[str, Any] = {"option": self._target} if label == codes.HIT else {}
        super()._mark(label, time, **details, **chosen)

    @property
    def _own_cues(self) -> bool:
        return self.protocol.mode != "cues"

    @property
    def _at_edge(self) -> bool:
        return math.hypot(*self._position) >= _EDGE

    def _steer(self, duration: float, name: str, intent: Intent) -> Phase:
        self._position = np.zeros(2)
        self._trail.clear()
        self._armed, self._touching = self.protocol.control == "rate" or not name, False
        self._steered = Phase(duration, partial(self._moving_scene, name), intent)
        return self._steered

    def _advance(self, now: float, scores: Array | None) -> None:
        while self._cues and self._cues[0][1] <= now:
            name, time = self._cues.popleft()
            super()._advance(time - _APART, scores)
            if self.status == "trials":
                self._follow_cue(name, time)
        super()._advance(now, scores)

    def _follow_cue(self, name: str, time: float) -> None:
        if self._trial_open:
            self._ended = max(time - _APART, self._onset)
            if self._phase is self._steered:
                self._next_phase(self._ended)
            else:
                self._void(self._ended)
        if not self._done:
            self._work_time, self._onset = 0.0, time  # the wait for the first cue is no work
        self._play(self._await_cue(name), max(time, self._ended + _APART))

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        if scores is None:
            return
        self._steering.follow(scores, self.tuning, elapsed)
        if self._phase is not self._steered or (self._target and not self._trial_open):
            return  # in a void trial the cursor stays where it stopped
        self._move(elapsed)
        if self._now - self._trailed_at >= _TRAIL_STEP:
            self._trail.append((float(self._position[0]), float(self._position[1])))
            self._trailed_at = self._now
        self._note_touch()
        if self._trial_open and self._armed and self._at_edge:
            self._next_phase(self._now)

    def _note_touch(self) -> None:
        """A ball that trembles at a target touches it once."""
        if self._armed and self._at_edge and not self._touching:
            self._touching = True
            asked: dict[str, Any] = {"task": self._target} if self._target else {}
            self._mark(codes.TOUCH, self._now, option=self._steering.side(self._position), **asked)
        elif math.hypot(*self._position) < _LEFT_THE_TARGET:
            self._touching = False

    def _move(self, elapsed: float) -> None:
        gain, vector, before = self.tuning.gain, self._steering.vector, self._position
        if self.protocol.control == "rate":
            self._position = clip(
                before + gain * clip(vector) * elapsed / self.protocol.travel_time
            )
            return
        self._position = clip(gain * vector)
        crossed = before @ self._position < 0  # through the centre, between two updates
        self._armed |= bool(crossed or math.hypot(*self._position) < _ARMING_RADIUS)

    def _resting_scene(self, name: str = "") -> Scene:
        self._position = np.zeros(2)
        return self._scene({name: "cued"}, active=False, cue=bool(name))

    def _moving_scene(self, name: str, now: float) -> Scene:
        touched = self._steering.side(self._position) if self._at_edge else ""  # lit in free play
        scene = self._scene({name or touched: "cued"}, active=self._armed, cue=bool(name))
        return replace(scene, trail=tuple(self._trail)) if scene.active else scene

    def _scene(self, states: dict[str, TargetState], active: bool, cue: bool = False) -> Cursor:
        targets = tuple(
            Target(name, self.protocol.name_of(name), place, states.get(name, "idle"))
            for name, place in zip(self.classes, self._steering.places, strict=True)
        )
        x, y = self._position.tolist()
        if self.control.is_muted:
            return Cursor(targets, look=self.protocol.look, cue=cue)
        protocol = self.protocol
        hits = self.board.n_hits * protocol.shows_result
        score = declare.filled(protocol.hits_text, hits=hits) if hits else ""
        return Cursor(targets, (x, y), active, score, protocol.look, n_flowers=hits, cue=cue)


def _suited(protocol: CursorProtocol, model: ModelInfo, source_kind: str) -> CursorProtocol:
    if model.predicts_keys:  # as in Dornhege et al. 2003, §IV.C
        return replace(protocol, mode="free", control="position")
    if protocol.instructions in (_FOR_LIMBS, FOR_MENTAL_TASKS):  # the lab's own text stays
        text = _FOR_LIMBS if model.calibration.of_limbs else FOR_MENTAL_TASKS
        protocol = replace(protocol, instructions=text)
    # A replay cannot follow new targets, and the simulated subject brings no cues.
    modes = {("replay", "targets"): "cues", ("simulator", "cues"): "targets"}
    return replace(protocol, mode=modes.get((source_kind, protocol.mode), protocol.mode))


CURSOR = Paradigm(
    "cursor",
    "Cursor task",
    CursorProtocol,
    CursorTask,
    presets={
        DEMO: {
            "trials": 24,
            "blank_time": 1.0,
            "result_time": 0.7,
            "break_every": 0,
            "instructions_time": 4.0,
            "countdown": 2,
            "end_time": 1.0,
        }
    },
    takes=lambda model: len(model.classes) in DIRECTIONS,
    suited=_suited,
    pooled_by=("control",),
)

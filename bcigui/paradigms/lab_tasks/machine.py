"""Plays a lab's `Task` as one of our machines. Whatever it does wrong ends the run, and no more."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bcigui.analysis.skill import measures
from bcigui.eeg.arrays import Array
from bcigui.eeg.intent import Intent
from bcigui.eeg.run_record import Measure, RunRecord
from bcigui.errors import BciguiError, listing
from bcigui.paradigms import codes
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.steering import DIRECTIONS, Steering, TimedOutput
from bcigui.paradigms.lab_tasks import surface
from bcigui.paradigms.lab_tasks.drawing import Drawing, Sketch
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.protocol import Protocol
from bcigui.paradigms.scenes import Fixation, Message, Scene
from bcigui.plugin_host.faults import PluginError, blamed_on
from bcigui.settings import describe

_MOST_HELD = 0.05  # of a phase without a target; a minute of steering seldom has no blink
_AFTER_VOID = 1.0  # s


@dataclass(frozen=True)
class LabTask:
    """What `bcigui.plugins.task` declares."""

    name: str
    task: type[surface.Task]
    classes: tuple[str, ...]  # of a calibration; none for feedback
    has_targets: bool


class LabMachine(Machine[Protocol]):
    def __init__(
        self,
        declared: LabTask,
        protocol: Protocol,
        seed: int,
        run_index: int,
        model: ModelInfo | None,
    ) -> None:
        self._declared = declared
        super().__init__(protocol, seed, run_index, model)

    @property
    def classes(self) -> tuple[str, ...]:
        return self._declared.classes or super().classes

    @property
    def is_scored(self) -> bool:
        return bool(self._model) and self._declared.has_targets

    @property
    def steering(self) -> bool:
        return self._trial_open and self._phase is self._played and bool(self._own.steer)

    def update(self, now: float) -> Scene:
        scene = super().update(now)
        if self.failure and self.status != "end":
            self.abort(now)
            return Message(self.protocol.end_text)
        return scene

    def statistics(self) -> list[tuple[str, str]]:
        results = measures.summarise([self.result(RunRecord())])
        return [*((each.title, each.figure) for each in results), *super().statistics()]

    def result(self, record: RunRecord, first: int = 0) -> RunRecord:
        own = (each for index, each in self._measures if index >= first)
        record = replace(super().result(record, first), measures=tuple(own))
        return record.deviating("task_failed") if self.failure else record

    # What the lab's task calls.

    def decide(self, predicted: str | None) -> None:
        if not self.is_scored:
            raise BciguiError("It calls decide, which is for feedback with targets.")
        if predicted and predicted not in self.classes:
            raise BciguiError(f"It decides for {predicted!r}, and not {listing(self.classes)}.")
        if self._steered_from is None or not self._trial_open:
            raise BciguiError("It calls decide twice, or before a phase with steer.")
        self._decide(str(predicted or ""), self._steered_from, self._steering_end)

    def measure(self, name: str, value: float, by_chance: Any, lower_is_better: bool) -> None:
        if self._declared.has_targets or self._steered_from is None:
            raise BciguiError("It calls measure, which needs targets=False and a phase with steer.")
        found = measures.measured(str(name), value, by_chance, lower_is_better)
        if self._trial_open:
            self._closed = len(self.board.trials), self._retuned
            self._close_trial("", self._steering_end)
        index, retuned = self._closed
        if any((i, each.name) == (index, found.name) for i, each in self._measures):
            raise BciguiError(f'It measures "{name}" twice in one trial.')
        self._measures.append((index, found._replace(p=1.0) if retuned else found))

    # The machine's side.

    @property
    def _steering_end(self) -> float | None:
        """A trial ends with its steering, whenever the task scores it. None is the next frame."""
        return None if self._steered_until == self._onset else self._steered_until

    def _prepare(self) -> None:
        if not self.classes:
            raise BciguiError(f'The task "{self._declared.name}" needs a model. Train or load one.')
        self._steering = Steering(self.classes)
        self._task: surface.Task | None = None  # made at the first trial, and not for a preview
        self._own = surface.Phase(1.0)  # the lab's latest phase
        self._played: Phase | None = None  # and ours for it
        self._measures: list[tuple[int, Measure]] = []  # with the trial's place on the board
        self._closed = 0, False  # that place for the latest trial, and whether it was retuned
        self._steered_from: float | None = None
        self._steered_until = -math.inf
        self._asked = ""  # the class of the latest `ASKED` marker
        self._is_imagining = False
        self._held = 0.0  # s of the present phase

    def _plan(self, n_trials: int) -> list[str]:
        return super()._plan(n_trials) if self._declared.has_targets else [""] * n_trials

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with blamed_on(self._declared.name, "in the run", log=not self.failure):
                yield
        except PluginError as error:
            self.failure = self.failure or str(error)

    def _new_task(self) -> surface.Task:
        task = object.__new__(self._declared.task)
        places = zip(self.classes, self._steering.places, strict=True)
        vars(task).update(
            {name: getattr(self.protocol, name) for name in describe(self.protocol)},
            classes=self.classes,
            directions={name: DIRECTIONS[len(self.classes)][place] for name, place in places},
            rng=self._rng.spawn(1)[0],
            _runner=self,
        )
        self._declared.task.__init__(task)
        return task

    def _trial(self, name: str) -> Script:
        phases, n_void = self._phases(name), self.board.n_void
        while self.board.n_void == n_void:
            phase = None
            with self._guarded():
                phase = next(phases, None)
            if self.failure:
                yield Phase(math.inf, Fixation())  # until `update` ends the run
            if phase is None:
                return
            yield phase
        yield Phase(_AFTER_VOID, Fixation())
        while not self.control.is_live:
            yield Phase(_AFTER_VOID, Fixation())

    def _phases(self, name: str) -> Script:
        self._task = self._task or self._new_task()
        self._steered_from, has_begun = None, False
        phases = self._task.trial(name or None)
        for own in phases if isinstance(phases, Iterator | list | tuple) else ():
            if not isinstance(own, surface.Phase):
                raise BciguiError(f"Its trial yields {own!r}. Yield a Phase.")
            self._class_is_known |= own.scene is not None and not has_begun  # it may show the class
            if (own.imagine or own.steer) and not has_begun:
                self._begin(name)
                has_begun = True
            elif has_begun and not (own.imagine or self._model):
                self._end_imagery(name)
            yield self._as_ours(own, name)
            if own.steer:
                self._steered_until = self._onset
        if not has_begun:
            raise BciguiError("Its trial yields no Phase with imagine=target or with steer.")
        if not self._model:
            self._end_imagery(name)
        elif self._trial_open:
            raise BciguiError(f"Its trial ends without {'decide' if name else 'measure'}.")

    def _begin(self, name: str) -> None:
        if name:
            self._open_trial(name)
        else:
            self._trial_open = self._class_is_known = True
            self._mark_stimulus(codes.UNCUED_TRIAL)
            self._asked = ""
        self._is_imagining = True

    def _end_imagery(self, name: str) -> None:
        """A calibration trial lasts as long as the subject imagines."""
        if self._is_imagining:
            self._is_imagining = False
            if self._trial_open:
                self._report_trial(self._cued_at, self._onset, name)
            self._close_trial(name)

    def _as_ours(self, own: surface.Phase, name: str) -> Phase:
        if own.steer and not self._model:
            raise BciguiError("It has a phase with steer, but a calibration has no scores.")
        self._own, self._held = own, 0.0
        intent = self._intent()
        if name and intent.task not in ("", name):
            raise BciguiError(f"It asks for {intent.task} in a trial of {name}. Use the target.")
        if own.steer and self._trial_open and self._steered_from is None:
            self._steered_from = self._onset
            self._mark(codes.CONTROL_START, self._onset, visible=True)
        if self.control.is_muted and self._steered_from is not None and not self._trial_open:
            own = replace(own, scene=None)  # it would show a result
        self._played = Phase(float(own.seconds), partial(self._scene, own), intent)
        return self._played

    def _intent(self) -> Intent:
        name = self._own.imagine() if callable(self._own.imagine) else self._own.imagine
        if name and name not in self.classes:
            raise BciguiError(f"It asks for {name!r}, and not {listing(self.classes)}.")
        return Intent("imagine", task=str(name)) if name else Intent()

    def _scene(self, own: surface.Phase, now: float) -> Scene:
        cue = bool(own.imagine or own.steer)
        if own.scene is None:
            return Fixation(cue=cue)
        if not callable(own.scene):
            return Message(str(own.scene), cue=cue)
        sketch = Sketch()
        with self._guarded():
            own.scene(sketch)
        return Drawing(tuple(sketch.shapes), cue=cue)

    def _observe(self, output: TimedOutput) -> None:
        if self._declared.has_targets:
            super()._observe(output)

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        if scores is not None:
            self._steering.follow(scores, self.tuning, elapsed)
        if self._phase is not self._played or self.failure:
            return
        is_over = False
        with self._guarded():
            if (intent := self._intent()) != replace(self.intent, since=0.0):
                self.intent = replace(intent, since=self._now)
            if self._trial_open and not self._declared.has_targets and intent.task != self._asked:
                self._asked = intent.task
                self._mark(codes.ASKED, self._now, task=intent.task)
            if self._own.steer and self.steering and scores is not None:
                self._steered_until = self._now
                result = self._own.steer(self._steering.scores(self.tuning), elapsed)
                is_over = isinstance(result, bool | np.bool_) and bool(result)
        if self.steering and scores is None and not self._declared.has_targets:
            self._held += elapsed
            if is_over := self._held > _MOST_HELD * self._own.seconds:
                self.n_void_in_a_row += 1
                self._void(self._now, "disturbed")
        if is_over:
            self._next_phase(self._now)

"""What the speller and the menu share: standby, questions, answers and their events."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS, mean_output
from bcigui.decoding.choosing.chooser import FALSE_WAKINGS, N_CLASSES, SLEEP, WAKE, Chooser, Setup
from bcigui.eeg.arrays import Array
from bcigui.eeg.intent import Intent
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.choosing.practice import Practice
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Legend, Message, Option, Options
from bcigui.settings import setting

_WAIT = 0.25  # s of the pause in which a question's last outputs arrive
_READING_TIME = 4.0  # s for the practice's hint, and for its last words
# Saved with each run. Raise it when the same answers would give another text, and keep the old way
# for replays. Rules 1 stay awake in a pause, and spell with `FirstLetters`.
_RULES = 2
HOW_TO_ANSWER = (
    "While a sign shows under it, imagine what that sign stands for. Feel a movement; do not "
    "picture it. Keep still."
)


@dataclass(frozen=True, kw_only=True)
class SelectionProtocol(declare.ClassNames):
    false_wakings: float = setting(
        FALSE_WAKINGS,
        "False wakings",
        "How often it may wake, on average, while nobody wants it to. Fewer make waking slower.",
        unit="an hour",
        limits=(0.01, 20),
    )
    guided_questions: int = setting(
        6,
        "Practice",
        "Guided questions before the run. They count for nothing, and choose nothing.",
        unit="questions",
        limits=(0, 100),
        lowest="none",
        formerly=0,
    )
    question_time: float = setting(
        0.0,
        "Question for",
        "How long the subject imagines. Automatic takes what gives them the most bits a minute.",
        unit="s",
        limits=(0, 10),
        lowest="automatic",
        advanced=True,
    )
    pause_time: float = declare.seconds(
        1.0, "Pause for", "The rest between two questions. A beginner may need 2 or 3 s.", 1, 20
    )
    time_limit: float = declare.seconds(
        3600.0, "Time limit", "Ends the run, unless it is stopped before.", 5, 43200
    )
    instructions_time: float = declare.instructions_time_setting(15.0)
    break_every: int = setting(
        0, "Break every", "The subject rests in standby.", limits=(0, 1000), advanced=True
    )
    standby_text: str = declare.words(
        "To begin, keep following this sign.", "Standby text", "Shown while it sleeps."
    )
    wake_text: str = declare.words("Wake", "Name, wake", "The one option in standby.")
    sleep_text: str = declare.words("Sleep", "Name, sleep", "The option that leads to standby.")
    guide_text: str = declare.words("Practice", "Practice text", "Shown above the practice.")
    guide_hint: str = declare.words(
        "Suppose you want the marked one. Imagine what its sign stands for.",
        "Practice hint",
        "Shown below that.",
    )
    guide_end_text: str = declare.words(
        "The practice is over. Now it counts.", "After practice", "Shown when the practice ends."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.question_time < LENGTHS[0]:
            raise BciguiError(
                f"A question of {self.question_time:g} s is too short to be answered. Give it "
                f"{LENGTHS[0]:g} s or more, or 0 for automatic."
            )

    @property
    def n_trials(self) -> int:
        return 0

    @property
    def unused_settings(self) -> tuple[str, ...]:
        return ("break_every", "break_time", "break_text")

    @property
    def duration(self) -> float:
        return self.time_limit


P = TypeVar("P", bound=SelectionProtocol)


def can_answer(model: ModelInfo) -> bool:
    return len(model.classes) in N_CLASSES and not model.predicts_keys


class SelectionTask(Machine[P]):
    """The subject sees no output during a question, so cannot void an answer for being wrong.

    Where the right answer is known, as in copying, each question while awake is also a trial.
    """

    @property
    def is_scored(self) -> bool:
        return False

    @property
    def steering(self) -> bool:
        return self._phase is self._question

    @property
    def cued_class(self) -> str:
        return self._target if self._trial_open and self.steering else ""

    @property
    def is_awake(self) -> bool:
        return self.chooser.awake

    @property
    def can_wake(self) -> bool:
        return self.status == "trials" and not self.chooser.awake

    @property
    def can_skip(self) -> bool:
        return super().can_skip or self.status == "practice"

    def skip(self, now: float) -> None:
        if self.status == "practice":
            self._guide.left.clear()
            self._play(self._run(), now)
        else:
            super().skip(now)

    def pause(self, now: float, reason: str = "") -> None:
        """Go to standby too: after a pause, the subject may well be resting."""
        self._catch_up(now)
        if self.status not in ("paused", "end"):
            super().pause(now, reason)
            if self.chooser.awake:
                self._mark(codes.ASLEEP, now, by="pause")
            self.chooser.sleep()  # in standby, this forgets a waking that was under way

    def wake(self, now: float) -> None:
        """Leave standby, at the experimenter's wish."""
        if self.can_wake:
            self.chooser.wake()
            self._n_woken += 1
            self._mark(codes.AWAKE, now, by="experimenter")
            self._play(self._questions(), now)

    def put_to_sleep(self, now: float) -> None:
        """Go to standby, at the experimenter's wish."""
        if self.chooser.awake and self.status != "end":
            self._void(now)
            self.chooser.sleep()
            self._mark(codes.ASLEEP, now, by="experimenter")
            if self.status == "trials":
                self._play(self._questions(), now)

    def replay_inputs(self) -> dict[str, Any]:
        assert self._model
        cued = self._model.cued
        return {
            "cued": cued and cued.as_record(),
            "n_own_words": len(self._model.own_words),
            "rules": self._rules,
        }

    def replay_by(self, rules: int) -> None:
        """Start afresh, by the rules of a recorded run."""
        assert self._model
        self._rules = rules
        self.chooser = self._new_chooser(self._setup, self._model)

    def replay_event(self, label: str, details: Mapping[str, Any]) -> None:
        """Do again what a pause or the experimenter did to the chooser."""
        by_hand = details.get("by") == "experimenter"
        if label == codes.AWAKE and by_hand:
            self.chooser.wake()
        elif (label == codes.ASLEEP and by_hand) or (label == codes.PAUSE and self._rules > 1):
            self.chooser.sleep()

    def result(self, record: RunRecord, first: int = 0) -> RunRecord:
        record = super().result(record, first)
        return record.deviating("woken") if self._n_woken else record

    def details(self) -> dict[str, Any]:
        return {
            "question_time": self.chooser.question_time,
            "n_questions": self._n_questions,
            "n_unanswered": self._n_unanswered,
            "n_wakings": self._n_wakings,
            "n_woken": self._n_woken,
            "seconds": round(self._work_time, 2),
        }

    def statistics(self) -> list[tuple[str, str]]:
        return [
            ("State", "ended" if self.finished else "awake" if self.chooser.awake else "asleep"),
            ("Questions", str(self._n_questions)),
            ("Void", str(self._n_unanswered)),
            ("Question lasts", f"{self.chooser.question_time:g} s"),
        ]

    # What the speller and the menu fill in.

    def _new_chooser(self, setup: Setup, model: ModelInfo) -> Chooser:
        raise NotImplementedError

    def _wanted(self) -> str:
        """Return the option that is to be copied, or that the simulated subject wants."""
        raise NotImplementedError

    def _take(self, option: str) -> None:
        """Take note of a choice."""

    def _scene(self, options: tuple[Option, ...], **shared: Any) -> Options:
        raise NotImplementedError

    def _label(self, option: str) -> str:
        return {WAKE: self.protocol.wake_text, SLEEP: self.protocol.sleep_text}.get(option, option)

    @property
    def _is_done(self) -> bool:
        return False

    # The course of a run.

    def _prepare(self) -> None:
        protocol, model = self.protocol, self._model
        if model is None or not can_answer(model):
            raise BciguiError("This task needs a model of imagery or of mental tasks. Train one.")
        self._rules = _RULES
        self._setup = Setup(
            model.classes, model.validated, model.cued, int(self._rng.integers(2**31)),
            protocol.question_time, protocol.pause_time, protocol.false_wakings,
        )  # fmt: skip
        self.chooser = self._new_chooser(self._setup, model)
        labels = [self._label(option) for option in self.chooser.options]
        seed = int(self._rng.integers(2**31))
        self._guide = Practice(labels, model.classes, protocol.guided_questions, seed)
        self._question: Phase | None = None
        self._outputs: list[TimedOutput] = []
        self._stale = False
        self._n_questions = self._n_unanswered = self._n_wakings = self._n_woken = 0

    def _legend(self) -> tuple[Legend, ...]:
        return tuple(Legend("sign", name, self.protocol.name_of(name)) for name in self.classes)

    def _run(self) -> Script:
        if not self._instructed:
            yield self._timed(self.instructions(), self.protocol.instructions_time, "instructions")
            self._instructed = True
        if self._guide.left:
            yield from self._practise()
        yield from self._countdown()
        yield from self._questions()

    def _practise(self) -> Script:
        guide, chooser = self._guide, self.chooser
        yield Phase(_READING_TIME, self._practice_scene(), status="practice")
        while guide.left:
            name, slowness = guide.left[0], 2 if guide.is_guided else 1
            length = slowness * chooser.question_time
            self._mark_stimulus(codes.PRACTICE, task=name)
            self._outputs = []
            scene = self._practice_scene(with_signs=True)
            yield Phase(length, scene, Intent("imagine", task=name), "practice")
            answer = mean_output(np.array([each.scores for each in self._outputs]), length)
            guide.take("" if answer is None else self.classes[int(answer.argmax())])
            yield Phase(slowness * chooser.pause_time, self._practice_scene(), status="practice")
        yield self._timed(Message(self.protocol.guide_end_text), _READING_TIME, "instructions")

    def _practice_scene(self, with_signs: bool = False) -> Options:
        return replace(
            self._shown(),
            options=self._guide.options(with_signs),
            written=None,
            caption=self.protocol.guide_text,
            hint=self.protocol.guide_hint,
            cue=with_signs,
        )

    def _questions(self) -> Script:
        yield Phase(self.chooser.pause_time, self._shown())
        while self._work_time < self.protocol.time_limit and not self._is_done:
            yield from self._ask()
        yield Phase(self.protocol.end_time, self._shown())
        yield from self._end()

    def _ask(self) -> Script:
        chooser, question = self.chooser, self.chooser.question
        option = self._wanted()
        wanted = question.get(option if chooser.awake or option in ("", SLEEP) else WAKE, "")
        sides = "".join(str(self.classes.index(name)) for name in question.values())
        self._mark_stimulus(codes.QUESTION, duration=chooser.question_time, sides=f"[{sides}]")
        if self.is_scored and chooser.awake:
            self._open_trial(wanted)
        self._outputs, self._stale, start = [], False, self._onset
        intent = Intent("imagine", task=wanted) if wanted else Intent()
        self._question = Phase(chooser.question_time, self._shown(question), intent)
        yield self._question
        stop = self._onset
        yield Phase(_WAIT, self._shown())
        self._weigh(start, stop)
        yield Phase(chooser.pause_time - _WAIT, self._shown())

    def _observe(self, output: TimedOutput) -> None:
        self._outputs.append(output)

    def _flow(self, elapsed: float, scores: Array | None) -> None:
        self._stale |= scores is None and self.steering

    def _weigh(self, start: float, stop: float) -> None:
        outputs = [output for output in self._outputs if start < output.time <= stop]
        was_held = any(output.on_hold for output in outputs)
        steps = np.array([output.scores for output in outputs])
        is_usable = not (self._stale or was_held)
        answer = mean_output(steps, self.chooser.question_time) if is_usable else None
        self._n_questions += 1
        if answer is None:
            self._n_unanswered += 1
            self._void(stop, "disturbed" if was_held else "interrupted")
            self._mark(codes.ANSWER, stop, n_outputs=0)
        else:
            values = json.dumps(answer.tolist())
            self._mark(codes.ANSWER, outputs[-1].time, n_outputs=len(steps), answer=values)
            if self._trial_open:
                self._decide(self.classes[int(answer.argmax())], start + FIRST_OUTPUT, stop)
            elif self.chooser.awake:  # in standby the subject may be doing anything
                self._report_trial(start + FIRST_OUTPUT, stop, "")
        self.weigh(answer)

    def weigh(self, answer: Array | None) -> None:
        """Pass an answer to the chooser, and act on what it chooses. A replay calls this too."""
        was_awake, chosen = self.chooser.awake, self.chooser.weigh(answer)
        for option in chosen:
            if option == WAKE:
                self._n_wakings += 1
                self._mark(codes.AWAKE, self._onset)
            elif option != SLEEP:
                self._take(option)
        if was_awake and not self.chooser.awake:
            self._mark(codes.ASLEEP, self._onset, by="subject" if SLEEP in chosen else "nobody")

    def _shown(self, question: dict[str, str] | None = None) -> Options:
        options = tuple(
            Option(self._label(name), question[name] if question else "", round(progress, 3))
            for name, progress in self.chooser.progress.items()
        )
        return self._scene(
            options,
            classes=tuple((name, self.protocol.name_of(name)) for name in self.classes),
            hint="" if self.chooser.awake else self.protocol.standby_text,
            cue=bool(question),
        )

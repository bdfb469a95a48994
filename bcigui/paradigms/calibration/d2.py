"""The d2 task: answer a letter with bars as fast as possible (Krauledat et al. 2004, §2.2)."""

import itertools
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from bcigui.eeg.intent import Intent, Press
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.calibration.hands import BEFORE_KEY, HandMachine, HandProtocol
from bcigui.paradigms.description import DEMO, SHORT_CALIBRATION, Paradigm
from bcigui.paradigms.machine import Phase, Script
from bcigui.paradigms.scenes import D2Result, D2Stimulus, Fixation, Legend
from bcigui.settings import setting

_USUAL_REACTION = 0.5  # s; only for the estimate of the duration
_RESULT_SHARE = 0.5  # of the time until the next stimulus; the cross shows for the rest
_BARS = list(itertools.product((False, True), repeat=4))
# The three kinds of non-target are equally likely, so both letter and bars must be read.
_STIMULI = {
    "right": [[D2Stimulus("d", bars) for bars in _BARS if sum(bars) == 2]],
    "left": [
        [D2Stimulus("d", bars) for bars in _BARS if sum(bars) != 2],
        [D2Stimulus("b", bars) for bars in _BARS if sum(bars) != 2],
        [D2Stimulus("b", bars) for bars in _BARS if sum(bars) == 2],
    ],
}


@dataclass(frozen=True, kw_only=True)
class D2Protocol(HandProtocol):
    trials_per_class: int = setting(
        75,
        "Trials per class",
        "Targets in a run, and non-targets.",
        unit="trials",
        limits=(1, 2500),
    )
    interval: tuple[float, float] = declare.seconds_between(
        (1.25, 1.75), "Next trial after", "The shortest and longest time from key to stimulus."
    )
    timeout: float = declare.seconds(
        2.0, "Time-out", "Without a key by then, the trial comes again later.", 0.5, 30, False
    )
    earliest: float = declare.seconds(
        0.1, "Earliest answer", "A faster key is a guess; the trial comes again later.", 0, 0.4
    )
    runs: int = declare.runs_setting(3)
    break_every: int = declare.break_setting(50)
    practice_trials: int = declare.practice_setting(8)
    instructions: str = declare.instructions_setting(
        "A letter appears, with bars above and below it. "
        "Answer with an index finger, as fast as you can without mistakes."
    )
    target_text: str = declare.words(
        "Right hand: “d” with exactly two bars", "Target text", "Explains the right key."
    )
    non_target_text: str = declare.words(
        "Left hand: any “b”, or any other “d”", "Non-target text", "Explains the left key."
    )
    early_text: str = declare.words("Too early", "Early text", "Shown after a guess.")
    late_text: str = declare.words("Too slow", "Time-out text", "Shown after a time-out.")
    unit_text: str = declare.words("ms", "Milliseconds", "Shown after the reaction time.")

    @property
    def n_trials(self) -> int:
        return 2 * self.trials_per_class

    @property
    def trial_time(self) -> float:
        return _USUAL_REACTION + fmean(self.interval)


def stimulus_name(stimulus: D2Stimulus) -> str:
    """Return the letter, and 1 or 0 for each bar from the top: `d1001`."""
    return stimulus.letter + "".join(str(int(bar)) for bar in stimulus.bars)


class D2(HandMachine[D2Protocol]):
    _listening: Phase | None = None  # the phase that a key ends
    _answer: Press | None = None

    def press(self, press: Press) -> None:
        if self._phase.status != "trials":
            return
        if self._phase is self._listening and press.time <= self._onset + self._phase.duration:
            self._answer = press
            self._next_phase(max(press.time, self._onset))
        else:
            self._mark(codes.STRAY_PRESS, press.time, response=press.hand, finger=press.finger)

    def statistics(self) -> list[tuple[str, str]]:
        times = self._reaction_times
        return [
            *super().statistics(),
            ("Reaction time", f"{1000 * fmean(times):.0f} ms" if times else "–"),
            ("Correct", f"{self._n_correct} of {len(times)}"),
            ("Too early", str(self._failures[codes.EARLY_PRESS])),
            ("Too slow", str(self._failures[codes.NO_RESPONSE])),
        ]

    def details(self) -> dict[str, Any]:
        return {
            **super().details(),
            "response_time": fmean(self._reaction_times) if self._reaction_times else None,
            "n_correct": self._n_correct,
            "n_early": self._failures[codes.EARLY_PRESS],
            "n_timeouts": self._failures[codes.NO_RESPONSE],
        }

    def _prepare(self) -> None:
        super()._prepare()
        self._reaction_times: list[float] = []
        self._n_correct = 0
        self._failures = {codes.EARLY_PRESS: 0, codes.NO_RESPONSE: 0}
        self._interval = self._rng.uniform(*self.protocol.interval)

    def _legend(self) -> tuple[Legend, ...]:
        return (
            Legend("key", self.protocol.key_left_index, self.protocol.non_target_text),
            Legend("key", self.protocol.key_right_index, self.protocol.target_text),
        )

    def _trial(self, name: str) -> Script:
        yield self._listen(self._show((1 - _RESULT_SHARE) * self._interval, Fixation()))
        if self._answer:
            result = self._fail(codes.EARLY_PRESS, self._answer.time, response=self._answer.hand)
        else:
            stimulus = self._draw(name)
            label = codes.D2_TARGET if name == "right" else codes.D2_NON_TARGET
            self._mark_stimulus(label, stimulus=stimulus_name(stimulus))
            phase = self._show(self.protocol.timeout, replace(stimulus, cue=True))
            yield self._listen(replace(phase, intent=Intent("react", task=name)))
            result = self._judge(name, stimulus_name(stimulus))
        self._interval = self._rng.uniform(*self.protocol.interval)
        yield self._show(_RESULT_SHARE * self._interval, result)

    def _draw(self, name: str) -> D2Stimulus:
        kind = _STIMULI[name][self._rng.integers(len(_STIMULI[name]))]
        return kind[self._rng.integers(len(kind))]

    def _show(self, duration: float, scene: Fixation | D2Stimulus | D2Result) -> Phase:
        return Phase(duration, lambda now: replace(scene, prediction=self._prediction(now)))

    def _listen(self, phase: Phase) -> Phase:
        self._listening, self._answer = phase, None
        return phase

    def _judge(self, wanted: str, stimulus: str) -> D2Result:
        press = self._answer
        if press is None:
            return self._fail(codes.NO_RESPONSE, self._onset, stimulus=stimulus)
        reaction = press.time - self._seen
        details = {"stimulus": stimulus, "response": press.hand}
        if reaction < self.protocol.earliest:
            return self._fail(codes.EARLY_PRESS, press.time, **details)
        correct = press.hand == wanted
        if not self._practice:
            self._reaction_times.append(reaction)
            self._n_correct += correct
        self._count_press(press, **details, correct=int(correct), response_time=round(reaction, 4))
        return D2Result(f"{1000 * reaction:.0f} {self.protocol.unit_text}", correct)

    def _fail(self, label: str, time: float, **details: Any) -> D2Result:
        """Mark a trial that had no valid answer, and repeat it at a random later place."""
        self._mark(label, time, **details)
        if not self._practice:
            self._failures[label] += 1
        queue = self._practice or self._queue
        queue.insert(self._rng.integers(len(queue)), queue.pop(0))
        early = label == codes.EARLY_PRESS
        return D2Result(self.protocol.early_text if early else self.protocol.late_text, False)


D2_TASK = Paradigm(
    "d2",
    "d2 task",
    D2Protocol,
    D2,
    presets={DEMO: {**SHORT_CALIBRATION, "trials_per_class": 30}},
    calibration=BEFORE_KEY,
    takes=lambda model: model.trained_on == "d2",
)

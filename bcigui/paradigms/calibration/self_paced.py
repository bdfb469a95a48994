"""Self-paced typing with the index and little fingers (Dornhege et al. 2003, §III)."""

import math
from dataclasses import dataclass
from statistics import median
from typing import Any

from bcigui.eeg.intent import Intent, Press
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.calibration.hands import BEFORE_KEY, HandMachine, HandProtocol
from bcigui.paradigms.description import DEMO, SHORT_CALIBRATION, Paradigm
from bcigui.paradigms.machine import Phase, Script
from bcigui.paradigms.scenes import Fixation, Legend, Scene
from bcigui.settings import setting

_RECENT = 5  # intervals from which the pace is judged
_PACE_TOLERANCE = 1.3  # the factor by which the pace may be off without a hint
_LEAST_IMBALANCE = 6  # presses that one hand must be ahead for a hint
_IMBALANCE_SHARE = 0.1  # and its lead as a share of all presses


@dataclass(frozen=True, kw_only=True)
class TypingProtocol(HandProtocol):
    presses: int = setting(
        150, "Key presses", "In each run, both hands together.", unit="trials", limits=(2, 5000)
    )
    pace: float = declare.seconds(
        2.0, "Pace", "From one key to the next; the papers use 1, 1.5, 2 and 5 s.", 0.5, 20, False
    )
    guard_time: float = declare.seconds(
        0.12, "Guard time", "Keys that come closer together than this are no trials.", 0.02, 0.4
    )
    runs: int = declare.runs_setting(3)
    break_every: int = declare.break_setting(50)
    practice_trials: int = declare.practice_setting(6)
    instructions: str = declare.instructions_setting(
        "Look at the cross and press these keys one at a time, in any order you like. "
        "Keep a calm, even pace and use both hands about equally."
    )
    name_left_little: str = declare.words("Left little finger", "Left little", "Names the key.")
    name_left_index: str = declare.words("Left index finger", "Left index", "Names the key.")
    name_right_index: str = declare.words("Right index finger", "Right index", "Names the key.")
    name_right_little: str = declare.words("Right little finger", "Right little", "Names the key.")
    slower_text: str = declare.words("A little slower", "Hint, slower", "When keys come too fast.")
    faster_text: str = declare.words("A little faster", "Hint, faster", "When keys come slowly.")
    more_left_text: str = declare.words(
        "More with the left hand", "Hint, left", "When the right hand is well ahead."
    )
    more_right_text: str = declare.words(
        "More with the right hand", "Hint, right", "When the left hand is well ahead."
    )

    @property
    def n_trials(self) -> int:
        return self.presses

    @property
    def trial_time(self) -> float:
        return self.pace


class Typing(HandMachine[TypingProtocol]):
    _candidate: Press | None = None  # a key that waits out the guard time
    _last_press = _last_trial = -math.inf
    _n_stray = 0

    def press(self, press: Press) -> None:
        if (
            self.status in ("trials", "practice")
            and press.time >= self._onset + self._phase.duration
        ):
            self._advance(press.time, None)  # no update has come between the two keys
        if self.intent.action != "type" or press.time < self.intent.since:
            return
        crowded = press.time < self._last_press + self.protocol.guard_time
        self._last_press = max(self._last_press, press.time)
        if not crowded:
            self._candidate = press
            self._next_phase(press.time)
            return
        for stray in filter(None, [self._candidate, press]):
            self._n_stray += 1
            self._mark(codes.STRAY_PRESS, stray.time, response=stray.hand, finger=stray.finger)
        self._candidate = None

    def statistics(self) -> list[tuple[str, str]]:
        pace = f"{median(self._intervals[-_RECENT:]):.1f} s" if self._intervals else "–"
        return [
            *super().statistics(),
            ("Pace", pace),
            ("Left : right", f"{self._done['left']} : {self._done['right']}"),
            ("Stray keys", str(self._n_stray)),
        ]

    def details(self) -> dict[str, Any]:
        pace = median(self._intervals) if self._intervals else None
        return {**super().details(), "pace": pace, "n_stray": self._n_stray}

    def _prepare(self) -> None:
        super()._prepare()
        self._intervals: list[float] = []

    def _plan(self, n_trials: int) -> list[str]:
        return super()._plan(n_trials)[:n_trials]

    def _legend(self) -> tuple[Legend, ...]:
        return tuple(
            Legend("key", key, getattr(self.protocol, f"name_{hand}_{finger}"))
            for (hand, finger), key in self.protocol.keys.items()
        )

    def _trial(self, name: str) -> Script:
        hint = self._pace_hint() or self._balance_hint()
        intent = Intent("type", pace=self.protocol.pace)

        def scene(now: float) -> Scene:
            return Fixation(hint, self._prediction(now))

        self._candidate = None
        yield Phase(math.inf, scene, intent)
        yield Phase(self.protocol.guard_time, scene, intent)
        press, self._candidate = self._candidate, None
        if press:
            if self._last_trial >= self.intent.since:  # no break or pause lies between them
                self._intervals.append(press.time - self._last_trial)
            self._last_trial = press.time
            self._count_press(press)

    def _pace_hint(self) -> str:
        if len(self._intervals) < _RECENT:
            return ""
        ratio = median(self._intervals[-_RECENT:]) / self.protocol.pace
        if ratio > _PACE_TOLERANCE:
            return self.protocol.faster_text
        return self.protocol.slower_text if ratio < 1 / _PACE_TOLERANCE else ""

    def _balance_hint(self) -> str:
        lead = self._done["right"] - self._done["left"]
        if abs(lead) < max(_LEAST_IMBALANCE, _IMBALANCE_SHARE * self._done.total()):
            return ""
        return self.protocol.more_left_text if lead > 0 else self.protocol.more_right_text


TYPING = Paradigm(
    "typing",
    "Self-paced typing",
    TypingProtocol,
    Typing,
    presets={DEMO: {**SHORT_CALIBRATION, "presses": 60, "pace": 1.5}},
    calibration=BEFORE_KEY,
    takes=lambda model: model.trained_on == "typing",
)

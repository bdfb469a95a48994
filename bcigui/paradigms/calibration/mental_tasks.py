"""Self-started mental tasks: left hand, rest, word association (Galán et al. 2007, §2.2)."""

import math
from dataclasses import dataclass
from statistics import fmean

from bcigui.eeg.intent import Intent, Press
from bcigui.paradigms import codes
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.description import DEMO, SHORT_CALIBRATION, Calibration, Paradigm
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Announcement, Fixation, Legend, Scene
from bcigui.settings import setting

_TASKS = ("left", "rest", "words")
_USUAL_WAIT = 1.5  # s until a subject starts; only for the estimate of the duration


@dataclass(frozen=True, kw_only=True)
class MentalTasksProtocol(declare.KeyProtocol):
    classes: tuple[str, ...] = setting(_TASKS, "Tasks", "Any two, or all three.", choices=_TASKS)
    trials_per_class: int = setting(
        2, "Trials per task", "In each run.", unit="trials", limits=(1, 1000)
    )
    task_time: float = declare.seconds(
        7.0, "Task for", "How long the subject keeps to the task.", 2, 120, advanced=False
    )
    blank_time: float = declare.seconds(2.0, "Blank for", "The rest after each task.", 0.2, 60)
    announce_time: float = declare.seconds(
        1.0, "Announce for", "How long the task shows before a key can start it.", 0.2, 60
    )
    runs: int = declare.runs_setting(20)
    practice_trials: int = declare.practice_setting(3)
    instructions: str = declare.instructions_setting(
        "Each task is announced. Start it with a key when you are ready, "
        "then look at the cross and keep to the task until the cross goes."
    )
    start_text: str = declare.words(
        "Your key starts the task", "Start text", "Shown below the task, and beside the keys."
    )
    name_left: str = declare.words(
        "Imagine moving your left hand", "Task, left", "Announces the task."
    )
    name_rest: str = declare.words("Rest", "Task, rest", "Announces the task.")
    name_words: str = declare.words(
        "Think of words that begin with the same letter", "Task, words", "Announces the task."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        declare.check_classes(self.classes)

    @property
    def n_trials(self) -> int:
        return self.trials_per_class * len(self.classes)

    @property
    def trial_time(self) -> float:
        return self.announce_time + _USUAL_WAIT + self.task_time + self.blank_time


class MentalTasks(Machine[MentalTasksProtocol]):
    @property
    def classes(self) -> tuple[str, ...]:
        return self.protocol.classes

    def press(self, press: Press) -> None:
        if self.intent.action == "begin" and press.time >= self._onset:
            self._next_phase(press.time)

    def statistics(self) -> list[tuple[str, str]]:
        wait = f"{fmean(self._waits):.1f} s" if self._waits else "–"
        return [*super().statistics(), ("Time to start", wait)]

    def _prepare(self) -> None:
        self._waits: list[float] = []

    def _legend(self) -> tuple[Legend, ...]:
        return (Legend("key", self.protocol.key_right_index, self.protocol.start_text),)

    def _plan(self, n_trials: int) -> list[str]:
        """Counterbalance: ABC CBA within a run, and each run starts with the next task."""
        first = self.run_index % len(self.classes)
        order = self.classes[first:] + self.classes[:first]
        mirrored = order + order[::-1]
        return [mirrored[index % len(mirrored)] for index in range(n_trials)]

    def _trial(self, name: str) -> Script:
        protocol = self.protocol
        task = getattr(protocol, f"name_{name}")
        self._mark_stimulus(codes.TASK_ANNOUNCED, task=name)
        yield Phase(protocol.announce_time, Announcement(name, task, ""))
        asked = self._onset
        yield Phase(math.inf, Announcement(name, task, protocol.start_text), Intent("begin"))
        self._waits.append(self._onset - asked)
        self._open_trial(name, duration=protocol.task_time)
        yield Phase(protocol.task_time, Fixation(cue=True), Intent("imagine", task=name))
        self._close_trial(name)
        yield Phase(protocol.blank_time, Scene())


MENTAL_TASKS = Paradigm(
    "mental-tasks",
    "Mental tasks",
    MentalTasksProtocol,
    MentalTasks,
    presets={
        DEMO: {**SHORT_CALIBRATION, "trials_per_class": 8, "announce_time": 0.5, "blank_time": 0.5}
    },
    calibration=Calibration(
        window=(1.0, 7.0),
        methods={
            "csp": 0.3,
            "laplace": 0.2,
            "filter-bank": 0.3,
            "riemann": 0.3,
            "cva-frequency": 0.2,
            "cva-time": 0.2,
        },
    ),
)

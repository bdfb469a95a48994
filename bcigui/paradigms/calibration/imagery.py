"""Cued motor imagery, with a picture, a letter or a moving rhomb (Krauledat et al. 2004, §3.2)."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, Self

from bcigui.eeg.intent import Intent
from bcigui.errors import BciguiError
from bcigui.paradigms import protocol as declare
from bcigui.paradigms.calibration.pictures import read_pictures
from bcigui.paradigms.description import DEMO, SHORT_CALIBRATION, Calibration, Paradigm
from bcigui.paradigms.machine import Machine, Phase, Script
from bcigui.paradigms.scenes import Direction, Fixation, Legend, Letter, Rhomb, Scene, Symbol
from bcigui.settings import setting

_TRIANGLES: dict[str, Direction] = {
    "left": "left",
    "right": "right",
    "foot": "down",
    "hands": "up",
    "rest": "up",
}
_PATH_PERIODS = (11.3, 7.9)  # s, across and down; unrelated, so that the path does not repeat


CUES = ("letter", "rhomb", "arrow", "limb", "picture")
_WHAT_TO_DO = "For as long as a cue shows, imagine moving that limb, again and again."
_AT_THE_CENTRE = f"{_WHAT_TO_DO} {declare.HOW_TO_IMAGINE} Relax between the cues."
WITH_THE_RHOMB = (
    f"{_WHAT_TO_DO} Feel the movement in your muscles; do not picture it. Keep your head still, "
    "and follow the middle of the moving shape with your eyes. Relax between the cues."
)


def _triangles(classes: tuple[str, ...]) -> dict[str, Direction]:
    """Each class gets its own corner of the rhomb or, if that is taken, a free one."""
    found: dict[str, Direction] = {}
    for name in sorted(classes, key=[*_TRIANGLES, "tongue"].index):
        wishes: tuple[Direction, ...] = (_TRIANGLES.get(name, "up"), "down", "left", "right")
        found[name] = next(place for place in wishes if place not in found.values())
    return found


def classes_setting(default: tuple[str, ...]) -> tuple[str, ...]:
    return setting(
        default,
        "Classes",
        "Any two to four. Hands means both.",
        choices=("left", "right", "foot", "hands", "tongue", "rest"),
    )


def trials_setting(default: int) -> int:
    return setting(default, "Trials per class", "In each run.", unit="trials", limits=(1, 1000))


@dataclass(frozen=True, kw_only=True)
class ImageryProtocol(declare.CalibrationProtocol):
    classes: tuple[str, ...] = classes_setting(("left", "right", "foot"))
    trials_per_class: int = trials_setting(35)
    cue_style: str = setting(
        "alternating",
        "Cue",
        "A letter, a moving rhomb, an arrow, a drawn limb, or your own picture. Alternating has "
        "letters in odd runs and the rhomb in even ones.",
        choices=(*CUES, "alternating"),
    )
    pictures: str = setting(
        "", "Pictures", "A folder with a picture for each class, such as left.png. It may be given "
        "from the study's folder on.", advanced=True,
    )  # fmt: skip
    limit_repeats: bool = declare.repeats_setting()
    cue_time: float = declare.seconds(
        3.5, "Cue for", "How long the subject imagines.", 1, 60, advanced=False
    )
    blank_time: tuple[float, float] = declare.seconds_between(
        (1.5, 2.0), "Blank for", "The shortest and longest rest between two cues."
    )
    runs: int = declare.runs_setting(4)
    break_every: int = declare.break_setting(25)
    practice_trials: int = declare.practice_setting(3)
    instructions: str = declare.instructions_setting(_AT_THE_CENTRE)
    letter_left: str = declare.words("L", "Letter, left", "The cue for the left hand.")
    letter_right: str = declare.words("R", "Letter, right", "The cue for the right hand.")
    letter_foot: str = declare.words("F", "Letter, foot", "The cue for the foot.")
    letter_hands: str = declare.words("B", "Letter, hands", "The cue for both hands.")
    letter_tongue: str = declare.words("T", "Letter, tongue", "The cue for the tongue.")
    letter_rest: str = declare.words("–", "Letter, rest", "The cue to do nothing.")
    name_left: str = declare.words("Left hand", "Name, left", "Explains the cue to the subject.")
    name_right: str = declare.words("Right hand", "Name, right", "Explains the cue to the subject.")
    name_foot: str = declare.words("Foot", "Name, foot", "Explains the cue to the subject.")
    name_hands: str = declare.words("Both hands", "Name, hands", "Explains the cue to the subject.")
    name_tongue: str = declare.words("Tongue", "Name, tongue", "Explains the cue to the subject.")
    name_rest: str = declare.words("Do nothing", "Name, rest", "Explains the cue to the subject.")

    def __post_init__(self) -> None:
        super().__post_init__()
        declare.check_classes(self.classes)
        letters = [self.letter(name).strip() for name in self.classes]
        if not all(letters) or len(set(letters)) < len(letters):
            raise BciguiError("A cue letter is empty or used twice. Give each class its own.")

    def cue_of(self, run_index: int) -> str:
        return CUES[run_index % 2] if self.cue_style == "alternating" else self.cue_style

    def for_run(self, run_index: int, study: Path) -> Self:
        if self.cue_style == "picture":
            if not self.pictures.strip():
                raise BciguiError("Give the folder of your pictures, under Advanced, Pictures.")
            folder = study.absolute() / Path(self.pictures.strip().strip('"'))
            read_pictures(folder, self.classes)
            return replace(self, pictures=str(folder))
        if self.instructions not in (_AT_THE_CENTRE, WITH_THE_RHOMB):
            return self
        is_rhomb = self.cue_of(run_index) == "rhomb"
        return replace(self, instructions=WITH_THE_RHOMB if is_rhomb else _AT_THE_CENTRE)

    def letter(self, name: str) -> str:
        return str(getattr(self, f"letter_{name}"))

    @property
    def n_trials(self) -> int:
        return self.trials_per_class * len(self.classes)

    @property
    def trial_time(self) -> float:
        return self.cue_time + fmean(self.blank_time)


class Imagery(Machine[ImageryProtocol]):
    @property
    def classes(self) -> tuple[str, ...]:
        return self.protocol.classes

    @property
    def cue_style(self) -> str:
        return self.protocol.cue_of(self.run_index)

    def statistics(self) -> list[tuple[str, str]]:
        return [*super().statistics(), ("Cue", self.cue_style)]

    def details(self) -> dict[str, Any]:
        sums = {name: hashlib.sha256(data).hexdigest() for name, data in self._pictures.items()}
        return {"cue_style": self.cue_style} | ({"pictures": sums} if sums else {})

    def _prepare(self) -> None:
        self._path_starts = self._rng.random(2).tolist()
        self._triangles = _triangles(self.classes)
        self._pictures: dict[str, bytes] = {}
        if self.cue_style == "picture" and (folder := Path(self.protocol.pictures)).is_absolute():
            self._pictures = read_pictures(folder, self.classes)

    def _legend(self) -> tuple[Legend, ...]:
        return tuple(map(self._explain, self.classes))

    def _explain(self, name: str) -> Legend:
        meaning = getattr(self.protocol, f"name_{name}")
        if self.cue_style == "rhomb":
            return Legend("rhomb", self._triangles[name], meaning)
        if self.cue_style == "letter":
            return Legend("letter", self.protocol.letter(name), meaning)
        return Legend("symbol", name, meaning, self._symbol(name))

    def _symbol(self, name: str) -> Symbol:
        arrow = self._triangles[name] if self.cue_style == "arrow" and name != "rest" else None
        return Symbol(name, arrow, self._pictures.get(name, b""), cue=True)

    def _trial(self, name: str) -> Script:
        duration = self.protocol.cue_time
        yield Phase(self._rng.uniform(*self.protocol.blank_time), partial(self._scene, ""))
        self._open_trial(name, duration=duration, stimulus=self.cue_style)
        began = self._onset
        yield Phase(duration, partial(self._scene, name), Intent("imagine", task=name))
        if self._trial_open:  # it is no practice trial
            self._report_trial(began, self._onset, name)
        self._close_trial(name)

    def _scene(self, name: str, now: float) -> Scene:
        if self.cue_style == "letter":
            return Letter(self.protocol.letter(name), cue=True) if name else Fixation()
        if self.cue_style != "rhomb":
            return self._symbol(name) if name else Fixation()
        # The path depends on the time alone, so the eyes that follow it say nothing of the class.
        x, y = (
            math.sin(math.tau * (now / period + start))
            for period, start in zip(_PATH_PERIODS, self._path_starts, strict=True)
        )
        return Rhomb((x, y), self._triangles.get(name), cue=bool(name))


IMAGERY = Paradigm(
    "imagery",
    "Motor imagery",
    ImageryProtocol,
    Imagery,
    presets={
        DEMO: {
            **SHORT_CALIBRATION,
            "classes": ("left", "right"),
            "trials_per_class": 12,
            "cue_style": "letter",
            "cue_time": 3.0,
            "blank_time": (0.8, 1.0),
        }
    },
    calibration=Calibration(
        methods={
            "csp": 0.1,
            "laplace": 0.2,
            "filter-bank": 0.3,
            "riemann": 0.3,
            "motor-areas": 0.6,
            "lrp": -0.3,
        },
        of_limbs=True,
    ),
)

"""The settings that paradigms share. Each paradigm's own protocol is beside its machine."""

import unicodedata
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Self

from bcigui.eeg.intent import Finger, Hand
from bcigui.errors import BciguiError, listing
from bcigui.settings import check, describe, setting

HOW_TO_IMAGINE = (
    "Feel the movement in your muscles; do not picture it. Keep still, and keep your eyes on the "
    "centre of the screen."
)
_NAMES_A_CLASS = "What the stage calls this class."


def words(default: str, label: str, help: str, *, as_list: bool = False) -> str:
    """Declare words that the subject sees, in their language unless a lab rewords them."""
    return setting(default, label, help, advanced=not as_list, multiline=as_list)


def instructions_setting(default: str) -> str:
    help = "What the subject reads before a run."
    return setting(default, "Instructions", help, advanced=True, multiline=True)


def seconds(
    default: float, label: str, help: str, low: float, high: float, advanced: bool = True
) -> float:
    return setting(default, label, help, unit="s", limits=(low, high), advanced=advanced)


def seconds_between(default: tuple[float, float], label: str, help: str) -> tuple[float, float]:
    """Declare a time that is drawn anew for each trial."""
    return setting(default, label, help, unit="s", limits=(0.2, 60))


def instructions_time_setting(default: float) -> float:
    help = "How long the instructions show, unless skipped."
    return seconds(default, "Instructions for", help, 0, 600)


def runs_setting(default: int) -> int:
    return setting(default, "Runs", "How many runs make up the block.", limits=(1, 100))


def break_setting(default: int) -> int:
    help = "Trials between two breaks; 0 for no breaks."
    return setting(default, "Break every", help, unit="trials", limits=(0, 1000), lowest="never")


def practice_setting(default: int) -> int:
    help = "Trials at the start of the first run that are never trained on."
    return setting(default, "Practice", help, unit="trials", limits=(0, 100), advanced=True)


def repeats_setting() -> bool:
    help = "A class comes at most 5 times in a row; 4 times among three classes, 3 among four."
    return setting(True, "Limit repeats", help, advanced=True, formerly=False)


def filled(text: str, **figures: object) -> str:
    """Put figures into a text's places, such as {hits}. Any other braces are just characters."""
    for name, figure in figures.items():
        text = text.replace(f"{{{name}}}", str(figure))
    return text


def fold_key(character: str) -> str:
    """Return a key's character in a form that is the same with and without caps lock."""
    return unicodedata.normalize("NFC", character).casefold()


def check_classes(classes: tuple[str, ...]) -> None:
    if len(classes) not in (2, 3, 4) or len(set(classes)) < len(classes):
        found = listing(classes) or "none"
        raise BciguiError(f"Choose two to four different classes; these are chosen: {found}.")


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The settings that every paradigm has: instructions, countdown, breaks and texts."""

    lab_paradigm: ClassVar[Any] = None  # its task's `Paradigm`, if a plug-in declares that

    instructions: str = instructions_setting("")
    instructions_time: float = instructions_time_setting(20.0)
    countdown: int = setting(
        3, "Countdown", "Before the first trial.", unit="s", limits=(0, 30), advanced=True
    )
    break_every: int = break_setting(0)
    break_time: float = seconds(15.0, "Break for", "A break's length, unless skipped.", 1, 600)
    end_time: float = seconds(2.0, "End for", "Recording goes on this long at the end.", 0, 60)
    break_text: str = words("A short break. Relax and blink.", "Break text", "Shown in a break.")
    pause_text: str = words("Paused. Please wait.", "Pause text", "Shown while the run is paused.")
    end_text: str = words("That was it. Thank you!", "End text", "Shown after the last trial.")

    def __post_init__(self) -> None:
        check(self)
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type == tuple[float, float] and value[0] > value[1]:
                raise BciguiError(
                    f"{describe(self)[field.name].label} ({field.name}) goes from {value[0]:g} "
                    f"down to {value[1]:g}. Give the shorter time first."
                )

    def for_run(self, run_index: int, study: Path) -> Self:
        """Return the protocol as that run will use it. Refuse if a file that it needs is amiss."""
        return self

    def in_language(self, texts: dict[str, str], speller: str) -> dict[str, Any]:
        """Return the settings to change, given its translated texts and the subject's speller."""
        return texts

    @property
    def n_trials(self) -> int:
        raise NotImplementedError

    @property
    def trial_time(self) -> float:
        """The seconds from one trial to the next, on average."""
        raise NotImplementedError

    @property
    def variant(self) -> str:
        """What tells this protocol from others of its task in a plan, such as "eyes closed"."""
        return ""

    @property
    def keys(self) -> dict[tuple[Hand, Finger], str]:
        """The character of each key that the subject presses, from left to right."""
        return {}

    @property
    def follows_cues(self) -> bool:
        """Whether the source's markers start the trials."""
        return False

    @property
    def unused_settings(self) -> tuple[str, ...]:
        """The settings that have no effect, given the others."""
        return ()

    @property
    def duration(self) -> float:
        """About how many seconds the first run takes."""
        breaks = (self.n_trials - 1) // self.break_every if self.break_every else 0
        frame = self.instructions_time + self.countdown + self.end_time
        return frame + self.n_trials * self.trial_time + breaks * (self.break_time + self.countdown)


@dataclass(frozen=True, kw_only=True)
class CalibrationProtocol(Protocol):
    """The settings of a calibration: a series of runs that collects trials to train on."""

    runs: int = runs_setting(1)
    practice_trials: int = practice_setting(0)
    practice_text: str = words("Practice", "Practice text", "Shown above the practice trials.")
    practice_end_text: str = words(
        "The practice is over. Now it counts.", "After practice", "Shown when the practice ends."
    )
    practice_end_time: float = seconds(3.0, "After practice for", "How long that shows.", 0, 600)

    @property
    def duration(self) -> float:
        practice = self.practice_trials * self.trial_time + self.practice_end_time + self.countdown
        return super().duration + (practice if self.practice_trials else 0)


@dataclass(frozen=True, kw_only=True)
class ClassNames(Protocol):
    """A protocol for a model of any classes, which it names to the subject."""

    name_left: str = words("Left hand", "Name, left", _NAMES_A_CLASS)
    name_right: str = words("Right hand", "Name, right", _NAMES_A_CLASS)
    name_foot: str = words("Foot", "Name, foot", _NAMES_A_CLASS)
    name_hands: str = words("Both hands", "Name, hands", _NAMES_A_CLASS)
    name_rest: str = words("Rest", "Name, rest", _NAMES_A_CLASS)
    name_words: str = words("Words", "Name, words", _NAMES_A_CLASS)
    name_idle: str = words("Idle", "Name, idle", _NAMES_A_CLASS)
    name_tongue: str = words("Tongue", "Name, tongue", _NAMES_A_CLASS)

    def name_of(self, name: str) -> str:
        return str(vars(self).get(f"name_{name}", name))


def _key(default: str, finger: str) -> str:
    help = f"The character on the key under the {finger} finger, in any script."
    return setting(default, f"Key, {finger}", help, advanced=True)


@dataclass(frozen=True, kw_only=True)
class KeyProtocol(CalibrationProtocol):
    """A calibration in which the subject presses keys."""

    key_left_little: str = _key("a", "left little")
    key_left_index: str = _key("f", "left index")
    key_right_index: str = _key("j", "right index")
    key_right_little: str = _key(";", "right little")

    def __post_init__(self) -> None:
        super().__post_init__()
        for (hand, finger), key in self.keys.items():
            if len(unicodedata.normalize("NFC", key)) != 1 or not key.isprintable():
                raise BciguiError(
                    f'The key of the {hand} {finger} finger is "{key}". Give one character.'
                )
        if len(set(map(fold_key, self.keys.values()))) < len(self.keys):
            raise BciguiError(
                f"The keys are {listing(self.keys.values())}. Give each finger a key of its own."
            )

    @property
    def keys(self) -> dict[tuple[Hand, Finger], str]:
        return {
            ("left", "little"): self.key_left_little,
            ("left", "index"): self.key_left_index,
            ("right", "index"): self.key_right_index,
            ("right", "little"): self.key_right_little,
        }

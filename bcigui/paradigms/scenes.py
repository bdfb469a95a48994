"""What the subject sees, as plain data. Equal scenes look the same, so they need no repaint."""

import typing
from dataclasses import dataclass, field
from typing import Literal

Direction = Literal["left", "right", "down", "up"]
TargetState = Literal["idle", "cued", "hit", "missed"]
Point = tuple[float, float]  # x to the right, y downwards, both within ±1
Box = tuple[float, float, float, float]  # the x and y of its middle, its width and its height


@dataclass(frozen=True, kw_only=True)
class Scene:
    """An empty stage, and what all scenes share."""

    caption: str = ""  # a quiet line at the top
    cue: bool = False  # a cue is showing: the photodiode patch is white

    def paint(self, canvas: "Canvas") -> None:
        """Draw a task's own kind of scene. Those in this module have painters in `ui.stage`."""


class Canvas(typing.Protocol):
    """The stage, 1200 wide and 900 high, with (0, 0) in the middle. A colour is like "#45d08a"."""

    def write(self, area: Box, text: str, size: int, colour: str = ...) -> None:
        """Draw text in the middle of `area`, as much smaller than `size` as it takes to fit."""

    def fill(self, area: Box, colour: str = ...) -> None:
        """Draw a bar with round ends, or a disc."""


@dataclass(frozen=True)
class Symbol(Scene):
    """The cue for a class: a lab's picture, or an arrow, or else the drawn limb."""

    name: str
    arrow: Direction | None = None
    picture: bytes = field(default=b"", repr=False)


@dataclass(frozen=True)
class Legend:
    """One line of the instructions: a cue or a key, and what it stands for."""

    kind: Literal["letter", "key", "rhomb", "sign", "symbol"]
    symbol: str  # for a rhomb, the place of its red triangle; for a sign or a symbol, its class
    meaning: str
    drawn: Symbol | None = None


@dataclass(frozen=True)
class Message(Scene):
    text: str
    legend: tuple[Legend, ...] = ()
    remaining: float | None = None  # the share of its time that is left


@dataclass(frozen=True)
class Countdown(Scene):
    number: int


@dataclass(frozen=True)
class PredictedHand:
    """The hand that the decoder expects, and whether it was right about the latest key."""

    value: float  # −1 left … +1 right
    hit: bool | None = None


@dataclass(frozen=True)
class Fixation(Scene):
    hint: str = ""
    prediction: PredictedHand | None = None


@dataclass(frozen=True)
class Letter(Scene):
    letter: str


@dataclass(frozen=True)
class Rhomb(Scene):
    position: Point
    red: Direction | None = None


@dataclass(frozen=True)
class D2Stimulus(Scene):
    letter: Literal["d", "b"]
    bars: tuple[bool, ...]  # four places, from the top: two above the letter and two below
    prediction: PredictedHand | None = None


@dataclass(frozen=True)
class D2Result(Scene):
    text: str
    correct: bool
    prediction: PredictedHand | None = None


@dataclass(frozen=True)
class Announcement(Scene):
    name: str  # the class, which decides the colour
    task: str
    prompt: str


@dataclass(frozen=True)
class Target:
    name: str
    label: str
    place: Direction
    state: TargetState = "idle"


@dataclass(frozen=True)
class Cursor(Scene):
    targets: tuple[Target, ...]  # in the order of the model's classes
    position: Point = (0.0, 0.0)
    active: bool = False
    score: str = ""
    look: str = "plain"  # or "ball", or "garden"
    trail: tuple[Point, ...] = ()  # where it has just been, the oldest first
    bloom: float = 0.0  # from 0 to 1, while a hit shows
    n_flowers: int = 0  # the hits so far, in the garden


@dataclass(frozen=True)
class Result(Scene):
    """How a run ended."""

    hits: str
    share: float
    best: str  # "" if there is no earlier run to compare with
    kind_word: str
    text: str


@dataclass(frozen=True)
class Limb(Scene):
    """A drawn hand or foot, or the sign of any other class."""

    name: str
    label: str = ""
    shares: tuple[float, float] = (0.0, 0.0)  # of the evidence that it takes, and of the movement
    is_moving: bool = False


@dataclass(frozen=True)
class Option:
    """A letter or a command."""

    label: str
    side: str  # the class to imagine for it; "" between two questions
    progress: float  # how near it is to being chosen, from 0 to 1
    marked: bool = False  # the one to follow in the practice


@dataclass(frozen=True)
class Options(Scene):
    """A speller's or a menu's options, each always in its place. In standby there is one."""

    options: tuple[Option, ...]
    classes: tuple[tuple[str, str], ...]  # each class, and what the subject reads for it
    written: str | None = None  # a speller's text
    commands: tuple[str, ...] = ()  # a menu's latest few, oldest first
    goal: str = ""  # the text to copy
    first_wrong: int | None = None  # the index in `written` at which it leaves `goal`
    hint: str = ""
    right_to_left: bool = False

"""The one way by which scores reach a task, and how they become a direction on the stage."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.paradigms.protocol import check_classes
from bcigui.paradigms.scenes import Direction
from bcigui.settings import check, setting

_PAUSE_AFTER = 5.0  # s on hold; a clench or a tug on the cable is over sooner
_RESUME_AFTER = 1.0  # s of good outputs
# Three targets lie 120° apart, so that each is equally easy to reach.
DIRECTIONS: dict[int, dict[Direction, tuple[float, float]]] = {
    2: {"left": (-1.0, 0.0), "right": (1.0, 0.0)},
    3: {"left": (-(0.75**0.5), -0.5), "right": (0.75**0.5, -0.5), "down": (0.0, 1.0)},
    4: {"left": (-1.0, 0.0), "right": (1.0, 0.0), "down": (0.0, 1.0), "up": (0.0, -1.0)},
}
_OWN_PLACES: dict[str, Direction] = {
    "left": "left",
    "right": "right",
    "foot": "down",
    "hands": "up",
}
_LEAST_SMOOTHING = 0.03  # s; hides the decoder's 40 ms steps at the display's rate


class TimedOutput(NamedTuple):
    """A decoder's output, with the timestamp of the newest sample in it."""

    time: float
    scores: Array  # one per class
    on_hold: bool = False  # the signal cannot be decoded, so the scores mean nothing


class Control:
    """The run puts outputs in, and the task takes them. It does not know whose they are."""

    def __init__(self) -> None:
        self.latest: TimedOutput | None = None
        self.is_stale = False  # the latest output is too old to describe the present
        self.hold_lasts = False  # long enough to pause the run
        self.is_muted = False  # the run gives no feedback: a hold counts, but no scores steer
        self.earliest_end = 0.0  # s after a cue; until then a design needs the EEG unswamped
        self.ending: tuple[float, bool] | None = None  # the seconds and the hit of a donor's trial
        self._new: list[TimedOutput] = []
        self._changed_at = -math.inf

    @property
    def scores(self) -> Array | None:
        """The scores that steer now; None while there are none, or they are on hold or stale."""
        return self.latest.scores if self.latest and self.is_live and not self.is_muted else None

    @property
    def is_live(self) -> bool:
        return bool(self.latest and not self.latest.on_hold and not self.is_stale)

    def put(self, output: TimedOutput) -> None:
        if output.on_hold != bool(self.latest and self.latest.on_hold):
            self._changed_at = output.time
        if output.time - self._changed_at > (_PAUSE_AFTER if output.on_hold else _RESUME_AFTER):
            self.hold_lasts = output.on_hold
        self.latest = output
        self._new.append(output)

    def take(self) -> list[TimedOutput]:
        """Return the outputs since the last call."""
        new, self._new = self._new, []
        return new


@dataclass(frozen=True)
class Tuning:
    """What the experimenter may adjust in mid-run."""

    gain: float = setting(
        1.0, "Gain", "How fast or far an output moves the cursor.", unit="×", limits=(0.1, 10)
    )
    bias: float = setting(
        0.0, "Bias", "Added to the output; above 0 it pushes to the right.", limits=(-2, 2)
    )
    smoothing: float = setting(
        0.1, "Smoothing", "More makes the cursor calmer, but later.", unit="s", limits=(0, 2)
    )
    vertical_bias: float = setting(
        0.0, "Vertical bias", "With four targets; above 0 it pushes up.", limits=(-2, 2)
    )

    def __post_init__(self) -> None:
        check(self)

    @property
    def biases(self) -> tuple[float, float]:
        """What is added to the output: to the right, and downwards as on the stage."""
        return self.bias, -self.vertical_bias

    def changes_from(self, before: "Tuning") -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value != vars(before)[name]}


def has_vertical_bias(classes: tuple[str, ...]) -> bool:
    """Say whether targets lie both up and down. A subject's vertical bias acts only then."""
    return "up" in DIRECTIONS.get(len(classes), ())


def assign_places(classes: tuple[str, ...]) -> tuple[Direction, ...]:
    """Return each class's target. The limbs have theirs; others get what is free."""
    check_classes(classes)
    places = DIRECTIONS[len(classes)]
    own = {name: _OWN_PLACES[name] for name in classes if _OWN_PLACES.get(name) in places}
    if "rest" in classes and "up" in places and "foot" not in classes:
        own["rest"] = "down"
    free = (place for place in places if place not in own.values())
    return tuple(own.get(name) or next(free) for name in classes)


def clip(vector: Array) -> Array:
    """Return `vector`, shortened to length 1 if it is longer."""
    return vector / max(1.0, math.hypot(*vector))


class Steering:
    """Turns the scores into a smoothed direction (x, y), of length 1 for an average trial."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        self.places = assign_places(classes)
        self.vector = np.zeros(2)
        self._directions = np.array([DIRECTIONS[len(classes)][place] for place in self.places])
        # Four scores have a part that no direction shows: left and right against up and down.
        self._axes = np.abs(self._directions) @ (0.5, -0.5)
        self._across = 0.0

    def aim(self, scores: Array, tuning: Tuning) -> Array:
        """Return where `scores` point, bias included."""
        n = len(self.classes)
        bias = tuning.biases if has_vertical_bias(self.classes) else (tuning.bias, 0.0)
        return (n - 1) / n * (scores @ self._directions) + bias

    def follow(self, scores: Array, tuning: Tuning, elapsed: float) -> None:
        share = -math.expm1(-elapsed / max(tuning.smoothing, _LEAST_SMOOTHING))
        self.vector = self.vector + share * (self.aim(scores, tuning) - self.vector)
        self._across += share * (float(scores @ self._axes) - self._across)

    def scores(self, tuning: Tuning) -> dict[str, float]:
        """Return the scores as they are after bias, smoothing and gain."""
        values = tuning.gain * self._directions @ self.vector
        if len(self.classes) == 4:  # opposite targets each take the whole vector, so scale it back
            values = 2 / 3 * values + tuning.gain * self._across * self._axes
        return dict(zip(self.classes, values.tolist(), strict=True))

    def side(self, vector: Array) -> str:
        """Return the class on whose side `vector` lies; none at the very centre."""
        return self.classes[int(np.argmax(self._directions @ vector))] if vector.any() else ""

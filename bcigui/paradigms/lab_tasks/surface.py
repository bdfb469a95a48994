"""`Task` and `Phase`, which `bcigui.plugins` exports. All that they offer is a promise."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import numpy as np

from bcigui.errors import BciguiError
from bcigui.paradigms.scenes import Canvas, Point

_SHORTEST = 0.01  # s


@dataclass(frozen=True)
class Phase:
    """A part of a trial, such as its cue. A task's `trial` yields one after another.

    Parameters
    ----------
    seconds : float
        How long it lasts.
    scene : str, callable or None
        What the subject sees: a fixation cross for None, a text, or what a function draws. That is
        called with a canvas for every frame. The canvas is 1200 wide and 900 high, with (0, 0) in
        the middle and y downwards. An area is (x, y, width, height), around its middle.
        `canvas.fill(area, colour)` draws a disc or a bar with round ends, and
        `canvas.write(area, text, size, colour)` a text. A colour is like "#45d08a".
    imagine : str, callable or None
        The class that the subject is asked for now, or a function that returns it. The trial's
        marker is sent with the first frame of the first phase that has `imagine` or `steer`.
    steer : callable or None
        In feedback, `steer(scores, elapsed)` is called for every frame in which the decoder has an
        output. `scores` is a dictionary by class, with about +1 for a class that is imagined, after
        the experimenter's gain, bias and smoothing. `elapsed` is the frame's length in seconds. If
        it returns True, the phase ends.
    """

    seconds: float
    scene: str | Callable[[Canvas], object] | None = None
    _: KW_ONLY
    imagine: str | Callable[[], str | None] | None = None
    steer: Callable[[dict[str, float], float], object] | None = None

    def __post_init__(self) -> None:
        seconds: object = self.seconds
        if not (isinstance(seconds, numbers.Real) and _SHORTEST <= float(seconds) < math.inf):
            raise BciguiError(f"A phase lasts {seconds!r} s. Give it {_SHORTEST} s or more.")


class Runner(Protocol):
    """What a `Task` reports to."""

    def decide(self, predicted: str | None) -> None: ...

    def measure(self, name: str, value: float, by_chance: Any, lower_is_better: bool) -> None: ...


class Task:
    """The base class of a lab's task. Write `trial`, and declare settings with `setting`.

    bcigui makes one object for each run, and brings instructions, countdown, breaks and pauses.

    Attributes
    ----------
    classes : tuple of str
        The model's classes or, in a calibration, the task's own.
    directions : dict
        For each class, the (x, y) of length 1 in which the cursor task has its target.
    rng : numpy.random.Generator
        Draw all that is random from it, so that the run's seed gives the run again.
    """

    classes: tuple[str, ...]
    directions: Mapping[str, Point]
    rng: np.random.Generator
    _runner: Runner

    def trial(self, target: Any) -> Iterator[Phase]:
        """Yield the phases of one trial. If it becomes void, bcigui leaves it and starts it anew.

        Parameters
        ----------
        target : str or None
            The class to ask for; None in a task without targets.
        """
        raise BciguiError("It has no method trial(self, target). Write one that yields phases.")

    def decide(self, predicted: str | None) -> None:
        """Score a feedback trial that has a target. It is a hit if `predicted` is that target.

        Parameters
        ----------
        predicted : str or None
            The class that the subject's steering has chosen, or None if it chose none. Find it
            without looking at the target, or guessing gets more hits than the chance level says.
        """
        self._runner.decide(predicted)

    def measure(
        self, name: str, value: float, by_chance: Sequence[float], lower_is_better: bool = False
    ) -> None:
        """Score a feedback trial that has no target, by one figure. Call it once for each figure.

        Parameters
        ----------
        name : str
            What the tiles and the study's table call it.
        value : float
            This trial's figure.
        by_chance : sequence of float
            The same figure for the same steering in 19 or more other trials that were as likely
            to come as this one. The verdict rests on how many of them `value` beats.
        lower_is_better : bool
            True for a distance or an error.
        """
        self._runner.measure(name, value, by_chance, lower_is_better)

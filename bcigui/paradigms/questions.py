"""A form of ratings: what is asked, and which answers it takes."""

import math
import re
from dataclasses import dataclass

from bcigui.errors import BciguiError, listing

KINDS = ("scale", "choice", "number", "text")
ANSWERERS = ("subject", "experimenter")
_MOST_STEPS, _MOST_CHOICES = 11, 8  # what fits on the stage

Answer = int | float | str | None  # None if the question was left out


@dataclass(frozen=True)
class Question:
    name: str  # its column in the table of answers
    text: str
    kind: str = "scale"
    limits: tuple[float, ...] = ()  # the lowest and the highest answer of a scale or a number
    ends: tuple[str, ...] = ()  # what the two ends of a scale mean
    choices: tuple[str, ...] = ()
    unit: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", self.name):
            raise BciguiError(f'Its name is "{self.name}". Use small letters, digits and _.')
        if not self.text.strip():
            raise BciguiError("It has no text. Write the question.")
        if self.kind not in KINDS:
            raise BciguiError(f'Its kind is "{self.kind}", and not one of {listing(KINDS)}.')
        if self.limits and not (len(self.limits) == 2 and self.limits[0] < self.limits[1]):
            raise BciguiError("Its limits must be the lowest and the highest answer, like [1, 7].")
        if self.kind == "scale":
            is_whole = self.limits and not any(limit % 1 for limit in self.limits)
            if not is_whole or self.limits[1] - self.limits[0] >= _MOST_STEPS:
                raise BciguiError(
                    f"A scale needs limits like [1, 7], of {_MOST_STEPS} steps at most."
                )
        if self.ends and (len(self.ends) != 2 or self.kind != "scale"):
            raise BciguiError('Only a scale has ends, and then two, like ["not at all", "very"].')
        n_choices = len({choice.strip() for choice in self.choices} - {"", "n/a"})
        if self.kind == "choice" and not 2 <= n_choices == len(self.choices) <= _MOST_CHOICES:
            raise BciguiError(f"Give it 2 to {_MOST_CHOICES} different choices.")
        if self.choices and self.kind != "choice":
            raise BciguiError('It has choices, so set kind = "choice".')

    @property
    def options(self) -> tuple[int | str, ...]:
        """The answers to pick from; none for a number or a text."""
        if self.kind == "scale":
            return tuple(range(int(self.limits[0]), int(self.limits[1]) + 1))
        return self.choices

    def understood(self, typed: str) -> Answer:
        """Return what was typed as an answer of this kind."""
        if not (typed := typed.strip()) or self.kind in ("choice", "text"):
            return typed or None
        low, high = self.limits or (-math.inf, math.inf)
        try:
            number = float(typed.replace(",", "."))
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and low <= number <= high):
            raise BciguiError(f"Give a number{f' from {low:g} to {high:g}' * bool(self.limits)}.")
        return number if number % 1 else int(number)


@dataclass(frozen=True)
class Questionnaire:
    name: str  # in the names of its files
    title: str
    questions: tuple[Question, ...]
    answered_by: str = "subject"

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9]{1,24}", self.name):
            raise BciguiError(f'Its name is "{self.name}". Use up to 24 letters and digits.')
        if self.answered_by not in ANSWERERS:
            raise BciguiError('Set answered_by to "subject" or "experimenter".')
        names = [question.name for question in self.questions]
        if not names or len(set(names)) < len(names):
            raise BciguiError("It needs questions, each with a name of its own.")

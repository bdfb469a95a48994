"""What a training found, as plain data for the window, the report and the model file."""

from dataclasses import dataclass

from bcigui.analysis.figures import Figure
from bcigui.analysis.potentials import Potentials
from bcigui.eeg.arrays import Array
from bcigui.errors import Notice

# Titles by which the window finds a figure.
PATTERNS = "Patterns"
COMPARE = "Compare"


@dataclass(frozen=True)
class Check:
    """How well the class can be decoded from eye or muscle channels alone."""

    channels: str
    accuracy: float
    chance_limit: float

    @property
    def flagged(self) -> bool:
        return self.accuracy > self.chance_limit


@dataclass(frozen=True, eq=False)
class Score:
    """A validated accuracy, with what is needed to judge it."""

    scheme: str
    accuracy: float
    interval: tuple[float, float]  # 95 %
    chance: float
    chance_limit: float  # what guessing could reach on this many trials
    confusion: Array  # (true, predicted)

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit


@dataclass(frozen=True, eq=False)
class Outcome:
    """The evidence for a model."""

    verdict: str
    score: Score | None  # None without validation
    facts: tuple[tuple[str, str], ...]  # what was used, chosen and dropped: (label, text)
    warnings: tuple[Notice, ...]
    figures: tuple[Figure, ...] = ()
    potentials: Potentials | None = None


def works_well(accuracy: float, chance: float) -> bool:
    """Return whether an accuracy is at least 60 % of the way from chance to 100 %."""
    return accuracy - chance >= 0.6 * (1 - chance) - 1e-9


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.0f}\N{NO-BREAK SPACE}%"


def interval_text(interval: tuple[float, float]) -> str:
    return f"{100 * interval[0]:.0f}–{percent(interval[1])}"

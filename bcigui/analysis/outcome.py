"""What a training found, as plain data for the window, the report and the model file."""

from dataclasses import dataclass

from bcigui.analysis.figures import Figure
from bcigui.analysis.potentials import Potentials
from bcigui.analysis.skill.assessment import Assessment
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
class Outcome:
    """The evidence for a model."""

    verdict: str
    score: Assessment | None  # None without validation
    facts: tuple[tuple[str, str], ...]  # what was used, chosen and dropped: (label, text)
    warnings: tuple[Notice, ...]
    figures: tuple[Figure, ...] = ()
    potentials: Potentials | None = None


def percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.0f}\N{NO-BREAK SPACE}%"


def interval_text(interval: tuple[float, float]) -> str:
    return f"{100 * interval[0]:.0f}–{percent(interval[1])}"

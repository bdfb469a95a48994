"""The verdict on trials that are scored by a figure, such as a distance, and not as hits.

Each trial is ranked among the figures that chance gives for it, and Fisher's method joins the
trials' p-values. A trial that was void, retuned or never played has p = 1, so leaving out the bad
ones gains nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcigui.analysis.skill.assessment import DOUBTS
from bcigui.analysis.skill.chance import SIGNIFICANCE
from bcigui.analysis.skill.wording import doubts_text
from bcigui.eeg.run_record import Measure, RunRecord
from bcigui.errors import BciguiError

_FEWEST_BY_CHANCE = 19


@dataclass(frozen=True)
class MeasureResult:
    """One figure over the trials of some like runs."""

    name: str
    value: float  # the mean of the trials
    chance: float
    n_trials: int
    p: float  # having allowed for the number of figures
    doubts: tuple[str, ...] = ()

    @property
    def above_chance(self) -> bool:
        return self.p < SIGNIFICANCE and not self.doubts

    @property
    def title(self) -> str:
        return self.name[:1].upper() + self.name[1:]

    @property
    def figure(self) -> str:
        return _rounded(self.value, self.chance)

    @property
    def text(self) -> str:
        figures = f"{self.name} {self.figure} (chance: {_rounded(self.chance, self.value)})"
        if self.doubts:
            return f"{figures} is no proof of skill, since {doubts_text(self.doubts)}"
        return f"{figures} is {'better than chance' if self.above_chance else 'not proven'}"


def measured(name: str, value: float, by_chance: Any, lower_is_better: bool) -> Measure:
    """Return one trial's figure, with the share of chance's figures that are at least as good."""
    value, others = float(value), np.asarray(by_chance, float).ravel()
    if not (np.isfinite(value) and np.isfinite(others).all()):
        raise BciguiError(f'Its measure "{name}" is NaN or infinite, or is so by chance.')
    if len(others) < _FEWEST_BY_CHANCE:
        raise BciguiError(f'Give "{name}" {_FEWEST_BY_CHANCE} or more values by chance.')
    as_good = (others <= value if lower_is_better else others >= value) | np.isclose(others, value)
    return Measure(name, value, float(others.mean()), (1 + int(as_good.sum())) / (1 + len(others)))


def summarise(runs: Sequence[RunRecord], excluded: Sequence[RunRecord] = ()) -> list[MeasureResult]:
    """Return each figure of the `runs`. Its verdict must hold with the `excluded` ones too."""
    names = dict.fromkeys(each.name for run in runs for each in run.measures)
    doubts = tuple(code for code in DOUBTS if any(code in run.deviations for run in runs))
    results = []
    for name in names:
        own = [each for run in runs for each in run.measures if each.name == name]
        value, chance = np.mean([(each.value, each.chance) for each in own], axis=0).tolist()
        p = len(names) * max(_joint_p(name, runs), _joint_p(name, [*runs, *excluded]))
        results.append(MeasureResult(name, value, chance, len(own), min(1.0, p), doubts))
    return results


def measures_text(results: Sequence[MeasureResult]) -> str:
    return "; ".join(result.text for result in results)


def measures_as_values(results: Sequence[MeasureResult]) -> dict[str, dict[str, Any]] | None:
    keys = ("value", "chance", "p", "above_chance")
    return {each.name: {key: getattr(each, key) for key in keys} for each in results} or None


def _joint_p(name: str, runs: Sequence[RunRecord]) -> float:
    from scipy.special import chdtrc

    values = [each.p for run in runs for each in run.measures if each.name == name]
    n_planned = sum(int((run.protocol or {}).get("trials", 0)) for run in runs if not run.continues)
    n_played = sum(run.n_trials or 0 for run in runs)
    n_all = max(len(values), n_planned, n_played) + sum(run.n_void or 0 for run in runs)
    return float(chdtrc(2 * n_all, -2 * np.log(values).sum()))


def _rounded(value: float, other: float) -> str:
    """Give three digits of the larger of the two."""
    size = max(abs(value), abs(other), 1e-9)
    return f"{value:z.{max(0, 2 - int(np.floor(np.log10(size))) - (size < 1))}f}"

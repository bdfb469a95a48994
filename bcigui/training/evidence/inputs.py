"""What all figures of one training are made from."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcigui.analysis.evidence import Check
from bcigui.analysis.figures import WINDOW, Bars, Line, ScalpMap, Series, Span
from bcigui.analysis.skill.assessment import Assessment
from bcigui.decoding.algorithms.lda import class_means
from bcigui.decoding.model import Branch
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import unique_names
from bcigui.eeg.filters import Band
from bcigui.eeg.positions import standard_name
from bcigui.training.data.trials import Trials
from bcigui.training.methods.fitting import Task
from bcigui.training.methods.search import USUAL_BAND
from bcigui.training.pipeline import Fitted
from bcigui.training.validation.cross_validation import Validation

_CHANCE = "chance could reach"


@dataclass(frozen=True, eq=False)
class FigureInputs:
    """The final fit and its validation. Values per channel run over all EEG channels."""

    fitted: Fitted
    validation: Validation | None
    decoded_band: Band

    @property
    def task(self) -> Task:
        return self.fitted.task

    @property
    def trials(self) -> Trials:
        return self.task.trials

    @property
    def labels(self) -> Array:
        """The classes of the trials that were trained on."""
        return self.task.labels[self.task.known]

    @cached_property
    def branches(self) -> list[Branch]:
        return self.fitted.fit.branches()

    @property
    def reads_rhythms(self) -> bool:
        return not all(branch.is_slow for branch in self.branches)

    @property
    def band(self) -> Band:
        """The band that the figures of rhythms show: the decoder's, or else the usual one."""
        return self.decoded_band if self.reads_rhythms else USUAL_BAND

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(unique_names(map(standard_name, self.trials.names(self.trials.eeg))))

    @cached_property
    def positions(self) -> Array:
        return self.trials.positions(self.trials.eeg)

    @property
    def has_layout(self) -> bool:
        return bool(np.isfinite(self.positions[:, 0]).mean() > 0.5)

    @property
    def layout_note(self) -> str:
        return "" if self.has_layout else " Give the channels their 10-05 names to get scalp maps."

    @property
    def event(self) -> str:
        return "key press" if self.trials.before_key else "cue"

    @property
    def time_label(self) -> str:
        return f"Time from {self.event} (s)"

    @property
    def window(self) -> Span:
        return Span(*self.task.choice.window, WINDOW)

    def means(self, values: Array) -> Array:
        """Return the class means of `values`, which has a row for every trial."""
        return class_means(values[self.task.known], self.labels)

    def class_series(self, curves: Array) -> tuple[Series, ...]:
        return tuple(Series(n, y, n) for n, y in zip(self.task.classes, curves, strict=True))

    def on_scalp(
        self,
        title: str,
        values: Array,
        scale: tuple[str, str],
        subtitle: str = "",
        *,
        symmetric: bool = True,
        limit: float | None = None,
    ) -> ScalpMap | Bars:
        """Return a map or, for a cap without positions, a bar per channel. NaN is left out.

        `scale` is the quantity and its unit. A `title` that is a class gets that class's colour.
        """
        quantity, unit = scale
        if not self.has_layout:
            shown = np.flatnonzero(np.isfinite(values))
            names = tuple(self.names[i] for i in shown)
            title = f"{title}: {subtitle}" if subtitle else title
            value_range = (-limit * symmetric, limit) if limit else None
            return Bars(
                title, f"{quantity} ({unit})", names, values[shown], value_range=value_range
            )
        class_name = title if title in self.task.classes else ""
        return ScalpMap(
            title, self.names, self.positions, values, unit, subtitle, class_name, symmetric, limit
        )


def chance_line(score: Assessment | Check) -> Line:
    return Line(100 * score.chance_limit, _CHANCE)


def chance_series(percent: float, x: Array) -> Series:
    """Return the chance limit as a curve, so that its label goes into the legend."""
    return Series(_CHANCE, np.full(len(x), percent), dashed=True)


def columns_for(n_panels: int) -> int:
    """Return the number of columns: up to five panels share a row, and more fill rows evenly."""
    rows = 1 if n_panels <= 5 else max(2, math.ceil(n_panels / 6))
    return math.ceil(n_panels / rows)

"""What a training found, as plain data for the window, the report and the model file."""

import math
from dataclasses import dataclass, replace

from bcigui.analysis.figures import Confusion, Figure, ScalpMap
from bcigui.analysis.potentials import Potentials

# Titles by which the window finds a figure.
PATTERNS = "Patterns"
ERD_MAPS = "ERD maps"
COMPARE = "Compare"
OVERVIEW = "Overview"
EVENTS = "Events"
_SUPPORTING = ("Spectra, Laplacian", "ERD curves", "Accuracy over time")


@dataclass(frozen=True)
class Check:
    """How well the class can be decoded from eye or muscle signals alone."""

    channels: str
    accuracy: float
    chance_limit: float

    @property
    def flagged(self) -> bool:
        return self.accuracy > self.chance_limit


@dataclass(frozen=True)
class MuscleCheck:
    """What the EMG channels and the EEG's own high frequencies say of muscle."""

    emg: Check | None = None
    high: Check | None = None  # from a high band of the EEG; its `channels` name that band
    low: Check | None = None  # from the rhythms below muscle; measured only if `high` is flagged
    leaning: str = ""  # why the model is taken to read muscle in the EEG; empty if it is not

    @property
    def flagged(self) -> bool:
        return bool(self.leaning or (self.emg and self.emg.flagged))


@dataclass(frozen=True, eq=False)
class Evidence:
    """What stands behind a model's verdict. The verdict itself is in the model."""

    facts: tuple[tuple[str, str], ...]  # what was used, chosen and dropped: (label, text)
    figures: tuple[Figure, ...] = ()
    potentials: Potentials | None = None


def leading_patterns(evidence: Evidence) -> Figure | None:
    """Return the first few patterns or, for a lab's decoder that has none, the ERD maps."""
    by_title = {each.title: each for each in evidence.figures}
    figure = by_title.get(PATTERNS) or by_title.get(ERD_MAPS)
    if figure is None or not figure.panels:
        return None
    classes = {panel.class_name for panel in figure.panels if isinstance(panel, ScalpMap)} - {""}
    room = 2 if not classes else 3 if len(classes) == 3 else 4  # bars are wider than maps
    panels = figure.panels[:room]
    return replace(figure, panels=panels, columns=len(panels))


def confusion_matrix(evidence: Evidence) -> Figure | None:
    found = (p for figure in evidence.figures for p in figure.panels if isinstance(p, Confusion))
    panel = next(found, None)
    caption = (
        "Test trials, which the decoder was not trained on. The diagonal counts the correct ones."
    )
    return Figure(panel.title, caption, (replace(panel, title=""),)) if panel else None


def supporting_figure(evidence: Evidence) -> Figure | None:
    """Return the first row of the figure that best shows the classes' difference in the signal."""
    by_title = {each.title: each for each in evidence.figures}
    figure = next((by_title[title] for title in _SUPPORTING if title in by_title), None)
    return figure and replace(figure, caption="", panels=figure.panels[: figure.columns])


def overview(evidence: Evidence) -> Figure | None:
    """Return both as one figure, for export."""
    parts = [part for part in (leading_patterns(evidence), confusion_matrix(evidence)) if part]
    panels = tuple(panel for part in parts for panel in part.panels)
    caption = " ".join(f"{part.title}: {part.caption}" for part in parts)
    columns = len(panels) if len(panels) <= 4 else math.ceil(len(panels) / 2)
    return Figure(OVERVIEW, caption, panels, columns) if parts else None

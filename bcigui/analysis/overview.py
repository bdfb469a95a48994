"""The first look at a model: its leading patterns, and its confusion matrix."""

import math
from dataclasses import replace

from bcigui.analysis.figures import Confusion, Figure, ScalpMap
from bcigui.analysis.outcome import PATTERNS, Outcome

TITLE = "Overview"


def leading_patterns(outcome: Outcome) -> Figure | None:
    """Return the first few patterns."""
    figure = next((each for each in outcome.figures if each.title == PATTERNS), None)
    if figure is None or not figure.panels:
        return None
    classes = {panel.class_name for panel in figure.panels if isinstance(panel, ScalpMap)} - {""}
    room = 2 if not classes else 3 if len(classes) == 3 else 4  # bars are wider than maps
    panels = figure.panels[:room]
    return replace(figure, panels=panels, columns=len(panels))


def confusion_matrix(outcome: Outcome) -> Figure | None:
    found = (p for figure in outcome.figures for p in figure.panels if isinstance(p, Confusion))
    panel = next(found, None)
    caption = (
        "Test trials, which the decoder was not trained on. The diagonal counts the correct ones."
    )
    return Figure(panel.title, caption, (replace(panel, title=""),)) if panel else None


def overview(outcome: Outcome) -> Figure | None:
    """Return both as one figure, for export."""
    parts = [part for part in (leading_patterns(outcome), confusion_matrix(outcome)) if part]
    panels = tuple(panel for part in parts for panel in part.panels)
    caption = " ".join(f"{part.title}: {part.caption}" for part in parts)
    columns = len(panels) if len(panels) <= 4 else math.ceil(len(panels) / 2)
    return Figure(TITLE, caption, panels, columns) if parts else None

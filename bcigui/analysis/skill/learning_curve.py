"""The hit rate in the course of the trials, against what guessing could reach."""

from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import Curves, Line, Series
from bcigui.analysis.skill.assessment import FEEDBACK, FEWEST_TRIALS, counted_strictly, limit_for
from bcigui.eeg.events import Trial

CURVE_TRIALS = 20  # that one point averages


def learning_curve(runs: Sequence[Sequence[Trial]], n_classes: int) -> Curves | None:
    """Return the share of hits among the last trials, with a line between the `runs`."""
    hits = [
        [each.hit for each in counted_strictly(run) if each.void != "interrupted"] for run in runs
    ]
    total = np.cumsum([0, *(hit for run in hits for hit in run)])
    ends = np.arange(1, len(total))
    if len(ends) < 2:
        return None
    sizes = ends.clip(max=CURVE_TRIALS)
    limits = np.array(
        [
            limit_for(FEEDBACK, n, 1 / n_classes) if n >= FEWEST_TRIALS else 1.0
            for n in range(CURVE_TRIALS + 1)
        ]
    )
    chance = np.full(len(ends), 100 / n_classes)
    return Curves(
        "",
        "Trial",
        "Hits (%)",
        ends,
        (
            Series("Chance level", chance, dashed=True, band=(0 * chance, 100 * limits[sizes])),
            Series("Hits", 100 * (total[ends] - total[ends - sizes]) / sizes),
        ),
        v_lines=tuple(Line(end + 0.5) for end in np.cumsum([len(run) for run in hits[:-1]])),
        y_range=(0, 104),
        legend=False,
    )

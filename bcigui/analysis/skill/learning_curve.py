"""The hit rate in the course of each run, against what guessing could reach."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import Curves, Line, Series
from bcigui.analysis.skill.assessment import (
    FEWEST_TRIALS,
    WATCHED,
    assess_runs,
    counted_strictly,
    limit_for,
)
from bcigui.eeg.run_record import RunRecord

Point = tuple[float, float, float]  # hit rate, chance level, what guessing could reach


def learning_curve(runs: Sequence[RunRecord]) -> Curves | None:
    """Return each run's hit rate so far after each of its trials, with a line between the runs.

    A run ends on the figures of its verdict, so it ends above the band if that is above chance.
    """
    courses = [course for run in runs if (course := _course(run))]
    points = [point for course in courses for point in course]
    if len(points) < 2:
        return None
    hits, level, limit = 100 * np.transpose(points)
    return Curves(
        "",
        "Trial",
        "Hits so far (%)",
        np.arange(1, len(points) + 1),
        (Series("Chance level", level, dashed=True, band=(0 * limit, limit)), Series("Hits", hits)),
        v_lines=tuple(Line(end + 0.5) for end in np.cumsum([len(each) for each in courses[:-1]])),
        y_range=(0, 104),
        legend=False,
    )


def _course(run: RunRecord) -> list[Point]:
    if not (score := assess_runs([run])):
        return []
    points, labels, n_hits, even = [], Counter[str](), 0, 1 / len(run.classes)
    counted = (trial for trial in counted_strictly(run.trials) if trial.void != "interrupted")
    for n, trial in enumerate(counted, 1):
        labels[trial.label] += 1
        n_hits += trial.hit
        if n < FEWEST_TRIALS:
            points.append((n_hits / n, even, 1.0))
        else:
            level = max(labels.values()) / n
            points.append((n_hits / n, level, limit_for(WATCHED, n, level)))
    score = score.strict or score
    if score.n_trials >= FEWEST_TRIALS:
        points[-1] = score.accuracy, score.chance, 1.0 if score.giveaway else score.chance_limit
    return points

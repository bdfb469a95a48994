"""The hit rate in the course of a session, against what guessing could reach."""

from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import Curves, Line, Series
from bcigui.decoding.learning.progress import CURVE_TRIALS, chance_band, learning_curve
from bcigui.session.overview import Overview
from bcigui.session.runs.run import Run
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.help import set_help
from bcigui.ui.plots.curves_view import CurvesView


class LearningCard(Card):
    def __init__(self) -> None:
        self.view = CurvesView("Learning curve", "It shows after the first trials.", compact=True)
        super().__init__("Learning curve", self.view)
        self.curves: Curves | None = None
        self._shown: list[list[bool]] = []
        set_help(
            self.title,
            f"The share of hits among the last {CURVE_TRIALS} trials. Guessing stays inside the "
            "grey band 95 % of the time. Each trial is scored before the model learns from it.",
        )

    def show_hits(self, overview: Overview, latest: Run | None, classes: Sequence[str]) -> None:
        """Show the session's feedback runs with these classes. `latest` may still be going on."""
        summaries = [
            summary
            for name, summary in overview.feedback_results()
            if not (latest and name == latest.path.name)
        ]
        summaries += [latest.machine.summary()] if latest else []
        runs = [
            [trial["hit"] for trial in summary["outcomes"]]
            for summary in summaries
            if summary.get("outcomes") and set(summary["trials_per_class"]) == set(classes)
        ]
        if runs != self._shown:
            self._shown, self.curves = runs, _curves(runs, len(classes))
            self.view.set_curves(self.curves)


def _curves(runs: list[list[bool]], n_classes: int) -> Curves | None:
    hits = [hit for run in runs for hit in run]
    if len(hits) < 2:
        return None
    low, high = chance_band(len(hits), n_classes)
    chance = np.full(len(hits), 100 / n_classes)
    return Curves(
        "",
        "Trial",
        "Hits (%)",
        np.arange(1, len(hits) + 1),
        (
            Series("Chance", chance, dashed=True, band=(100 * low, 100 * high)),
            Series("Hits", 100 * learning_curve(hits)),
        ),
        v_lines=tuple(Line(end + 0.5) for end in np.cumsum([len(run) for run in runs[:-1]])),
        y_range=(0, 104),
        legend=False,
    )

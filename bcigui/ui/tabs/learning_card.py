"""The hit rate in the course of a session, against what guessing could reach."""

from bcigui.analysis.figures import Curves
from bcigui.analysis.skill.assessment import TrialOutcome
from bcigui.analysis.skill.learning_curve import CURVE_TRIALS, learning_curve
from bcigui.session.runs.run import Run
from bcigui.session.study.overview import Overview
from bcigui.session.study.table import Series
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.help import set_help
from bcigui.ui.plots.curves_view import CurvesView


class LearningCard(Card):
    def __init__(self) -> None:
        self.view = CurvesView("Learning curve", "It shows after the first trials.", compact=True)
        super().__init__("Learning curve", self.view)
        self.curves: Curves | None = None
        self._shown: list[tuple[TrialOutcome, ...]] = []
        set_help(
            self.title,
            f"The share of hits among the last {CURVE_TRIALS} trials. The dashed line is the "
            "chance level, and the grey area what guessing could reach. Each trial is scored "
            "before the model learns from it.",
        )

    def show_hits(self, overview: Overview, latest: Run | None, series: Series) -> None:
        """Show the session's feedback runs of this series. `latest` may still be going on."""
        board = latest.machine.board if latest and not latest.done else None
        live = (
            {path.name for path in (*latest.earlier_parts, latest.path)} if latest and board else ()
        )
        runs = [
            row.result.outcomes
            for row in overview.rows
            if row.result and row.series == series and row.path.name not in live
        ]
        runs += [tuple(board.outcomes)] if board and board.outcomes else []
        if runs != self._shown:
            self._shown, self.curves = runs, learning_curve(runs, len(series.classes))
            self.view.set_curves(self.curves)

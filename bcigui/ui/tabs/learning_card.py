"""The hit rate in the course of a session, against what guessing could reach."""

from bcigui.analysis.figures import Curves
from bcigui.analysis.skill.learning_curve import CURVE_TRIALS, learning_curve
from bcigui.eeg.events import Trial
from bcigui.paradigms.description import ModelInfo
from bcigui.session.files.entries import Overview
from bcigui.session.runs.run import Run
from bcigui.session.study.pooling import pool_of
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.labels import set_help
from bcigui.ui.plots.curves import CurvesView


class LearningCard(Card):
    def __init__(self) -> None:
        self.view = CurvesView("Learning curve", "It shows after the first trials.", compact=True)
        super().__init__("Learning curve", self.view)
        self.curves: Curves | None = None
        self._shown: list[tuple[Trial, ...]] = []
        set_help(
            self.title,
            f"The share of hits among the last {CURVE_TRIALS} trials. The dashed line is the "
            "chance level, and the grey area what guessing could reach. Each trial is scored "
            "before the model learns from it. Paused or retuned trials, but for the first of a "
            "run, count as misses.",
        )

    def show_hits(self, overview: Overview, latest: Run | None, model: ModelInfo) -> None:
        """Show the latest run that such a model drove, and the session's runs like it.

        `latest` may still be going on. The learner may differ: this is the course of the day.
        """
        live = latest if latest and not latest.done else None
        own = {path.name for path in live.files} if live else set()
        records = [run.record for run in overview.runs if run.path.name not in own]
        records += [live.record] if live else []
        pools = [
            (pool._replace(learner=""), record.trials)
            for record in records
            if (pool := pool_of(record))
            and not record.excluded
            and (pool.trained_on, set(pool.classes)) == (model.trained_on, set(model.classes))
        ]
        runs = [trials for pool, trials in pools if trials and pool == pools[-1][0]]
        if runs != self._shown:
            self._shown, self.curves = runs, learning_curve(runs, len(model.classes))
            self.view.set_curves(self.curves)

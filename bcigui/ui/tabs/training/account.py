"""The account of the ticked files' events, before any training."""

from collections.abc import Mapping, Sequence

from PyQt6.QtWidgets import QWidget

from bcigui.analysis.figures import Figure
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice
from bcigui.session.jobs import Jobs
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.containers import Card
from bcigui.ui.controls.labels import Banner, warnings_entry
from bcigui.ui.controls.layouts import column
from bcigui.ui.plots.figure_view import FigureView


class EventAccount(QWidget):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.warnings, self.view = Banner(), FigureView(heading=False)
        self._jobs = jobs
        self._asked: object = None
        card = Card("The events, and the trials that a training would take")
        card.body.addWidget(self.warnings)
        card.body.addWidget(self.view, 1)
        column(self).addWidget(card)
        self.hide()

    def show_events(
        self,
        files: Sequence[Recording],
        classes: Mapping[str, str] | None,
        settings: TrainingSettings,
    ) -> None:
        """Work it out in the background, unless it is on show already."""
        asked = list(map(id, files)), classes, settings

        def work() -> tuple[Figure, list[Notice]]:
            from bcigui.training.data.choosing import account_beforehand

            return account_beforehand(files, classes, settings)

        def show(account: tuple[Figure, list[Notice]]) -> None:
            if asked == self._asked:
                figure, warnings = account
                self.view.set_figure(figure)
                text = "\n".join(notice.message for notice in warnings[:3])
                entry = warnings_entry(notice.code for notice in warnings)
                self.warnings.show_message(text, "warning", dismissible=False, entry=entry)

        if asked != self._asked:
            self._asked, self._files = asked, files  # held, so that their ids stay theirs
            self._jobs.start(work, show)

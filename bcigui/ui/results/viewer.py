"""Looking at a model, and writing its report, without putting it to use."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QWidget

from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import read_runs
from bcigui.session.study.groups import HIDDEN
from bcigui.session.study.subject import ModelInUse
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.sessions import list_sessions
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import GAP, fill_column, row
from bcigui.ui.results.report_process import write_report_apart
from bcigui.ui.results.view import ResultsView
from bcigui.ui.signal import Parent


class ModelViewer(QDialog):
    """Shows what the Training tab would, for a model of any `session`."""

    def __init__(
        self, parent: Parent, experiment: Experiment, chosen: ModelInUse, session: SessionPath
    ) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(f"Subject {session.subject}, session {session.session}: {chosen.name}")
        self.resize(1000, 640)
        self.results = ResultsView()
        if _is_hidden(experiment, chosen, session):
            self.results.set_hidden_result(chosen.model)
        else:
            self.results.set_result(chosen.model, chosen.evidence)
        self.results.set_compare_available("That takes a training, on the Training tab.")
        self.results.failed.connect(experiment.messages.refuse)
        write = partial(ask_for_report, self, experiment, chosen, session)
        report = button("Report…", write, "Write the results and figures into an HTML file.")
        hint = Hint("Looking at a model does not put it to use.")
        top = row(hint, report, button("Close", self.close, "Close this window."), stretch=0)
        fill_column(self, top, margin=GAP, spacing=GAP).addWidget(self.results, 1)


def _is_hidden(experiment: Experiment, chosen: ModelInUse, session: SessionPath) -> bool:
    return experiment.design.groups.hides_model(chosen.model, session.subject_label)


def ask_for_report(
    parent: QWidget, experiment: Experiment, chosen: ModelInUse, session: SessionPath
) -> None:
    """Write a model's report, with the runs that it drove for the subject of `session`."""
    messages, contents = experiment.messages, (chosen.model, chosen.evidence)
    if _is_hidden(experiment, chosen, session):
        messages.refuse(HIDDEN)
        return
    if not (path := Chooser(parent, experiment.preferences, "report").new(f"{chosen.name}-report")):
        return

    def write() -> None:
        sessions = list_sessions(session.root, session.subject_label)
        runs = [run for each in sessions for run in read_runs(each)]
        write_report_apart(path, *contents, chosen.name, runs)

    messages.inform(f'Writing "{path}"…')
    experiment.jobs.start(write, lambda _: messages.inform(f'Saved as "{path}".'))

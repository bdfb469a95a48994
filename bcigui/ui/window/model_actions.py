"""Loading and saving the model, and writing its report: for the menu and for two tabs."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QPushButton, QWidget

from bcigui.session.files.entries import read_runs
from bcigui.session.models.training import NO_MODEL
from bcigui.storage.model_file import save_model
from bcigui.storage.study.sessions import list_sessions
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.labels import set_available
from bcigui.ui.results.report_process import write_report_apart
from bcigui.ui.signal import call_on


class ModelActions:
    def __init__(self, parent: QWidget, bridge: Bridge) -> None:
        self._experiment = bridge.experiment
        self._models = Chooser(parent, bridge.experiment.preferences, "model")
        self._reports = Chooser(parent, bridge.experiment.preferences, "report")
        self._guarded: list[tuple[QPushButton, Callable[[], str]]] = []
        call_on(self._allow, bridge.model_changed, bridge.run_changed, bridge.training_changed)

    def buttons(self) -> tuple[QPushButton, QPushButton, QPushButton]:
        save = button("Save…", self.save, "Save a copy. Every model is also kept in its session.")
        report = button("Report…", self.report, "Write the results and figures into an HTML file.")
        self._guarded += [(save, self.cannot_save), (report, self.cannot_report)]
        self._allow()
        return self.load_button(), save, report

    def load_button(self) -> QPushButton:
        return button("Load…", self.load, "Open a model file.")

    def cannot_save(self) -> str:
        return "" if self._experiment.model else NO_MODEL

    def cannot_report(self) -> str:
        reason = self._experiment.lock_reason() or self.cannot_save()
        return reason or ("The figures are not ready yet." if self._figures_pending else "")

    def load(self) -> None:
        if path := self._models.one():
            self._experiment.models.load(path)

    def save(self) -> None:
        chosen, messages = self._experiment.model, self._experiment.messages
        if chosen and (path := self._models.new(chosen.name)):
            lack = (
                ", without the figures that are still being made" if self._figures_pending else ""
            )
            self._experiment.jobs.start(
                partial(save_model, path, chosen.model, chosen.evidence),
                lambda _: messages.inform(f'Saved as "{path}"{lack}.'),
            )

    def report(self) -> None:
        chosen, messages = self._experiment.model, self._experiment.messages
        if reason := self.cannot_report():
            messages.refuse(reason)
        elif chosen and (path := self._reports.new(f"{chosen.name}-report")):
            own, contents = self._experiment.session.path, (chosen.model, chosen.evidence)

            def write() -> None:
                sessions = list_sessions(own.root, own.subject_label)
                runs = [row for session in sessions for row in read_runs(session)]
                write_report_apart(path, *contents, chosen.name, runs)

            messages.inform(f'Writing "{path}"…')
            self._experiment.jobs.start(write, lambda _: messages.inform(f'Saved as "{path}".'))

    @property
    def _figures_pending(self) -> bool:
        model = self._experiment.model
        return bool(model and self._experiment.training.work_on(model))

    def _allow(self) -> None:
        for control, reason in self._guarded:
            set_available(control, reason())

"""Loading and saving the model, and writing its report: for the menu and for two tabs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPushButton, QWidget

from bcigui.storage.model_file import save_model
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.help import set_available
from bcigui.ui.state.lab import Lab

_NO_MODEL = "Train or load a model first."


class ModelActions:
    def __init__(self, parent: QWidget, lab: Lab) -> None:
        self._lab, self._workspace = lab, lab.workspace
        self._models = Chooser(parent, lab.preferences, "model")
        self._reports = Chooser(parent, lab.preferences, "report")
        self._guarded: list[tuple[QPushButton, Callable[[], str]]] = []
        lab.workspace.model_changed.connect(self._allow)
        lab.conductor.changed.connect(self._allow)

    def buttons(self) -> tuple[QPushButton, QPushButton, QPushButton]:
        save = button("Save…", self.save, "Save a copy. Every model is also kept in its session.")
        report = button("Report…", self.report, "Write all the evidence into one HTML file.")
        self._guarded += [(save, self.cannot_save), (report, self.cannot_report)]
        self._allow()
        return self.load_button(), save, report

    def load_button(self) -> QPushButton:
        return button("Load…", self.load, "Open a model file.")

    def cannot_save(self) -> str:
        return "" if self._workspace.chosen else _NO_MODEL

    def cannot_report(self) -> str:
        return self._lab.conductor.lock_reason() or self.cannot_save()

    def load(self) -> None:
        if path := self._models.one():
            self._workspace.load_model(path)

    def save(self) -> None:
        chosen = self._workspace.chosen
        if chosen and (path := self._models.new(chosen.name)):
            self._write(path, partial(save_model, path, chosen.model, chosen.evidence))

    def report(self) -> None:
        from bcigui.ui.report import write_report

        chosen = self._workspace.chosen
        if chosen and (path := self._reports.new(f"{chosen.name}-report")):
            feedback = self._workspace.overview.feedback_results()
            self._write(path, partial(write_report, path, chosen.model, chosen.evidence, feedback))

    def _write(self, path: Path, write: Callable[[], object]) -> None:
        self._lab.jobs.start(write, lambda _: self._lab.messages.inform(f'Saved as "{path}".'))

    def _allow(self) -> None:
        for control, reason in self._guarded:
            set_available(control, reason())

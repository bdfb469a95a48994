"""Loading and saving the model, and writing its report: for the menu and for two tabs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPushButton, QWidget

from bcigui.session.experiment import NO_MODEL
from bcigui.storage.model_file import save_model
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.help import set_available


class ModelActions:
    def __init__(self, parent: QWidget, bridge: Bridge) -> None:
        self._experiment = bridge.experiment
        self._models = Chooser(parent, bridge.experiment.preferences, "model")
        self._reports = Chooser(parent, bridge.experiment.preferences, "report")
        self._guarded: list[tuple[QPushButton, Callable[[], str]]] = []
        bridge.model_changed.connect(self._allow)
        bridge.run_changed.connect(self._allow)

    def buttons(self) -> tuple[QPushButton, QPushButton, QPushButton]:
        save = button("Save…", self.save, "Save a copy. Every model is also kept in its session.")
        report = button("Report…", self.report, "Write all the evidence into one HTML file.")
        self._guarded += [(save, self.cannot_save), (report, self.cannot_report)]
        self._allow()
        return self.load_button(), save, report

    def load_button(self) -> QPushButton:
        return button("Load…", self.load, "Open a model file.")

    def cannot_save(self) -> str:
        return "" if self._experiment.model else NO_MODEL

    def cannot_report(self) -> str:
        return self._experiment.lock_reason() or self.cannot_save()

    def load(self) -> None:
        if path := self._models.one():
            self._experiment.load_model(path)

    def save(self) -> None:
        chosen = self._experiment.model
        if chosen and (path := self._models.new(chosen.name)):
            self._write(path, partial(save_model, path, chosen.model, chosen.evidence))

    def report(self) -> None:
        from bcigui.ui.report import write_report

        chosen = self._experiment.model
        if chosen and (path := self._reports.new(f"{chosen.name}-report")):
            feedback = self._experiment.session.overview.feedback_results()
            self._write(path, partial(write_report, path, chosen.model, chosen.evidence, feedback))

    def _write(self, path: Path, write: Callable[[], object]) -> None:
        self._experiment.jobs.start(
            write, lambda _: self._experiment.messages.inform(f'Saved as "{path}".')
        )

    def _allow(self) -> None:
        for control, reason in self._guarded:
            set_available(control, reason())

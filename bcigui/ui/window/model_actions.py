"""Loading and saving the model, and writing its report: for the menu and for two tabs."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QPushButton, QWidget

from bcigui.session.models.training import NO_MODEL
from bcigui.session.study.groups import HIDDEN
from bcigui.storage.model_file import save_model
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.labels import set_available
from bcigui.ui.signal import call_on


class ModelActions:
    def __init__(self, parent: QWidget, bridge: Bridge) -> None:
        self._parent, self._experiment = parent, bridge.experiment
        self._models = Chooser(parent, bridge.experiment.preferences, "model")
        self._guarded: list[tuple[QPushButton, Callable[[], str]]] = []
        call_on(self._allow, bridge.model_changed, bridge.run_changed, bridge.training_changed)
        bridge.plan_changed.connect(self._allow)

    def buttons(self) -> tuple[QPushButton, QPushButton, QPushButton]:
        save = button("Save…", self.save, "Save a copy. Every model is also kept in its session.")
        report = button("Report…", self.report, "Write the results and figures into an HTML file.")
        self._guarded += [(save, self.cannot_save), (report, self.cannot_report)]
        self._allow()
        return self.load_button(), save, report

    def load_button(self) -> QPushButton:
        load = button("Load…", self.load, "Open a model file.")
        self._guarded.append((load, self.cannot_load))
        return load

    def cannot_load(self) -> str:
        return self._experiment.progress.lock

    def cannot_save(self) -> str:
        chosen = self._experiment.model
        return NO_MODEL if not chosen else "Another program decodes." if chosen.scores else ""

    def cannot_report(self) -> str:
        chosen = self._experiment.model
        hidden = HIDDEN if chosen and self._experiment.design.hides(chosen.model) else ""
        reason = self._experiment.lock_reason() or self.cannot_save() or hidden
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
        from bcigui.ui.results.viewer import ask_for_report

        if reason := self.cannot_report():
            self._experiment.messages.refuse(reason)
        elif chosen := self._experiment.model:
            ask_for_report(self._parent, self._experiment, chosen, self._experiment.session.path)

    @property
    def _figures_pending(self) -> bool:
        model = self._experiment.model
        return bool(model and self._experiment.training.work_on(model))

    def _allow(self) -> None:
        for control, reason in self._guarded:
            set_available(control, reason())

"""The method and the settings of a training, as one form."""

import contextlib
from dataclasses import replace

from PyQt6.QtWidgets import QWidget

from bcigui.errors import BciguiError
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.methods.unused import unused_settings
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.forms import ComboBox, SettingsForm
from bcigui.ui.controls.labels import set_help
from bcigui.ui.controls.layouts import column
from bcigui.ui.signal import Signal


class TrainingForm(QWidget):
    """`changed` fires on the user's edits. Settings that would have no effect are greyed out."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.method, self.settings = ComboBox(), SettingsForm(TrainingSettings())
        self._data: tuple[str, int, bool] = ("", 3, True)
        self.method.setAccessibleName("Method")
        set_help(self.method, "How to decode. Automatic combines the methods that suit the task.")
        for name, method in METHODS.items():
            self.method.addItem(method.title, name)
        layout = column(self, spacing=6)
        layout.addWidget(self.method)
        layout.addWidget(Collapsible("Settings", self.settings))
        self.method.currentIndexChanged.connect(self.changed)
        self.settings.changed.connect(self.changed)
        self.changed.connect(self._grey_out)

    def value(self) -> TrainingSettings:
        return replace(self.settings.value(), method=self.method.currentData())

    def set_value(self, settings: TrainingSettings) -> None:
        blocked = self.blockSignals(True)
        self.settings.set_value(settings)
        self.method.setCurrentIndex(max(0, self.method.findData(settings.method)))
        self.blockSignals(blocked)
        self._grey_out()

    def set_data(self, paradigm: str, n_classes: int, has_eog: bool) -> None:
        """Say what is known of the recordings to train on."""
        self._data = (paradigm, n_classes, has_eog)
        self._grey_out()

    def _grey_out(self) -> None:
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong
            self.settings.set_unused(unused_settings(self.value(), *self._data))

"""Forms that build themselves from settings declared with `bcigui.settings`."""

import dataclasses
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QWidget

from bcigui.settings import describe
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.inputs import make_editor
from bcigui.ui.controls.labels import Label
from bcigui.ui.controls.layouts import column
from bcigui.ui.signal import Signal

T = TypeVar("T")
_LABEL_WIDTH = 112


class Form(QWidget):
    """Labelled controls, in columns that line up with those of every other form."""

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[QWidget, Label] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(6)
        self._grid.setColumnStretch(1, 1)

    def add_row(self, text: str, control: QWidget, help: str = "", wide: bool = False) -> None:
        """Add `control` beside its label or, if `wide`, below it. A check box needs no label."""
        control.setAccessibleName(text)
        set_help(control, help)
        row = self._grid.rowCount()
        if isinstance(control, QCheckBox):
            self._grid.addWidget(control, row, 0, 1, 2)
            return
        self.labels[control] = label = Label(text, wrap=True)
        set_help(label, help)
        if wide:
            self._grid.addWidget(label, row, 0, 1, 2)
            self._grid.addWidget(control, row + 1, 0, 1, 2)
        else:
            label.setFixedWidth(_LABEL_WIDTH)
            label.setMinimumHeight(28)
            self._grid.addWidget(label, row, 0, Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(control, row, 1)


class SettingsForm(QWidget, Generic[T]):
    """Edits a frozen dataclass, or only its `fields`; the others keep their values.

    `changed` fires on the user's edits, not on `set_value`.
    """

    changed = Signal()

    def __init__(self, settings: T, fields: Sequence[str] | None = None) -> None:
        super().__init__()
        described, kinds = describe(settings), typing.get_type_hints(type(settings))
        self.names = names = list(described if fields is None else fields)
        self._editors = {name: make_editor(kinds[name], described[name]) for name in names}
        self.advanced: Collapsible | None = None
        basic, more = Form(), Form()
        layout = column(self, spacing=6)
        layout.addWidget(basic)
        basic.setVisible(not all(described[name].advanced for name in names))
        for name, editor in self._editors.items():
            about = described[name]
            form = more if about.advanced else basic
            form.add_row(about.label, editor.widget, about.help, editor.wide)
            for signal in editor.signals:
                signal.connect(self.changed)
        if any(described[name].advanced for name in names):
            self.advanced = Collapsible("Advanced", more)
            layout.addWidget(self.advanced)
        self._labels = basic.labels | more.labels
        self.set_value(settings)

    def set_unused(self, reasons: Mapping[str, str]) -> None:
        """Grey out the settings that have no effect now, each with the reason."""
        for name, editor in self._editors.items():
            control, reason = editor.widget, reasons.get(name, "")
            set_available(control, reason)
            if isinstance(control, QCheckBox):
                control.setText(control.accessibleName() + (" (not used)" if reason else ""))
            else:
                set_available(self._labels[control], reason)

    def control(self, name: str) -> QWidget:
        return self._editors[name].widget

    def value(self) -> T:
        """Return the settings as shown. Their own checks may raise `BciguiError`."""
        shown = {name: editor.get() for name, editor in self._editors.items()}
        return typing.cast(T, dataclasses.replace(self._settings, **shown))

    def set_value(self, settings: T) -> None:
        self._settings: Any = settings
        blocked = self.blockSignals(True)
        for name, editor in self._editors.items():
            editor.set(getattr(settings, name))
        self.blockSignals(blocked)

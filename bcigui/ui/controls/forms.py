"""Forms that build themselves from `bcigui.settings`, with a control for each type of setting."""

import dataclasses
import math
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from PyQt6.QtCore import QSignalBlocker, Qt, pyqtBoundSignal
from PyQt6.QtGui import QStandardItemModel, QWheelEvent
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QWidget,
)

from bcigui.settings import Description, describe
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.labels import Label, plain_tip, set_available, set_help
from bcigui.ui.controls.layouts import fill_column, fill_row
from bcigui.ui.signal import Signal, call_on

T = TypeVar("T")
_LABEL_WIDTH = 112

_NO_LIMITS = (-(10**15), 10**15)
_FINEST = 1e-3  # six decimals would leave a smaller number few of its digits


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
        layout = fill_column(self, basic, spacing=6)
        basic.setVisible(not all(described[name].advanced for name in names))
        for name, editor in self._editors.items():
            about = described[name]
            form = more if about.advanced else basic
            form.add_row(about.label, editor.widget, about.help, editor.wide)
            call_on(self.changed, *editor.signals)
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

    def set_shown(self, name: str, is_shown: bool) -> None:
        """Show or hide a setting that has a label. A hidden one keeps its value."""
        for widget in (control := self.control(name), self._labels[control]):
            widget.setVisible(is_shown)

    def control(self, name: str) -> QWidget:
        return self._editors[name].widget

    def value(self) -> T:
        """Return the settings as shown. Their own checks may raise `BciguiError`."""
        shown = {name: editor.get() for name, editor in self._editors.items()}
        return typing.cast(T, dataclasses.replace(self._settings, **shown))

    def set_value(self, settings: T) -> None:
        self._settings: Any = settings
        with QSignalBlocker(self):
            for name, editor in self._editors.items():
                editor.set(getattr(settings, name))


class NumberBox(QDoubleSpinBox):
    """A spin box without trailing zeros, which leaves the wheel alone until it has the focus."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setKeyboardTracking(False)
        self.setMinimumWidth(64)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setCorrectionMode(self.CorrectionMode.CorrectToNearestValue)

    def textFromValue(self, v: float) -> str:
        text = np.format_float_positional(v, self.decimals(), trim="-")
        return text.replace(".", self.locale().decimalPoint())

    def fixup(self, text: str | None) -> str:
        """An emptied field goes back to its value, and not to the lowest that it may have."""
        if any(character.isdigit() for character in text or ""):
            return super().fixup(text)
        return self.textFromValue(self.value()) + self.suffix()

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        if self.hasFocus():
            super().wheelEvent(e)
        elif e:
            e.ignore()


class ComboBox(QComboBox):
    """A combo box that fits any width, and leaves the wheel alone until it has the focus."""

    def __init__(self, name: str = "", help: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        set_help(self, help)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(16)

    def set_choices(self, captions: Mapping[Any, str], chosen: str | None = None) -> None:
        """List these values under their captions, and select `chosen`, or else the first."""
        self.clear()
        for value, caption in captions.items():
            self.addItem(caption, value)
        self.setCurrentIndex(max(0, self.findData(chosen)))

    def set_item_available(self, index: int, reason: str) -> None:
        """Grey an item out with this reason as its tip. An empty one makes it available."""
        model = self.model()
        if isinstance(model, QStandardItemModel) and (item := model.item(index)):
            item.setEnabled(not reason)
            item.setToolTip(plain_tip(reason))

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        if self.hasFocus():
            super().wheelEvent(e)
        elif e:
            e.ignore()


@dataclass(frozen=True)
class Editor:
    """A control, with the means to read it, set it and hear of a change."""

    widget: QWidget
    get: Callable[[], Any]
    set: Callable[[Any], object]
    signals: tuple[pyqtBoundSignal, ...]
    wide: bool = False  # goes below its label, not beside it


def make_editor(kind: Any, about: Description) -> Editor:
    """Return the control for a field annotated as `kind`."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        (inner,) = set(arguments) - {types.NoneType}
        editor = _optional(make_editor(inner, about), about)
    elif origin is tuple:
        editor = _several(about) if about.choices else _range(arguments[0], about)
    elif about.choices:
        editor = _choice(about)
    elif kind is bool:
        box = QCheckBox(about.label)
        editor = Editor(box, box.isChecked, box.setChecked, (box.toggled,), wide=True)
    elif kind in (int, float):
        editor = _number(kind, about)
    elif kind is str:
        editor = _paragraph() if about.multiline else _line()
    else:
        raise TypeError(f"No control edits {about.label}, which is a {kind}.")
    editor.widget.setAccessibleName(about.label)
    return editor


def _number(kind: type, about: Description) -> Editor:
    low, high = about.limits or _NO_LIMITS
    box = NumberBox()
    box.setDecimals(0 if kind is int else 6)
    box.setRange(low, high)
    if kind is float and high > low:
        box.setSingleStep(min(1.0, 10.0 ** math.floor(math.log10((high - low) / 10))))
    box.setSpecialValueText(about.lowest)
    box.setSuffix(f" {about.unit}".rstrip())

    def put(value: float) -> None:
        """A plug-in's setting may be as small as 1e-8, and must not be rounded."""
        if not about.limits or 0 < abs(value) < _FINEST:
            digits = len(np.format_float_positional(value).partition(".")[2])
            box.setDecimals(max(box.decimals(), digits + 2 * bool(digits)))
            box.setRange(*(about.limits or (min(low, value), max(high, value))))
        box.setValue(value)

    return Editor(box, lambda: kind(box.value()), put, (box.valueChanged,))


def _range(kind: type, about: Description) -> Editor:
    low, high = _number(kind, about), _number(kind, about)
    low.widget.setAccessibleName(f"{about.label}, from")
    high.widget.setAccessibleName(f"{about.label}, to")
    pair = QWidget()
    pair.setFocusProxy(low.widget)
    fill_row(pair, (low.widget, 1), Label("–", "hint"), (high.widget, 1), spacing=3)
    low.set(about.limits[0] if about.limits else 0)
    high.set(about.limits[1] if about.limits else 1)
    return Editor(
        pair,
        lambda: (low.get(), high.get()),
        lambda value: (low.set(value[0]), high.set(value[1])),
        low.signals + high.signals,
    )


def _choice(about: Description) -> Editor:
    box = ComboBox()
    box.addItems(
        f"{choice} {about.unit}".strip() if choice[:1].isdigit() else choice
        for choice in about.titles or about.choices
    )
    return Editor(
        box,
        lambda: about.choices[box.currentIndex()],
        lambda value: box.setCurrentIndex(about.choices.index(value)),
        (box.currentIndexChanged,),
    )


def _several(about: Description) -> Editor:
    group = QWidget()
    grid = QGridLayout(group)
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(2)
    per_row = max(1, 32 // (max(map(len, about.choices)) + 4))
    boxes = {choice: QCheckBox(choice) for choice in about.choices}
    for index, (choice, box) in enumerate(boxes.items()):
        box.setAccessibleName(f"{about.label}: {choice}")
        grid.addWidget(box, *divmod(index, per_row))
    order = list(about.choices)

    def put(value: tuple[str, ...]) -> None:
        # An order of its own survives; the usual order also holds for boxes ticked later.
        usual = list(value) == [choice for choice in about.choices if choice in value]
        order[:] = dict.fromkeys([*(() if usual else value), *about.choices])
        for choice, box in boxes.items():
            box.setChecked(choice in value)

    return Editor(
        group,
        lambda: tuple(choice for choice in order if boxes[choice].isChecked()),
        put,
        tuple(box.toggled for box in boxes.values()),
        wide=True,
    )


def _line() -> Editor:
    line = QLineEdit()

    def put(text: str) -> None:
        line.setText(text)
        line.setCursorPosition(0)  # a long text shows its beginning

    return Editor(line, line.text, put, (line.textChanged,))


def _paragraph() -> Editor:
    text = QPlainTextEdit()
    text.setTabChangesFocus(True)
    text.setFixedHeight(5 * text.fontMetrics().lineSpacing() + 16)
    return Editor(text, text.toPlainText, text.setPlainText, (text.textChanged,), wide=True)


def _optional(inner: Editor, about: Description) -> Editor:
    group, automatic = QWidget(), QCheckBox("Automatic")
    automatic.setAccessibleName(f"{about.label}: automatic")
    automatic.toggled.connect(inner.widget.setHidden)
    automatic.setMinimumHeight(28)  # as high as a field, to line up with the label
    group.setFocusProxy(automatic)
    fill_column(group, automatic, inner.widget, spacing=2)

    def put(value: Any) -> None:
        automatic.setChecked(value is None)
        if value is not None:
            inner.set(value)

    return Editor(
        group,
        lambda: None if automatic.isChecked() else inner.get(),
        put,
        (automatic.toggled, *inner.signals),
        inner.wide,
    )

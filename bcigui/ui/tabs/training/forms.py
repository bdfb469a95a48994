"""The forms of a training: its events' classes, and its settings."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QComboBox, QWidget

from bcigui.eeg.events import CLASS_NAMES, GAP, VOID, label_key
from bcigui.errors import BciguiError
from bcigui.plugin_host.own_settings import with_values
from bcigui.session.files.entries import FileEntry
from bcigui.training.data.account import come_twice
from bcigui.training.data.labelling import (
    OF_A_PAIR,
    in_usual_order,
    starts_trial,
    usual_classes,
    without_strays,
)
from bcigui.training.methods.catalogue import known_methods, unused_settings
from bcigui.training.settings import TrainingSettings
from bcigui.ui.controls.containers import Collapsible
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import shorten_start
from bcigui.ui.controls.layouts import fill_column
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.signal import Signal, call_on

_UNUSED = "not used"
_MOST_EVENTS = 60


class EventTable(RowTable):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__("Events and their classes", ["Event", "Count", "Class"], wide=2)
        self.boxes: dict[str, QComboBox] = {}  # by label
        self._overruled: dict[str, str] = {}  # label → class, where it is not the automatic one
        self._has_foreign = False

    def mapping(self) -> dict[str, str]:
        """Return label → class."""
        chosen = {label: box.currentText().strip() for label, box in self.boxes.items()}
        return in_usual_order({k: name for k, name in chosen.items() if name not in ("", _UNUSED)})

    @property
    def is_guess(self) -> bool:
        """Whether another program's events have the classes that bcigui has given them."""
        return self._has_foreign and not set(self.boxes) & set(self._overruled)

    def overrule(self, mapping: Mapping[str, str]) -> None:
        """Give these events these classes, from the next `show_events` on."""
        self._overruled |= mapping

    def show_events(self, entries: Sequence[FileEntry]) -> None:
        counts: Counter[str] = Counter()
        for entry in entries:
            labels = entry.classes if entry.paradigm else entry.events
            counts.update({k: entry.events[k] for k in labels if k not in (GAP, VOID)})
            counts += Counter({"0": entry.n_pauses})
        files = [(entry.events, entry.n_pauses) for entry in entries]
        known = without_strays(usual_classes((entry.classes for entry in entries), files), counts)
        known |= self._overruled
        self._has_foreign = any(entry.header for entry in entries)
        shown = sorted(counts, key=lambda k: (k not in known, -counts[k]))[:_MOST_EVENTS]
        shown.sort(key=lambda label: (label not in known, len(_caption(label)), label))
        self.fill([(cell(_caption(k), tip=k), cell(str(counts[k]))) for k in shown])
        self.boxes = {label: self._box(label, known.get(label, _UNUSED)) for label in shown}
        for index, box in enumerate(self.boxes.values()):
            self.setCellWidget(index, 2, box)
        self.fit_height(1, 5)

    def _box(self, label: str, name: str) -> QComboBox:
        box = ComboBox(f"Class of the event {label}", "Choose a class, or type a name of your own.")
        box.setEditable(True)
        box.addItems([_UNUSED, *CLASS_NAMES])
        box.setCurrentText(name)
        for chosen in (box.currentTextChanged, box.textActivated):  # the second also confirms one
            chosen.connect(partial(self._choose, label))
        return box

    def _choose(self, label: str, name: str) -> None:
        """Give the class to other spellings of the label too, such as `1` and `1.0`.

        But another program's `1` need not mean the same as bcigui's `S  1`, so those stay apart.
        """
        for other, box in self.boxes.items():
            same_kind = other[:1].isdigit() == label[:1].isdigit()
            if same_kind and label_key(other) == label_key(label):
                self._overruled[other] = name
                if other != label:
                    box.setCurrentText(name)
        self.changed.emit()


class TrialStart(Form):
    """Which event starts a trial. It is hidden for epochs, and for bcigui's own runs."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.box, self._chosen = ComboBox(), ""
        help = "The event at which the task begins. It takes the class of the cue before it."
        self.add_row("Trial starts at", self.box, help, wide=True)
        self.box.activated.connect(self._choose)

    def value(self) -> str:
        return self.box.currentData() or ""

    def set_value(self, start: str) -> None:
        """It holds whenever the ticked files have that event."""
        self._chosen, starts = start, map(self.box.itemData, range(self.box.count()))
        fits = [starts_trial(each, start) for each in starts]
        self.box.setCurrentIndex(fits.index(True) if start and any(fits) else 0)

    def show_events(self, entries: Sequence[FileEntry], mapping: Mapping[str, str]) -> None:
        files = [each.header for each in entries if each.header and not each.header.epoching]
        counts = sum((Counter(each.event_counts()) for each in files), Counter[str]())
        others = [k for k, n in counts.most_common(_MOST_EVENTS) if k not in mapping and n > 1]
        choices = {"": "its cue"} | {k: _caption(k) for k in sorted(others) if k not in (GAP, VOID)}
        if files and come_twice(files, mapping):
            choices |= {which: f"the {which} of two cues" for which in OF_A_PAIR}
        self.box.set_choices(choices)
        self.set_value(self._chosen)
        self.setVisible(len(choices) > 1)

    def _choose(self) -> None:
        self._chosen = self.value()
        self.changed.emit()


def _caption(label: str) -> str:
    return shorten_start(label_key(label) if label[:1].isdigit() else label, 18)


class TrainingForm(QWidget):
    """`changed` fires on the user's edits. Settings that would have no effect are greyed out."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        help = "How to decode. Automatic combines the methods that suit the task."
        self.method, self.settings = ComboBox("Method", help), SettingsForm(TrainingSettings())
        self._data: tuple[str, int, bool] = ("", 3, True)
        self.options: SettingsForm[Any] | None = None  # a plug-in's own settings
        self._kept: dict[str, Any] = {}  # the options, while their plug-in is not there
        settings = Collapsible("Settings", self.settings)
        self._layout = fill_column(self, self.method, settings, spacing=6)
        self.set_value(TrainingSettings())
        self.method.currentIndexChanged.connect(lambda: self._show_options({}))
        call_on(self.changed, self.method.currentIndexChanged, self.settings.changed)
        self.changed.connect(self._grey_out)

    def value(self) -> TrainingSettings:
        options = self._kept
        if self.options:  # those at their defaults follow an edit of the plug-in
            own = self.options.value()
            options = {f.name: v for f in fields(own) if (v := getattr(own, f.name)) != f.default}
        return replace(self.settings.value(), method=self.method.currentData(), options=options)

    def set_value(self, settings: TrainingSettings) -> None:
        titles = {name: method.title for name, method in known_methods().items()}
        titles.setdefault(settings.method, f"{settings.method} (not installed)")
        with QSignalBlocker(self), QSignalBlocker(self.method):
            self.settings.set_value(settings)
            self.method.set_choices(titles, settings.method)
            self._show_options(settings.options)
        self._grey_out()

    def set_data(self, paradigm: str, n_classes: int, has_eog: bool) -> None:
        """Say what is known of the recordings to train on."""
        self._data = (paradigm, n_classes, has_eog)
        self._grey_out()

    def _show_options(self, values: Mapping[str, Any]) -> None:
        if self.options:
            self.options.hide()
            self.options.deleteLater()
        method = known_methods().get(self.method.currentData())
        self.options, self._kept = None, {} if method else dict(values)
        if method and method.plugin and fields(settings := method.plugin.content.settings):
            self.options = SettingsForm(settings())
            for name, value in values.items():
                with contextlib.suppress(BciguiError):  # the plug-in no longer takes it
                    given = {**vars(self.options.value()), name: value}
                    self.options.set_value(with_values(settings, given, method.title))
            self.options.changed.connect(self.changed)
            self._layout.insertWidget(1, self.options)

    def _grey_out(self) -> None:
        with contextlib.suppress(BciguiError):  # the Train button says what is wrong
            self.settings.set_unused(unused_settings(self.value(), *self._data))

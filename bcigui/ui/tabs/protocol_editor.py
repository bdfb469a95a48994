"""A paradigm's protocol: its presets, its form, and its file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_named, paradigm_of
from bcigui.paradigms.description import STANDARD, Paradigm
from bcigui.paradigms.protocol import Protocol
from bcigui.session.experiment import Experiment
from bcigui.settings import describe
from bcigui.storage import protocol_file
from bcigui.ui.controls.buttons import button, menu_button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.forms import SettingsForm
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.signal import Signal

_CALIBRATION_ONLY = ("runs", "practice_")


def protocol_form(protocol: Protocol, hidden: tuple[str, ...]) -> SettingsForm[Protocol]:
    """Return a form without the settings whose names begin like one of the `hidden`."""
    described = describe(protocol)
    own = vars(type(protocol)).get("__annotations__", {})  # a paradigm's own come first
    names = [name for name in dict.fromkeys([*own, *described]) if name in described]
    return SettingsForm(protocol, [name for name in names if not name.startswith(hidden)])


class ProtocolEditor(QWidget):
    """Remembers what was last set for each of its `paradigms`."""

    changed = Signal()

    def __init__(self, experiment: Experiment, role: str, paradigms: tuple[str, ...]) -> None:
        super().__init__()
        self._experiment, self._role, self.paradigms = experiment, role, paradigms
        self._chooser = Chooser(self, experiment.preferences, "protocol")
        self.entry: Paradigm | None = None  # of the protocol in the form
        self.form: SettingsForm[Protocol] | None = None
        self.problem = ""  # why the form holds no valid protocol
        help = "Start again from a protocol that comes with bcigui."
        presets, self._presets = menu_button("Presets", help)
        load = button("Open…", self._open, "Read a protocol file.")
        save = button("Save…", self._save, "Write these settings to a protocol file.")
        self._layout = fill_column(self, row(presets, load, save), spacing=6)

    @property
    def paradigm(self) -> str:
        return self.entry.name if self.entry else ""

    def value(self) -> Protocol:
        assert self.form is not None
        return self.form.value()

    def set_paradigm(self, name: str, adjust: Callable[[Protocol], Protocol] = lambda p: p) -> None:
        """Show what was last set for a paradigm. What `adjust` changes is not remembered."""
        self._show(adjust(self._remembered(name)))
        self.problem = ""
        self.changed.emit()

    def set_value(self, protocol: Protocol) -> None:
        self._show(protocol)
        self._note_change()

    def _show(self, protocol: Protocol) -> None:
        if self.form and paradigm_of(protocol) is self.entry:
            self.form.set_value(protocol)
        else:
            self._replace_form(protocol)
        self.entry = paradigm_of(protocol)
        self._disable_unused(protocol)

    def _disable_unused(self, protocol: Protocol) -> None:
        assert self.form is not None
        self.form.set_unused(dict.fromkeys(protocol.unused_settings, "This run does not use it."))

    def load(self, path: Path) -> None:
        with self._experiment.messages.refusals():
            protocol = protocol_file.load_protocol(path)
            if paradigm_of(protocol).name not in self.paradigms:
                raise BciguiError(
                    f'"{path.name}" is a protocol for {paradigm_of(protocol).title}, '
                    "which cannot be run here. Choose another file."
                )
            self.set_value(protocol)

    def _remembered(self, name: str) -> Protocol:
        entry = paradigm_named(name)
        stored = self._experiment.preferences.get(f"{self._role} {name}", dict[str, object]())
        if entry.protocol.lab_paradigm:  # an edit of the plug-in may have taken a setting away
            stored = {key: v for key, v in stored.items() if key in describe(entry.protocol)}
        if stored:
            with self._experiment.messages.refusals():
                return protocol_file.from_mapping({**stored, "paradigm": name})
        return entry.preset(self._experiment.mode.preset)

    def _replace_form(self, protocol: Protocol) -> None:
        if self.form:
            self.form.hide()
            self.form.deleteLater()
        hidden = _CALIBRATION_ONLY if self._role == "feedback" else ("feedback_",)
        self.form = protocol_form(protocol, hidden)
        self.form.changed.connect(self._note_change)
        self._layout.addWidget(self.form)
        self._list_presets(paradigm_of(protocol))

    def _list_presets(self, entry: Paradigm) -> None:
        self._presets.clear()
        has_standard = {} in entry.presets.values()  # under a title of its own
        for title in entry.presets if has_standard else (STANDARD, *entry.presets):
            self._presets.addAction(title, partial(self.set_value, entry.preset(title)))

    def _note_change(self) -> None:
        try:
            mapping = protocol_file.to_mapping(self.value())
        except BciguiError as error:
            self.problem = str(error)
        else:
            self.problem = ""
            self._disable_unused(self.value())
            if self.entry and self.entry.protocol.lab_paradigm:  # the rest follows its file's edits
                usual = protocol_file.to_mapping(self.entry.preset())
                mapping = {key: value for key, value in mapping.items() if value != usual[key]}
            self._experiment.preferences.set(f"{self._role} {self.paradigm}", mapping)
        self.changed.emit()

    def _open(self) -> None:
        if path := self._chooser.one():
            self.load(path)

    def _save(self) -> None:
        with self._experiment.messages.refusals():
            protocol = self.value()
            if path := self._chooser.new(self.paradigm):
                protocol_file.save_protocol(protocol, path)

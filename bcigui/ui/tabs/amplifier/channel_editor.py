"""The table in which the source's channels are named, typed and switched."""

from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QAbstractItemView, QTableWidgetItem, QWidget

from bcigui.eeg.channels import Channel, ChannelType, make_channel
from bcigui.eeg.positions import Position, cap_positions, name_key, standard_name
from bcigui.errors import BciguiError, listing
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.sources.caps import apply_cap, beyond_cap, caps_for
from bcigui.storage.opening.channel_table import apply_channel_table, write_channel_table
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser, confirm
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.controls.tables import ChoiceDelegate, RowTable, cell, is_checked
from bcigui.ui.signal import call_on

_TYPES: dict[str, ChannelType] = {"EEG": "eeg", "EOG": "eog", "EMG": "emg", "other": "other"}
_ON, _NAME, _TYPE = range(3)
_HINT = (
    "Double-click to edit. A channel that is off is still recorded. Training leaves it out, and "
    "a running decoder estimates it from the other channels."
)


class ChannelEditor(QWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self._chooser = Chooser(self, bridge.experiment.preferences, "channel table")
        self.table = RowTable("Channels", ["On", "Name", "Type", "Position"], wide=_NAME)
        self.table.setItemDelegateForColumn(_TYPE, ChoiceDelegate(self.table, list(_TYPES)))
        triggers = QAbstractItemView.EditTrigger
        self.table.setEditTriggers(self.table.editTriggers() | triggers.SelectedClicked)
        self.table.itemChanged.connect(self._edit)
        help = "Gives the EEG channels the names of a common cap, in its order."
        self.caps = ComboBox("Cap layout", help)
        self.caps.setPlaceholderText("Name them after a cap…")
        self.caps.textActivated.connect(self._apply_cap)
        buttons = (
            button("Import…", self._import, "Read names, types and positions from a table."),
            button("Export…", self._export, "Save this table, as for --channels."),
            button("Reset", self._reset, "Go back to what the source says of itself."),
        )
        top = row(self.caps, *buttons, stretch=0)
        layout = fill_column(self, top, (self.table, 1), Hint(_HINT))
        layout.setContentsMargins(0, 8, 0, 0)
        call_on(self._show, bridge.source_changed, bridge.channels_changed)

    @property
    def _channels(self) -> tuple[Channel, ...]:
        info = self._experiment.connection.info
        return info.channels if info else ()

    def select(self, name: str) -> None:
        self.table.selectRow([channel.name for channel in self._channels].index(name))

    def switch(self, name: str, on: bool) -> None:
        with self._experiment.messages.refusals():
            self._apply([replace(c, enabled=on) if c.name == name else c for c in self._channels])

    def _show(self) -> None:
        captions = {kind: caption for caption, kind in _TYPES.items()}
        usual = cap_positions([channel.name for channel in self._channels])
        self.table.fill(
            [
                (
                    cell(str(number), checked=channel.enabled),
                    cell(channel.name, editable=True),
                    cell(captions[channel.type], editable=True),
                    cell(_position(channel, usual[number - 1])),
                )
                for number, channel in enumerate(self._channels, 1)
            ]
        )
        self.caps.clear()
        self.caps.addItems(caps_for(len(self._channels)))

    def _edit(self, item: QTableWidgetItem) -> None:
        index, what, text, on = item.row(), item.column(), item.text().strip(), is_checked(item)
        # Not from within the item's own signal: the table is filled anew.
        QTimer.singleShot(0, lambda: self._change(index, what, text, on))

    def _change(self, index: int, what: int, text: str, on: bool) -> None:
        channels = list(self._channels)
        if index >= len(channels):
            return
        old, names = channels[index], [channel.name for channel in channels]
        with self._experiment.messages.refusals():
            if what == _ON:
                channels[index] = replace(old, enabled=on)
            elif what == _TYPE:
                position = old.position or cap_positions(names)[index]
                channels[index] = replace(old, type=_TYPES[text], position=position)
            else:
                _check_name(text, [*channels[:index], *channels[index + 1 :]])
                names[index], new = text, make_channel(text, old.type)
                position = cap_positions(names)[index] if new.type == "eeg" else None
                channels[index] = replace(new, position=position, enabled=old.enabled)
        self._apply(channels)

    def _apply(self, channels: Sequence[Channel]) -> None:
        if setup := self._experiment.connection.setup:
            self._experiment.connection.correct(setup.settings, channels)

    def _apply_cap(self, cap: str) -> None:
        channels = self._channels
        rest = [channels[row].name for row in beyond_cap(channels, cap)]
        keep_rest = bool(rest) and confirm(
            self,
            f'The cap "{cap}" has no electrode for {listing(rest)}. Is that EEG too?',
            "A motion sensor or a spare input that passes for EEG can give a model skill that is "
            "not real. Channels of the type other are recorded, but never trained on.",
            "Keep as EEG",
            "Set to other",
        )
        with self._experiment.messages.refusals():
            self._apply(apply_cap(channels, cap, keep_rest))

    def _import(self) -> None:
        if path := self._chooser.one():
            with self._experiment.messages.refusals():
                self._apply(apply_channel_table(path, self._channels))

    def _export(self) -> None:
        if path := self._chooser.new("channels"):
            with self._experiment.messages.refusals():
                write_channel_table(path, self._channels)

    def _reset(self) -> None:
        if setup := self._experiment.connection.setup:
            self._experiment.connection.correct(AmplifierSetup(), setup.declared.channels)


def _check_name(name: str, others: Sequence[Channel]) -> None:
    if not name:
        raise BciguiError("A channel needs a name, such as C3.")
    if taken := [other.name for other in others if name_key(other.name) == name_key(name)]:
        raise BciguiError(f'There is a channel "{taken[0]}" already. Rename that one first.')


def _position(channel: Channel, usual: Position | None) -> str:
    """Say where a channel's position comes from. `usual` is the one that its name stands for."""
    if channel.type != "eeg":
        return ""
    if channel.position is None:
        return "unknown"
    return standard_name(channel.name) if channel.position == usual else "from a table"

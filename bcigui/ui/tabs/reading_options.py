"""What a file may leave open: which column holds the cues, and the sampling rate."""

from collections.abc import Callable, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from bcigui.eeg.limits import MAX_SFREQ
from bcigui.errors import listing
from bcigui.session.recording_file import RecordingFile
from bcigui.session.study.overview import FileEntry
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.forms import Form
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Hint, Label
from bcigui.ui.controls.layouts import GAP, column
from bcigui.ui.signal import Signal

_LOWEST_RATE = 1.0  # Hz
_Button = QDialogButtonBox.StandardButton


class ReadingOptions(QWidget):
    """Shows how some files are read. It is hidden while they leave nothing to choose."""

    edited = Signal(list)  # with the `RecordingFile`s that are to be read again

    def __init__(self) -> None:
        super().__init__()
        self._entries: Sequence[FileEntry] = ()
        self.cues, self._cue_row, self._rate_row = ComboBox(), Form(), Form()
        self.cues.activated.connect(self._choose_cues)
        self._cue_row.add_row(
            "Cues from", self.cues, "The column or channel whose values mark the trials.", wide=True
        )
        self.rate = button("", self._ask_for_rate, "")
        self._rate_row.add_row(
            "Sampling rate", self.rate, "The rate that you gave. Click to change it."
        )
        layout = column(self, spacing=6)
        layout.addWidget(self._cue_row)
        layout.addWidget(self._rate_row)
        self.hide()

    def show_files(self, entries: Sequence[FileEntry]) -> None:
        self._entries = entries
        choosable = [entry for entry in entries if entry.cue_choices]
        self._list_columns(choosable)
        rates = sorted({entry.file.sfreq for entry in entries if entry.file.sfreq})
        self.rate.setText(f"{listing(f'{rate:g}' for rate in rates)} Hz…")
        self._cue_row.setVisible(bool(choosable))
        self._rate_row.setVisible(bool(rates))
        self.setVisible(bool(choosable or rates))

    def _list_columns(self, entries: Sequence[FileEntry]) -> None:
        chosen = {entry.file.cue_column for entry in entries}
        taken = listing({entry.cue_source or "the file's markers": 0 for entry in entries}, 3)
        self.cues.clear()
        self.cues.addItem(f"Automatic: {taken}" if chosen == {None} else "Automatic", None)
        for name in dict.fromkeys(name for entry in entries for name in entry.cue_choices):
            self.cues.addItem(name, name)
        self.cues.setPlaceholderText(taken)  # shown where the files differ
        self.cues.setCurrentIndex(
            -1 if len(chosen) > 1 else max(0, self.cues.findData(next(iter(chosen), None)))
        )

    def _choose_cues(self) -> None:
        name = self.cues.currentData()
        files = [e.file for e in self._entries if name is None or name in e.cue_choices]
        self.edited.emit([f._replace(cue_column=name) for f in files if f.cue_column != name])

    def _ask_for_rate(self) -> None:
        ask_for_rate(self, [e.file for e in self._entries if e.file.sfreq], self.edited.emit)


class RateDialog(QDialog):
    """It suggests no rate: a wrong one would shift every frequency without any sign of it."""

    def __init__(self, parent: QWidget, files: Sequence[RecordingFile]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sampling rate")
        self.setMinimumWidth(420)
        names = listing((f'"{file.path.name}"' for file in files), 3)
        verb = "does" if len(files) == 1 else "do"
        self.field, form = QLineEdit(), Form()
        self.field.setPlaceholderText("in Hz")
        form.add_row("Sampling rate", self.field)
        self.buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
        for each in self.buttons.buttons():
            each.setIcon(QIcon())  # as on all other buttons
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        layout = column(self, margin=GAP, spacing=GAP)
        question = f"{names} {verb} not say how many samples were recorded per second."
        advice = "Look it up in the program that recorded it. A wrong rate shifts every frequency."
        for widget in (Label(question, wrap=True), form, Hint(advice), self.buttons):
            layout.addWidget(widget)
        self.field.textChanged.connect(self._allow)
        self._allow()

    def rate(self) -> float | None:
        """Return the rate that is typed, if it is a possible one."""
        try:
            rate = float(self.field.text().casefold().replace(",", ".").strip().removesuffix("hz"))
        except ValueError:
            return None
        return rate if _LOWEST_RATE <= rate <= MAX_SFREQ else None

    def _allow(self) -> None:
        if ok := self.buttons.button(_Button.Ok):
            ok.setEnabled(self.rate() is not None)


def ask_for_rate(
    parent: QWidget, files: Sequence[RecordingFile], then: Callable[[list[RecordingFile]], object]
) -> None:
    """Ask without blocking. If the user answers, `then` gets the files with their rate."""
    dialog = RateDialog(parent, files)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(lambda: then([file._replace(sfreq=dialog.rate()) for file in files]))
    dialog.open()

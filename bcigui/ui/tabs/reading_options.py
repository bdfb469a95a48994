"""Shows how other programs' files are read, and lets the user change that."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QWidget

from bcigui.eeg.events import lacks_class
from bcigui.errors import listing
from bcigui.session.experiment import Experiment
from bcigui.session.files.adding import answers_in_words
from bcigui.session.files.entries import FileEntry
from bcigui.session.files.recording_file import RecordingFile
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.forms import ComboBox, Form
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import column
from bcigui.ui.signal import Signal


class ReadingOptions(QWidget):
    """It is hidden while all files are runs that bcigui recorded."""

    edited = Signal(list)  # with the `RecordingFile`s that are to be read again

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._experiment = experiment
        self._entries: Sequence[FileEntry] = ()
        self.selected: FileEntry | None = None  # the file that the dialog should show
        self.cues, self._cue_row, self.answers = ComboBox(), Form(), Hint()
        self.cues.activated.connect(self._choose_cues)
        self._cue_row.add_row(
            "Cues from", self.cues, "The column or channel whose values mark the trials.", wide=True
        )
        help = "See how the files are read. Give their rate, a file of labels, or the cue's time."
        self.more = button("Reading options…", self._open, help)
        layout = column(self, spacing=6)
        for widget in (self._cue_row, self.more, self.answers):
            layout.addWidget(widget)
        self.hide()

    def show_files(self, entries: Sequence[FileEntry]) -> None:
        self._entries = entries = [
            entry for entry in entries if not entry.record or entry.cue_choices
        ]
        choosable = [entry for entry in entries if entry.cue_choices or entry.file.label_file]
        self._list_columns(choosable)
        answers = dict.fromkeys(filter(None, (answers_in_words(entry.file) for entry in entries)))
        self.answers.setText(f"You gave: {'; '.join(list(answers)[:3])}.")
        self.answers.setVisible(bool(answers))
        self._cue_row.setVisible(bool(choosable))
        self.setVisible(bool(entries))

    def ask(self, groups: Sequence[Sequence[RecordingFile]]) -> None:
        """Ask about each group of like files in turn, without blocking."""
        if groups:
            from bcigui.ui.tabs.reading_dialog import ReadingDialog

            dialog = ReadingDialog(self, self._experiment, groups[0])
            dialog.answered.connect(self.edited)
            dialog.finished.connect(lambda: self.ask(groups[1:]))
            dialog.open()

    def _open(self) -> None:
        """Show the selected file, or one that lacks its labels. Those of its kind follow it."""
        shown = min(
            self._entries,
            key=lambda entry: (entry != self.selected, not any(map(lacks_class, entry.events))),
        )
        alike = [e.file for e in self._entries if e != shown and e.path.suffix == shown.path.suffix]
        self.ask([[shown.file, *alike]])

    def _list_columns(self, entries: Sequence[FileEntry]) -> None:
        chosen = {entry.file.cue_column for entry in entries}
        taken = listing({entry.cue_source or "the file's markers": 0 for entry in entries}, 3)
        self.cues.clear()
        self.cues.addItem(f"Automatic: {taken}" if chosen == {None} else "Automatic", None)
        for name in dict.fromkeys(name for entry in entries for name in entry.cue_choices):
            self.cues.addItem(name, name)
        for file in {entry.file.label_file: 0 for entry in entries}:
            if file:
                self.cues.addItem(file.name, str(file))
        self.cues.setPlaceholderText(taken)  # shown where the files differ
        self.cues.setCurrentIndex(
            -1 if len(chosen) > 1 else max(0, self.cues.findData(next(iter(chosen), None)))
        )

    def _choose_cues(self) -> None:
        name = self.cues.currentData()
        files = [e.file for e in self._entries if name is None or name in e.cue_choices]
        self.edited.emit([f._replace(cue_column=name) for f in files if f.cue_column != name])

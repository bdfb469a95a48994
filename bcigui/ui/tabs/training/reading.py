"""How a file is read: the line that shows the answers, and the dialog that asks for them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from PyQt6 import sip
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from bcigui.eeg.events import lacks_class
from bcigui.eeg.limits import MAX_SFREQ
from bcigui.errors import BciguiError, listing
from bcigui.session.experiment import Experiment
from bcigui.session.files.adding import Preview, answers_in_words, preview
from bcigui.session.files.entries import FileEntry
from bcigui.session.files.recording_file import RecordingFile, recall_layout, remember_layout
from bcigui.storage.opening.contents import Contents, contents_of
from bcigui.storage.readers.raw_recording import (
    AxesOpen,
    RateMissing,
    VariableOpen,
    possible_axes,
    shape_in_words,
)
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.forms import ComboBox, Form
from bcigui.ui.controls.labels import Hint, Label
from bcigui.ui.controls.layouts import GAP, fill_column, row
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.plots.file_preview import FilePreview
from bcigui.ui.signal import Signal, call_on

_Button = QDialogButtonBox.StandardButton
_MOST_VARIABLES = 200
_TABLE_ORDERS = {
    "samples,channels": "a row for each sample",
    "channels,samples": "a row for each channel",
}
_QUESTIONS: dict[type, str] = {
    RateMissing: "The file states no sampling rate. Look it up in the program that recorded it: a "
    "wrong rate shifts every frequency.",
    VariableOpen: "Several arrays could be the EEG. Choose one under Samples.",
    AxesOpen: "The file does not say which axis is which. Choose an order under Axes.",
}


class ReadingDialog(QDialog):
    """It shows the first of some like files. It suggests no rate of its own."""

    answered = Signal(list)  # with the `RecordingFile`s

    def __init__(
        self, parent: QWidget, experiment: Experiment, files: Sequence[RecordingFile]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Reading options")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._experiment, self._files = experiment, files
        self._contents, self._preview = Contents(), Preview()
        self._shown: RecordingFile | None = None  # what `_preview` is of
        self._suggested: RecordingFile | None = None  # a like file whose answers are filled in
        self._is_reading = True
        self.variables = RowTable("Variables", ["Variable", "Shape or value"], wide=1)
        self.samples, self.axes, self.cues = ComboBox(), ComboBox(), ComboBox("Cues from")
        self.rate, self.cue_at = QLineEdit(), QLineEdit()
        self.question, self.summary = Label(role="warning", wrap=True), Hint("Reading…")
        self.plot, self.buttons = FilePreview(), QDialogButtonBox(_Button.Ok | _Button.Cancel)
        self._lay_out()
        self._fill(files[0])
        call_on(self._refresh, self.samples.activated, self.axes.activated, self.cues.activated)
        call_on(self._refresh, self.rate.textChanged, self.cue_at.textChanged)
        self.buttons.accepted.connect(self._answer)
        self.buttons.rejected.connect(self.reject)
        self._show()
        experiment.jobs.start(partial(contents_of, files[0].path), self._take_contents)

    def _lay_out(self) -> None:
        self._form = form = Form()
        labels = button("File…", self._choose_labels, "Take the labels from another file.")
        form.add_row("Samples", self.samples, "The array that holds the EEG.")
        form.add_row("Axes", self.axes, "With the right order, the traces below look like EEG.")
        form.add_row("Sampling rate", self.rate, "How many samples were recorded per second.")
        form.add_row("Cues from", row(self.cues, labels, stretch=0), "What gives the classes.")
        form.add_row("Cue at", self.cue_at, "How long after each trial's start the cue comes.")
        self.cue_at.setPlaceholderText("in seconds, if the cue comes after the trial's start")
        for each in self.buttons.buttons():
            each.setIcon(QIcon())  # as on all other buttons
        name, n_others = self._files[0].path.name, len(self._files) - 1
        title = f"{name}, and {n_others} more like it" if n_others else name
        top = (Label(title, "heading", wrap=True), self.variables, form, self.question)
        fill_column(self, *top, (self.plot, 1), self.summary, self.buttons, margin=GAP, spacing=GAP)
        self.variables.hide()
        self.resize(760, 640)
        self.rate.setFocus()

    def file(self) -> RecordingFile:
        """Return the first file with the answers as they stand."""
        rate = _number(self.rate.text(), "hz")
        return self._files[0]._replace(
            sfreq=rate if rate and 1 <= rate <= MAX_SFREQ else None,
            cue_column=self.cues.currentData(),
            variable=self.samples.currentData(),
            axes=self.axes.currentData(),
            cue_at=_number(self.cue_at.text(), "s"),
        )

    def _fill(self, file: RecordingFile) -> None:
        self._list_choices(file)
        self.rate.setText(f"{file.sfreq:g}" if file.sfreq else "")
        self.cue_at.setText("" if file.cue_at is None else f"{file.cue_at:g}")

    def _list_choices(self, file: RecordingFile) -> None:
        signals, taken = self._contents.signals, self._preview.cue_source
        unasked = {
            kind: "Choose…" if isinstance(self._preview.problem, kind) else "Automatic"
            for kind in (VariableOpen, AxesOpen)
        }
        _offer(self.samples, unasked[VariableOpen], {name: name for name in signals}, file.variable)
        shape = signals.get(file.variable or next(iter(signals), ""), ())
        orders = {",".join(axes): shape_in_words(shape, axes) for axes in possible_axes(len(shape))}
        if not signals and (file.axes or isinstance(self._preview.problem, AxesOpen)):
            orders = _TABLE_ORDERS
        _offer(
            self.axes,
            unasked[AxesOpen],
            orders,
            file.axes if file.axes in orders or not shape else None,
        )
        sources = {name: name for name in self._preview.cue_choices}
        sources |= {str(file.label_file): file.label_file.name} if file.label_file else {}
        automatic = f"Automatic: {taken}" if taken and not file.cue_column else "Automatic"
        _offer(self.cues, automatic, sources, file.cue_column)
        for box, is_choice in ((self.samples, len(signals) > 1), (self.axes, len(orders) > 1)):
            box.setVisible(is_choice)
            self._form.labels[box].setVisible(is_choice)

    def _take_contents(self, contents: Contents) -> None:
        if sip.isdeleted(self):
            return
        self._contents, rows = contents, list(contents.variables.items())[:_MOST_VARIABLES]
        self.variables.fill([(cell(name), cell(text)) for name, text in rows])
        self.variables.fit_height(1, 5)
        self.variables.setVisible(bool(rows))
        like = recall_layout(self._experiment.preferences, contents.layout)
        if like and self.file()[2:] == RecordingFile(like.path)[2:]:
            self._suggested = like
            self._fill(like)
        self._is_reading = False
        self._refresh()

    def _choose_labels(self) -> None:
        if path := Chooser(self, self._experiment.preferences, "label file").one():
            self._list_choices(self.file()._replace(cue_column=str(path.absolute())))
            self._refresh()

    def _refresh(self) -> None:
        """Read the file with the present answers, unless it is being read: then that follows."""
        self._list_choices(self.file())
        if not self._is_reading and (file := self.file()) != self._shown:
            self._is_reading = True
            self._experiment.jobs.start(
                partial(preview, file),
                partial(self._take_preview, file),
                lambda text: self._take_preview(file, Preview(BciguiError(text))),
            )
        self._show()

    def _take_preview(self, file: RecordingFile, found: Preview) -> None:
        if not sip.isdeleted(self):
            self._shown, self._preview, self._is_reading = file, found, False
            self.plot.show_traces(found.traces)
            self.summary.setText(found.summary)
            self._refresh()

    def _show(self) -> None:
        file, stated = self.file(), self._preview.stated_rate
        problem = self._preview.problem if file == self._shown else None
        question = _QUESTIONS.get(type(problem), str(problem)) if problem else ""
        for field, value, text in (
            (self.rate, file.sfreq, f"The sampling rate must be from 1 to {MAX_SFREQ:g} Hz."),
            (self.cue_at, file.cue_at, "The cue's time must be a number of seconds."),
        ):
            question = text if field.text().strip() and value is None else question
        if ok := self.buttons.button(_Button.Ok):
            ok.setEnabled(not question)
        if not question and self._suggested and file[2:] == self._suggested[2:]:
            question = (
                f'These were your answers for "{self._suggested.path.name}", which is laid out '
                "alike. Check that they hold here too."
            )
        self.question.setText(question)
        self.rate.setPlaceholderText(f"{stated:g} Hz, as the file states" if stated else "in Hz")
        self.rate.setReadOnly(bool(stated) and not self.rate.text())

    def _answer(self) -> None:
        """Give the other files the answers that were changed, but no labels that are not theirs."""
        from bcigui.storage.opening.label_file import owners

        first, *others = self._files
        file = self.file()
        changed: dict[str, Any] = {
            k: new for k, new, old in zip(file._fields, file, first, strict=True) if new != old
        }
        labels = file.label_file
        meant = (
            owners(labels, [each.path for each in others]) if labels and labels.is_file() else []
        )
        shared = {
            k: new
            for k, new in changed.items()
            if k != "cue_column" or not (labels or first.label_file)
        }
        files = [each._replace(**changed if each.path in meant else shared) for each in others]
        if answers_in_words(file):
            layout = self._contents.layout or contents_of(file.path).layout
            remember_layout(self._experiment.preferences, layout, file)
        self.accept()
        self.answered.emit([file, *files])


def _offer(box: ComboBox, automatic: str, choices: dict[str, str], chosen: str | None) -> None:
    """List `choices`, which map values to captions. They stay as they are if nothing changed."""
    items: dict[str | None, str] = {None: automatic}
    items.update(choices)
    items.setdefault(chosen, str(chosen))
    if [(box.itemData(i), box.itemText(i)) for i in range(box.count())] != list(items.items()):
        box.set_choices(items)
    box.setCurrentIndex(list(items).index(chosen))


def _number(text: str, unit: str) -> float | None:
    try:
        value = float(text.casefold().replace(",", ".").strip().removesuffix(unit))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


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
        fill_column(self, self._cue_row, self.more, self.answers, spacing=6)
        self.hide()

    def show_files(self, entries: Sequence[FileEntry]) -> None:
        self._entries = entries = [
            entry for entry in entries if not entry.record or entry.cue_choices
        ]
        choosable = [entry for entry in entries if entry.cue_choices or entry.file.label_file]
        self._list_columns(choosable)
        answers = dict.fromkeys(filter(None, (answers_in_words(entry.file) for entry in entries)))
        self.answers.show_text(f"You gave: {'; '.join(list(answers)[:3])}." if answers else "")
        self._cue_row.setVisible(bool(choosable))
        self.setVisible(bool(entries))

    def ask(self, groups: Sequence[Sequence[RecordingFile]]) -> None:
        """Ask about each group of like files in turn, without blocking."""
        if groups:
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

"""The Training tab's list of recordings, in which the user ticks those to train on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QTableWidgetItem, QWidget

from bcigui.eeg.events import label_key
from bcigui.errors import BciguiError, listing, said_once
from bcigui.session.files.adding import Added, find_and_read, read_files
from bcigui.session.files.entries import FileEntry
from bcigui.session.files.recording_file import RecordingFile, marks_of, remember_file
from bcigui.storage.opening.finding import left_out
from bcigui.training.data.labelling import find_trials
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button, menu_button
from bcigui.ui.controls.dialogs import Chooser, recording_formats
from bcigui.ui.controls.labels import Hint, set_available
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.inspector import launcher
from bcigui.ui.signal import Signal, call_on
from bcigui.ui.tabs.training.reading import ReadingOptions


class RecordingList(QWidget):
    """This session's runs and any other files, each with a tick."""

    changed = Signal()

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment, self._inspector = bridge.experiment, bridge.inspector
        self._added: dict[Path, FileEntry] = {}
        self._ticks: dict[Path, bool] = {}  # the ticks that differ from the default
        self._paradigm = ""
        self._usual: set[Path] = set()  # the runs that are ticked by default
        self.reading = 0  # how many additions are being read
        self.table = RowTable("Recordings to train on", ["Recording", "Trials", "Marks"])
        self.table.itemChanged.connect(self._tick)
        self.table.itemDoubleClicked.connect(self._inspect_selected)
        self.hint, self.options = Hint(), ReadingOptions(bridge.experiment)
        self.options.edited.connect(self._read)
        fill_column(self, self.table, self.hint, self._build_buttons(), self.options, spacing=6)
        bridge.session_changed.connect(self._forget)
        bridge.overview_changed.connect(self._show)
        call_on(self._allow, self.table.itemSelectionChanged, bridge.run_changed)
        bridge.inspector.marks_changed.connect(self._show_new_marks)
        self._show()

    @property
    def entries(self) -> list[FileEntry]:
        runs = self._experiment.session.overview.runs
        own = [run for run in runs if _may_be_trained_on(run)]
        paths = {run.path for run in runs}
        return [*own, *(entry for entry in self._added.values() if entry.path not in paths)]

    @property
    def ticked(self) -> list[FileEntry]:
        return [entry for entry in self.entries if self._is_ticked(entry)]

    def files(self) -> tuple[RecordingFile, ...]:
        return tuple(entry.file for entry in self.ticked)

    def add(self, paths: Sequence[Path]) -> None:
        """Add files, or all recordings in folders."""
        if paths:
            self._start_reading(partial(find_and_read, paths, self._experiment.preferences))

    def use_channel_table(self, table: Path | None) -> None:
        """Name the channels of the ticked files. Runs that bcigui recorded keep their names."""
        if foreign := [e.file._replace(channel_table=table) for e in self.ticked if not e.paradigm]:
            self._read(foreign)
        else:
            self._experiment.messages.refuse("First add and tick the files that the table is for.")

    def tick_only(self, files: Sequence[RecordingFile]) -> None:
        """Tick just these files, and add those that are not in the list."""
        paths, listed = {file.path for file in files}, {entry.file for entry in self.entries}
        self._ticks = {entry.path: entry.path in paths for entry in self.entries}
        if new := [file for file in files if file not in listed]:
            self._read(new)
        self._show()

    def show_counts(self, mapping: Mapping[str, str], start: str) -> None:
        """Count the trials of other programs' files, by the events that have a class."""
        keys, blocked = set(map(label_key, mapping)), self.table.blockSignals(True)
        for index, entry in enumerate(self.entries):
            if not entry.paradigm and not entry.problem:
                count = sum(n for label, n in entry.events.items() if label_key(label) in keys)
                if start and entry.header:
                    count = len(find_trials(entry.header, mapping, start))
                self.table.setItem(index, 1, cell(str(count or "–")))
        self.table.blockSignals(blocked)

    def _build_buttons(self) -> QWidget:
        chooser = Chooser(self, self._experiment.preferences, "recording")
        add = button("Add files…", lambda: self.add(chooser.several()), recording_formats())
        self.inspect = button("Inspect…", self._inspect_selected, launcher.HELP)
        help = "Add a folder, remove a file, name channels, or test the model on the ticked files."
        more, menu = menu_button("More", help)
        menu.addAction("Add a folder…", lambda: self.add([p for p in [chooser.folder()] if p]))
        self.remove = QAction("Remove the selected file from this list", menu)
        self.remove.triggered.connect(self._remove_selected)
        menu.addAction(self.remove)
        menu.addSeparator()
        menu.addAction("Channel table for the ticked files…", self._ask_for_table)
        menu.addAction("No channel table", lambda: self.use_channel_table(None))
        self.menu = menu
        return row(add, self.inspect, more)

    def _ask_for_table(self) -> None:
        if path := Chooser(self, self._experiment.preferences, "channel table").one():
            self.use_channel_table(path)

    def _read(self, files: Sequence[RecordingFile]) -> None:
        self._start_reading(partial(read_files, files, self._experiment.preferences))

    def _start_reading(self, work: Callable[[], Added]) -> None:
        self.reading += 1
        self._experiment.jobs.start(
            work, self._take, lambda text: self._take(Added(problems=[(Path(), BciguiError(text))]))
        )
        self.changed.emit()

    def _take(self, added: Added) -> None:
        self.reading -= 1
        for entry in added.entries:
            self._added[entry.path], self._ticks[entry.path] = entry, not entry.record.excluded
            remember_file(self._experiment.preferences, entry.file)
        if len(added.problems) >= max(len(added.entries), 1):
            texts = (
                str(e) if path.name in str(e) else f"{path.name}: {e}"
                for path, e in added.problems[:3]
            )
            self._experiment.messages.refuse(" ".join(texts))
        else:
            warnings = said_once(notice for entry in added.entries for notice in entry.warnings)
            firsts = {notice.code: notice for notice in reversed(warnings)}
            lost = said_once(left_out(*problem) for problem in added.problems)
            self._experiment.messages.warn([*lost, *reversed(firsts.values())])
        self._show()
        self.options.ask(list(added.unclear.values()))

    def _is_ticked(self, entry: FileEntry) -> bool:
        usual = entry.path in self._usual
        return not entry.problem and self._ticks.get(entry.path, usual)

    def _follow_paradigm(self) -> None:
        """Runs of two paradigms cannot be trained together, so tick only the latest paradigm."""
        usual = self._experiment.session.overview.calibration()
        self._usual = {entry.path for entry in usual}
        if usual and usual[-1].paradigm != self._paradigm:
            self._paradigm = usual[-1].paradigm
            self._ticks = {path: on for path, on in self._ticks.items() if path in self._added}

    def _show(self) -> None:
        self._follow_paradigm()
        entries = self.entries
        rows = [self._cells(entry) for entry in entries]
        self.table.fill(rows)
        self.table.setColumnHidden(2, not any(entry.marks for entry in entries))
        self.table.fit_height(1, 6)
        self.table.setVisible(bool(entries))
        if ticked := [cells[0] for cells in rows if is_checked(cells[0])]:
            self.table.scrollToItem(ticked[-1])
        tables = listing({table.name: 0 for e in entries if (table := e.file.channel_table)})
        empty = "" if entries else "Record a calibration, or add files. You can drop them here."
        self.hint.show_text(f"Channels are named by {tables}." if tables else empty)
        self.options.show_files(self.ticked)
        self._allow()
        self.changed.emit()

    def _cells(self, entry: FileEntry) -> list[QTableWidgetItem]:
        n_marks = len(entry.marks.stretches) + len(entry.marks.channels)
        title = entry.title_in(self._experiment.session.path)
        return [
            cell(title, checked=self._is_ticked(entry), tip=entry.problem or str(entry.path)),
            cell("damaged" if entry.problem else str(entry.n_trials)),
            cell(str(n_marks), tip=f"Marked bad: {entry.marked}") if n_marks else cell(""),
        ]

    def _show_new_marks(self, path: Path) -> None:
        if entry := self._added.get(path):
            self._added[path] = replace(entry, marks=marks_of(path))
            self._show()

    def _tick(self, item: QTableWidgetItem) -> None:
        self._ticks[self.entries[item.row()].path] = is_checked(item)
        self.options.show_files(self.ticked)
        self.changed.emit()

    def _selected(self) -> FileEntry | None:
        """The only recording in the list need not be selected."""
        entries = self.entries
        index = 0 if len(entries) == 1 else self.table.currentRow()
        return entries[index] if 0 <= index < len(entries) else None

    def _allow(self) -> None:
        entry = self._selected()
        reason = "" if entry else "Select a recording in the list first."
        set_available(self.inspect, self._experiment.lock_reason() or reason)
        self.options.selected = entry
        self.remove.setEnabled(bool(entry and entry.path in self._added))

    def _inspect_selected(self) -> None:
        if entry := self._selected():
            self._inspector.open(entry.file)

    def _remove_selected(self) -> None:
        if (entry := self._selected()) and self._added.pop(entry.path, None):
            self._show()

    def _forget(self) -> None:
        self._added, self._ticks = {}, {}


def _may_be_trained_on(run: FileEntry) -> bool:
    """A run without a paradigm may hold another program's cues, which have no class yet."""
    has_cues = run.record.kind not in ("listening", "rest", "practice")
    return has_cues and not run.record.is_set_aside and bool(run.n_trials or not run.paradigm)

"""The recordings that a training may use."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QMenu, QPushButton, QTableWidgetItem, QWidget

from bcigui.eeg.events import label_key
from bcigui.errors import BciguiError, listing
from bcigui.session.overview import FileEntry, inspect_file
from bcigui.storage.reading import find_recordings
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import column, row
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.signal import Signal

File = tuple[Path, Path | None]  # a recording, and the table that names its channels


class RecordingList(QWidget):
    """This session's runs and any other files, each with a tick."""

    changed = Signal()
    read = Signal(bool)  # an addition is through; whether all its files could be read

    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        self._added: dict[Path, FileEntry] = {}
        self._ticks: dict[Path, bool] = {}  # where the user has overruled the usual choice
        self._paradigm = ""
        self.reading = 0  # how many additions are being read
        self.table = RowTable("Recordings to train on", ["Recording", "Trials"])
        self.table.itemChanged.connect(self._tick)
        self.table.itemSelectionChanged.connect(self._allow_removal)
        self.hint = Hint()
        self._remove = button("Remove", self._remove_selected, "Take the file off this list.")
        layout = column(self, spacing=6)
        for widget in (self.table, self.hint, row(*self._add_buttons(), self._remove)):
            layout.addWidget(widget)
        bridge.session_changed.connect(self._forget)
        bridge.overview_changed.connect(self._show)
        self._show()

    @property
    def entries(self) -> list[FileEntry]:
        runs = self._experiment.session.overview.runs
        own = [r for r in runs if not r.excluded and (r.n_trials or not r.paradigm)]
        paths = {run.path.absolute() for run in runs}
        return [*own, *(entry for entry in self._added.values() if entry.path not in paths)]

    @property
    def ticked(self) -> list[FileEntry]:
        return [entry for entry in self.entries if self._is_ticked(entry)]

    def files(self) -> tuple[File, ...]:
        return tuple((entry.path.absolute(), entry.channel_table) for entry in self.ticked)

    def add(self, paths: Sequence[Path]) -> None:
        if paths:
            self._read([(path.absolute(), None) for path in paths])

    def use_channel_table(self, table: Path | None) -> None:
        """Name the channels of the ticked files; our own runs have theirs already."""
        if foreign := [(entry.path, table) for entry in self.ticked if not entry.paradigm]:
            self._read(foreign)
        else:
            self._experiment.messages.refuse("Add and tick the files that the table is for first.")

    def tick_for_retraining(self, sources: Sequence[File], paradigm: str) -> None:
        """Tick the feedback runs, and the files that the model came from if those are known."""
        for entry in self.entries:
            if entry.kind == "feedback" and entry.paradigm == paradigm:
                self._ticks[entry.path.absolute()] = True
            elif sources:
                self._ticks[entry.path.absolute()] = entry.path.absolute() in dict(sources)
        own = {run.path.absolute() for run in self._experiment.session.overview.runs}
        self._read([file for file in sources if file[0] not in own])

    def show_counts(self, mapping: Mapping[str, str]) -> None:
        """Count the trials of foreign files by the events that now have a class."""
        keys, blocked = set(map(label_key, mapping)), self.table.blockSignals(True)
        for index, entry in enumerate(self.entries):
            if not entry.paradigm and not entry.problem:
                count = sum(n for label, n in entry.events.items() if label_key(label) in keys)
                self.table.setItem(index, 1, cell(str(count or "–")))
        self.table.blockSignals(blocked)

    def _add_buttons(self) -> tuple[QPushButton, QPushButton]:
        chooser = Chooser(self, self._experiment.preferences, "recording")
        add = button("Add files…", lambda: self.add(chooser.several()), "Recordings of any format.")
        more = QPushButton("More")
        set_help(more, "Add a whole folder, or name the channels of the ticked files.")
        menu = QMenu(more)
        menu.addAction("Add a folder…", lambda: self.add([p for p in [chooser.folder()] if p]))
        menu.addAction("Channel table for the ticked files…", self._ask_for_table)
        menu.addAction("No channel table", lambda: self.use_channel_table(None))
        more.setMenu(menu)
        return add, more

    def _ask_for_table(self) -> None:
        if path := Chooser(self, self._experiment.preferences, "channel table").one():
            self.use_channel_table(path)

    def _read(self, files: Sequence[File]) -> None:
        self.reading += 1
        work = partial(_inspect, files)
        self._experiment.jobs.start(work, self._take, lambda text: self._take(([], [text])))
        self.changed.emit()

    def _take(self, found: tuple[list[FileEntry], list[str]]) -> None:
        entries, problems = found
        self.reading -= 1
        self._added |= {entry.path: entry for entry in entries}
        self._ticks |= {entry.path: not entry.excluded for entry in entries}
        if problems:
            self._experiment.messages.refuse(" ".join(problems[:3]))
        else:
            firsts = {n.code: n for entry in reversed(entries) for n in entry.warnings}
            self._experiment.messages.warn(firsts.values())
        self._show()
        self.read.emit(not problems)

    def _is_ticked(self, entry: FileEntry) -> bool:
        usual = entry.kind == "calibration" and entry.paradigm == self._paradigm
        return not entry.problem and self._ticks.get(entry.path.absolute(), usual)

    def _follow_paradigm(self) -> None:
        """Runs of two paradigms do not mix, so a new one starts the choice afresh."""
        own = [entry for entry in self.entries if entry.path not in self._added]
        recorded = [entry.paradigm for entry in own if entry.kind == "calibration"]
        if recorded and recorded[-1] != self._paradigm:
            self._paradigm = recorded[-1]
            for entry in own:
                self._ticks.pop(entry.path.absolute(), None)

    def _show(self) -> None:
        self._follow_paradigm()
        entries = self.entries
        rows = [self._cells(entry) for entry in entries]
        self.table.fill(rows)
        self.table.fit_height(1, 6)
        self.table.setVisible(bool(entries))
        if ticked := [cells[0] for cells in rows if is_checked(cells[0])]:
            self.table.scrollToItem(ticked[-1])
        tables = listing(dict.fromkeys(e.channel_table.name for e in entries if e.channel_table))
        empty = "Record a calibration, or add files. You can drop them here." * (not entries)
        self.hint.setText(f"Channels are named by {tables}." if tables else empty)
        self.hint.setVisible(bool(self.hint.text()))
        self._allow_removal()
        self.changed.emit()

    def _cells(self, entry: FileEntry) -> tuple[QTableWidgetItem, QTableWidgetItem]:
        tip = entry.problem or str(entry.path)
        count = "damaged" if entry.problem else str(entry.n_trials)
        return cell(entry.title, checked=self._is_ticked(entry), tip=tip), cell(count)

    def _tick(self, item: QTableWidgetItem) -> None:
        self._ticks[self.entries[item.row()].path.absolute()] = is_checked(item)
        self.changed.emit()

    def _selected_addition(self) -> Path | None:
        index, entries = self.table.currentRow(), self.entries
        path = entries[index].path if 0 <= index < len(entries) else None
        return path if path in self._added else None

    def _allow_removal(self) -> None:
        set_available(self._remove, "" if self._selected_addition() else "Select an added file.")

    def _remove_selected(self) -> None:
        if path := self._selected_addition():
            del self._added[path]
            self._show()

    def _forget(self) -> None:
        self._added, self._ticks = {}, {}


def _inspect(files: Sequence[File]) -> tuple[list[FileEntry], list[str]]:
    """Return the files that can be read, and what is wrong with the others."""
    entries, problems = [], []
    for path, table in files:
        for file in find_recordings(path):
            try:
                entries.append(inspect_file(file, table))
            except BciguiError as error:
                problems.append(str(error) if file.name in str(error) else f"{file.name}: {error}")
    return entries, problems

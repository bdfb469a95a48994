"""What to train on: the recordings, and the class that each of their events stands for."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QMenu, QPushButton, QTableWidgetItem, QWidget

from bcigui.eeg.events import CLASS_LABELS, GAP, VOID, label_key
from bcigui.errors import BciguiError, Notice
from bcigui.session.overview import FileEntry, inspect_file
from bcigui.storage.reading import find_recordings
from bcigui.ui.dialogs import Chooser
from bcigui.ui.editors import ComboBox
from bcigui.ui.signal import Signal
from bcigui.ui.state.lab import Lab
from bcigui.ui.tabs.parts import Table, button, cell, is_checked, row
from bcigui.ui.widgets import Hint, column, set_available, set_help

_UNUSED = "not used"
_MOST_EVENTS = 60


class RecordingList(QWidget):
    """This session's runs and any other files, each with a tick."""

    changed = Signal()

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab = lab
        self._added: list[FileEntry] = []
        self._ticks: dict[Path, bool] = {}  # where the user has overruled the usual choice
        self._paradigm = ""
        self._channel_table: Path | None = None
        self.reading = 0  # how many additions are being read
        self.table = Table("Recordings to train on", ["Recording", "Trials"])
        self.table.itemChanged.connect(self._tick)
        self.table.itemSelectionChanged.connect(self._allow_removal)
        self._empty = Hint("Record a calibration, or add files. You can drop them here.")
        self._remove = button("Remove", self._remove_selected, "Take the file off this list.")
        layout = column(self, spacing=6)
        for widget in (self._empty, self.table, row(*self._add_buttons(), self._remove)):
            layout.addWidget(widget)
        lab.workspace.moved.connect(self._forget)
        lab.workspace.overview_changed.connect(self._show)
        self._show()

    @property
    def entries(self) -> list[FileEntry]:
        own = [run for run in self._lab.workspace.overview.runs if not run.excluded]
        paths = {run.path for run in own}
        return [*own, *(entry for entry in self._added if entry.path not in paths)]

    @property
    def ticked(self) -> list[FileEntry]:
        return [entry for entry in self.entries if self._is_ticked(entry)]

    def files(self) -> tuple[tuple[Path, Path | None], ...]:
        """Return the ticked files. Our own runs have their channels already."""
        return tuple(
            (entry.path, None if entry.paradigm else self._channel_table) for entry in self.ticked
        )

    def add(self, paths: Sequence[Path]) -> None:
        if paths:
            self.reading += 1
            work = partial(_inspect, [path.absolute() for path in paths], self._channel_table)
            self._lab.jobs.start(work, self._take, lambda text: self._take(([], [text])))
            self.changed.emit()

    def use_channel_table(self, path: Path | None) -> None:
        """Name the channels of the added files with a table."""
        self._channel_table = path
        self.add([entry.path for entry in self._added])

    def tick_feedback_runs(self, paradigm: str) -> None:
        for entry in self.entries:
            if entry.kind == "feedback" and entry.paradigm == paradigm and entry.n_trials:
                self._ticks[entry.path] = True
        self._show()

    def _add_buttons(self) -> tuple[QPushButton, QPushButton]:
        chooser = Chooser(self, self._lab.preferences, "recording")
        add = button("Add files…", lambda: self.add(chooser.several()), "Recordings of any format.")
        more = QPushButton("More")
        set_help(more, "Add a whole folder, or name the added files' channels.")
        menu = QMenu(more)
        menu.addAction("Add a folder…", lambda: self.add([p for p in [chooser.folder()] if p]))
        menu.addAction("Channel table for added files…", self._ask_for_table)
        menu.addAction("No channel table", lambda: self.use_channel_table(None))
        more.setMenu(menu)
        return add, more

    def _ask_for_table(self) -> None:
        if path := Chooser(self, self._lab.preferences, "channel table").one():
            self.use_channel_table(path)

    def _take(self, found: tuple[list[FileEntry], list[str]]) -> None:
        entries, problems = found
        self.reading -= 1
        self._added = list({entry.path: entry for entry in (*self._added, *entries)}.values())
        self._ticks |= {entry.path: not entry.excluded for entry in entries}
        if problems:
            self._lab.messages.refuse(" ".join(problems[:3]))
        else:
            notices: list[Notice] = [notice for entry in entries for notice in entry.warnings]
            self._lab.messages.warn(notices[:3])
        self._show()

    def _is_ticked(self, entry: FileEntry) -> bool:
        usual = entry.kind == "calibration" and entry.paradigm == self._paradigm
        return not entry.problem and self._ticks.get(entry.path, usual and entry.n_trials > 0)

    def _show(self) -> None:
        runs = self._lab.workspace.overview.runs
        recorded = [
            r.paradigm for r in runs if r.kind == "calibration" and r.n_trials and not r.excluded
        ]
        if recorded and recorded[-1] != self._paradigm:  # runs of two paradigms do not mix
            self._paradigm = recorded[-1]
            self._ticks = {
                p: on for p, on in self._ticks.items() if p not in {r.path for r in runs}
            }
        self.table.fill(
            [
                (
                    cell(e.title, checked=self._is_ticked(e), tip=e.problem or str(e.path)),
                    cell("damaged" if e.problem else str(e.n_trials or "–")),
                )
                for e in self.entries
            ]
        )
        self.table.fit_height(1, 6)
        self.table.setVisible(bool(self.entries))
        self._empty.setVisible(not self.entries)
        self._allow_removal()
        self.changed.emit()

    def _tick(self, item: QTableWidgetItem) -> None:
        self._ticks[self.entries[item.row()].path] = is_checked(item)
        self.changed.emit()

    def _selected_addition(self) -> FileEntry | None:
        index, entries = self.table.currentRow(), self.entries
        return (
            entries[index] if 0 <= index < len(entries) and entries[index] in self._added else None
        )

    def _allow_removal(self) -> None:
        set_available(self._remove, "" if self._selected_addition() else "Select an added file.")

    def _remove_selected(self) -> None:
        if entry := self._selected_addition():
            self._added.remove(entry)
            self._show()

    def _forget(self) -> None:
        self._added, self._ticks, self._channel_table = [], {}, None


def _inspect(paths: Sequence[Path], table: Path | None) -> tuple[list[FileEntry], list[str]]:
    """Return the files that can be read, and what is wrong with the others."""
    entries, problems = [], []
    for file in (file for path in paths for file in find_recordings(path)):
        try:
            entries.append(inspect_file(file, table))
        except BciguiError as error:
            problems.append(str(error))
    return entries, problems


class EventTable(Table):
    """The events of the ticked files, each with the class that it stands for."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__("Events and their classes", ["Event", "Count", "Class"], wide=2)
        self.boxes: dict[str, QComboBox] = {}  # by label
        self._overruled: dict[str, str] = {}  # by the label's key

    def mapping(self) -> dict[str, str]:
        """Return label → class, with the classes in their usual order."""
        chosen = {label: box.currentText().strip() for label, box in self.boxes.items()}
        order = [*CLASS_LABELS, *chosen.values()]
        used = [(label, name) for label, name in chosen.items() if name not in ("", _UNUSED)]
        return dict(sorted(used, key=lambda item: order.index(item[1])))

    def show_events(self, entries: Sequence[FileEntry]) -> None:
        counts: Counter[str] = Counter()
        labels: dict[str, str] = {}
        known: dict[str, str] = {}
        for entry in entries:
            known |= {label_key(label): name for label, name in entry.classes.items()}
            for label in entry.classes if entry.paradigm else entry.events:
                if label not in (GAP, VOID):
                    labels.setdefault(label_key(label), label)
                    counts[label_key(label)] += entry.events[label]
        keys = sorted(counts, key=lambda key: (key not in known, -counts[key]))[:_MOST_EVENTS]
        keys.sort(key=lambda key: (key not in known, len(key), key))
        self.fill([(cell(labels[k][:24], tip=labels[k]), cell(str(counts[k]))) for k in keys])
        self.boxes = {labels[key]: self._box(key, labels[key], known) for key in keys}
        for index, box in enumerate(self.boxes.values()):
            self.setCellWidget(index, 2, box)
        self.fit_height(1, 5)

    def _box(self, key: str, label: str, known: dict[str, str]) -> QComboBox:
        box = ComboBox()
        box.setEditable(True)
        box.setAccessibleName(f"Class of the event {label}")
        set_help(box, "Choose a class, or type a name of your own.")
        box.addItems([_UNUSED, *CLASS_LABELS])
        box.setCurrentText(self._overruled.get(key, known.get(key, _UNUSED)))
        box.currentTextChanged.connect(partial(self._overrule, key))
        return box

    def _overrule(self, key: str, name: str) -> None:
        self._overruled[key] = name
        self.changed.emit()

"""The session overview: its runs, its models and its results, and the way to other sessions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QDialog, QTableWidgetItem, QWidget

from bcigui.analysis.outcome import percent
from bcigui.paradigms import codes
from bcigui.session.overview import FileEntry, ModelEntry
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.sessions import list_sessions, next_session, session_at
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import GAP, column, row
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.signal import Parent
from bcigui.ui.state.lab import Lab
from bcigui.ui.tabs.running import minutes

_NOTE = 5


def session_title(place: SessionPath) -> str:
    return f"Subject {place.subject}, session {place.session}"


class OverviewDialog(QDialog):
    def __init__(self, parent: Parent, lab: Lab) -> None:
        super().__init__(parent)
        self._lab, self._workspace = lab, lab.workspace
        self.setWindowTitle("Session overview")
        self.resize(940, 600)
        layout = column(self, margin=GAP, spacing=GAP)
        layout.addWidget(self._build_switcher())
        layout.addWidget(self._build_runs(), 3)
        layout.addWidget(self._build_models(), 2)
        self._workspace.moved.connect(self._list_sessions)
        self._workspace.overview_changed.connect(self._show)
        self._workspace.model_changed.connect(self._show)
        lab.conductor.changed.connect(self._allow)
        self._show()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._list_sessions()
        self._workspace.refresh()

    def _build_switcher(self) -> QWidget:
        self.sessions = ComboBox()
        self.sessions.setAccessibleName("Session")
        set_help(self.sessions, "Open another session of this folder, with its latest model.")
        self.sessions.activated.connect(lambda: self._workspace.open(self.sessions.currentData()))
        browse = button("Other folder…", partial(open_session, self, self._lab), "Open a session.")
        new = button("New session", partial(new_session, self._lab), "The subject's next session.")
        self._switcher = row(self.sessions, browse, new, stretch=0)
        return row(self._switcher, button("Close", self.close, "Close the overview."), stretch=0)

    def _build_runs(self) -> Card:
        self.runs = RowTable(
            "Runs", ["Run", "Kind", "Length", "Trials", "Result", "Note"], wide=_NOTE
        )
        self.runs.itemChanged.connect(self._edit)
        self._runs_area = Placeholder("No run yet. Record one on the Calibration tab.", self.runs)
        card = Card("Runs", self._runs_area)
        hint = "Untick a bad run to exclude it; its files stay. Double-click to write a note."
        card.body.addWidget(Hint(hint))
        return card

    def _build_models(self) -> Card:
        self.models = RowTable(
            "Models", ["Model", "Paradigm", "Method", "Classes", "Accuracy", "Verdict"], wide=5
        )
        self.models.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.models.itemSelectionChanged.connect(self._allow)
        self.models.itemActivated.connect(self._use_model)
        self.use = button("Use this model", self._use_model, "Let it drive the feedback.")
        self._models_area = Placeholder("No model yet. Train one on the Training tab.", self.models)
        card = Card("Models", self._models_area)
        card.header.addWidget(self.use)
        return card

    def _list_sessions(self) -> None:
        if self.isVisible():
            self._lab.jobs.start(partial(list_sessions, self._workspace.place.root), self._offer)

    def _offer(self, places: list[SessionPath]) -> None:
        own = self._workspace.place
        self.sessions.clear()
        for place in [own, *(place for place in places if place.folder != own.folder)]:
            self.sessions.addItem(session_title(place), place)

    def _show(self) -> None:
        overview, chosen = self._workspace.overview, self._workspace.chosen
        self.runs.fill([_run_cells(run) for run in overview.runs])
        self.models.fill(
            [_model_cells(m, bool(chosen and chosen.path == m.path)) for m in overview.models]
        )
        self._runs_area.show_content(bool(overview.runs))
        self._models_area.show_content(bool(overview.models))
        self._allow()

    def _allow(self) -> None:
        set_available(self._switcher, self._lab.conductor.lock_reason())
        set_available(self.use, "" if self.models.selectedItems() else "Select a model first.")

    def _edit(self, item: QTableWidgetItem) -> None:
        path, run = self._workspace.overview.runs[item.row()].path, self._lab.conductor.run
        change = (
            {"note": item.text()} if item.column() == _NOTE else {"excluded": not is_checked(item)}
        )
        if run and run.path == path:
            self._lab.messages.refuse("That run is still being recorded.")
            QTimer.singleShot(0, self._show)
        else:
            self._workspace.annotate(path, change)

    def _use_model(self) -> None:
        self._workspace.load_model(self._workspace.overview.models[self.models.currentRow()].path)


def open_session(parent: QWidget, lab: Lab) -> None:
    if folder := choose_folder(parent, lab.workspace.place.root):
        with lab.messages.refusals():
            lab.workspace.open(session_at(folder))


def new_session(lab: Lab) -> None:
    lab.workspace.open(next_session(lab.workspace.place))


def _run_cells(entry: FileEntry) -> list[QTableWidgetItem]:
    return [
        cell(entry.title, checked=not entry.excluded, tip=str(entry.path)),
        cell(entry.kind),
        cell(minutes(entry.duration)),
        cell(str(entry.n_trials)),
        cell("damaged", tip=entry.problem) if entry.problem else cell(_result(entry.run)),
        cell(str(entry.run.get("note", "")), editable=True),
    ]


def _result(run: Mapping[str, Any]) -> str:
    parts = [state for state in ("aborted", "interrupted") if run.get(state)]
    if run.get("n_trials") and "hit_rate" in run:
        parts.insert(0, f"{percent(run['hit_rate'])} hits, {run['bits_per_minute']:.1f} bits/min")
    elif hits_and_misses := sum(run.get("events", {}).get(c, 0) for c in (codes.HIT, codes.MISS)):
        parts.insert(0, f"{percent(run['events'].get(codes.HIT, 0) / hits_and_misses)} hits")
    return ", ".join(parts) or ("complete" if "n_trials" in run else "")


def _model_cells(entry: ModelEntry, in_use: bool) -> list[QTableWidgetItem]:
    summary = entry.summary
    verdict = entry.problem or str(summary.get("verdict", ""))
    return [
        cell(entry.path.stem + " (in use)" * in_use, tip=str(entry.path)),
        cell(summary.get("paradigm", "")),
        cell(summary.get("method", "")),
        cell(", ".join(summary.get("classes", ()))),
        cell("" if summary.get("accuracy") is None else percent(summary["accuracy"])),
        cell(verdict, tip=verdict),
    ]

"""The session overview: its runs, its models and its results, and the way to other sessions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QDialog, QTableWidgetItem, QWidget

from bcigui.analysis.outcome import percent
from bcigui.paradigms import codes
from bcigui.session.experiment import Experiment
from bcigui.session.overview import FileEntry, ModelEntry
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.sessions import list_sessions, next_session, session_at
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.dialogs import choose_folder
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import GAP, column, row
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.signal import Parent
from bcigui.ui.tabs.running import minutes

_NOTE = 5


def session_title(session: SessionPath) -> str:
    return f"Subject {session.subject}, session {session.session}"


class OverviewDialog(QDialog):
    def __init__(self, parent: Parent, bridge: Bridge) -> None:
        super().__init__(parent)
        self._experiment = bridge.experiment
        self.setWindowTitle("Session overview")
        self.resize(940, 600)
        layout = column(self, margin=GAP, spacing=GAP)
        layout.addWidget(self._build_switcher())
        layout.addWidget(self._build_runs(), 3)
        layout.addWidget(self._build_models(), 2)
        bridge.session_changed.connect(self._list_sessions)
        bridge.overview_changed.connect(self._show)
        bridge.model_changed.connect(self._show)
        bridge.run_changed.connect(self._allow)
        self._show()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._list_sessions()
        self._experiment.session.refresh()

    def _build_switcher(self) -> QWidget:
        self.sessions = ComboBox()
        self.sessions.setAccessibleName("Session")
        set_help(self.sessions, "Open another session of this folder, with its latest model.")
        self.sessions.activated.connect(
            lambda: self._experiment.open_session(self.sessions.currentData())
        )
        browse = button(
            "Other folder…", partial(open_session, self, self._experiment), "Open a session."
        )
        new = button(
            "New session", partial(new_session, self._experiment), "The subject's next session."
        )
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
            self._experiment.jobs.start(
                partial(list_sessions, self._experiment.session.path.root), self._offer
            )

    def _offer(self, sessions: list[SessionPath]) -> None:
        own = self._experiment.session.path
        self.sessions.clear()
        for session in [own, *(session for session in sessions if session.folder != own.folder)]:
            self.sessions.addItem(session_title(session), session)

    def _show(self) -> None:
        overview, chosen = self._experiment.session.overview, self._experiment.model
        self.runs.fill([_run_cells(run) for run in overview.runs])
        self.models.fill(
            [_model_cells(m, bool(chosen and chosen.path == m.path)) for m in overview.models]
        )
        self._runs_area.show_content(bool(overview.runs))
        self._models_area.show_content(bool(overview.models))
        self._allow()

    def _allow(self) -> None:
        set_available(self._switcher, self._experiment.lock_reason())
        set_available(self.use, "" if self.models.selectedItems() else "Select a model first.")

    def _edit(self, item: QTableWidgetItem) -> None:
        path, run = self._experiment.session.overview.runs[item.row()].path, self._experiment.run
        change = (
            {"note": item.text()} if item.column() == _NOTE else {"excluded": not is_checked(item)}
        )
        if run and run.path == path:
            self._experiment.messages.refuse("That run is still being recorded.")
            QTimer.singleShot(0, self._show)
        else:
            with self._experiment.messages.refusals():
                self._experiment.session.annotate(path, change)

    def _use_model(self) -> None:
        self._experiment.load_model(
            self._experiment.session.overview.models[self.models.currentRow()].path
        )


def open_session(parent: QWidget, experiment: Experiment) -> None:
    if folder := choose_folder(parent, experiment.session.path.root):
        with experiment.messages.refusals():
            experiment.open_session(session_at(folder))


def new_session(experiment: Experiment) -> None:
    experiment.open_session(next_session(experiment.session.path))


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

"""The session overview: a dialog that lists runs and models, and opens other sessions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QDialog, QTableWidgetItem, QWidget

from bcigui.analysis.outcome import percent
from bcigui.errors import listing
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
from bcigui.ui.controls.labels import Hint, Label
from bcigui.ui.controls.layouts import GAP, column, row
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.inspector import launcher
from bcigui.ui.signal import Parent
from bcigui.ui.tabs.running import minutes

_RUN_COLUMNS = (
    "Run",
    "Kind",
    "Length",
    "Trials",
    "Result",
    "Note",
    "Failed electrodes",
    "Marked bad",
)
_NOTE, _FAILURES, _MARKS = 5, 6, 7
_SEEN = "This run replayed EEG that the model was trained on, so its hits say nothing about skill."


def session_title(session: SessionPath) -> str:
    return f"Subject {session.subject}, session {session.session}"


class OverviewDialog(QDialog):
    def __init__(self, parent: Parent, bridge: Bridge) -> None:
        super().__init__(parent)
        self._experiment, self._inspector = bridge.experiment, bridge.inspector
        self.setWindowTitle("Session overview")
        self.resize(1200, 620)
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
            "Other folder…",
            partial(open_session, self, self._experiment),
            "Open a session in another data folder.",
        )
        new = button(
            "New session",
            partial(new_session, self._experiment),
            "Start this subject's next session.",
        )
        self._switcher = row(self.sessions, browse, new, stretch=0)
        return row(self._switcher, button("Close", self.close, "Close the overview."), stretch=0)

    def _build_runs(self) -> Card:
        self.runs = RowTable("Runs", _RUN_COLUMNS, wide=_NOTE)
        self.runs.itemChanged.connect(self._edit)
        self.runs.itemSelectionChanged.connect(self._allow)
        self.runs.itemDoubleClicked.connect(self._inspect_unless_note)
        self.inspect = button("Inspect…", self._inspect, launcher.HELP)
        self.failures = Label(role="warning", wrap=True)
        self._runs_area = Placeholder("No run yet. Record one on the Calibration tab.", self.runs)
        card = Card("Runs", self._runs_area)
        card.header.addWidget(self.inspect)
        card.body.addWidget(self.failures)
        hint = (
            "Untick a bad run to leave it out of training and reports; its files stay. "
            "Double-click under Note to write one."
        )
        card.body.addWidget(Hint(hint))
        return card

    def _build_models(self) -> Card:
        self.models = RowTable(
            "Models", ["Model", "Paradigm", "Method", "Classes", "Accuracy", "Verdict"], wide=5
        )
        self.models.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.models.itemSelectionChanged.connect(self._allow)
        self.models.itemActivated.connect(self._use_model)
        self.use = button("Use this model", self._use_model, "Use it for the next feedback run.")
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
        self.runs.setColumnHidden(_FAILURES, not any(map(_failures, overview.runs)))
        self.runs.setColumnHidden(_MARKS, not any(run.marks for run in overview.runs))
        self.models.fill(
            [_model_cells(m, bool(chosen and chosen.path == m.path)) for m in overview.models]
        )
        self._runs_area.show_content(bool(overview.runs))
        self._models_area.show_content(bool(overview.models))
        self._allow()

    def _allow(self) -> None:
        set_available(self._switcher, self._experiment.lock_reason())
        set_available(self.use, "" if self.models.selectedItems() else "Select a model first.")
        run = self._selected_run()
        reason = "" if run else "Select a run first."
        set_available(self.inspect, self._experiment.lock_reason() or reason)
        failures = _failures(run) if run else []
        self.failures.setText(f"Failed in {run.title}: {listing(failures, 16)}." if run else "")
        self.failures.setVisible(bool(failures))

    def _selected_run(self) -> FileEntry | None:
        runs = self._experiment.session.overview.runs
        index = 0 if len(runs) == 1 else self.runs.currentRow()
        return runs[index] if 0 <= index < len(runs) else None

    def _inspect(self) -> None:
        if run := self._selected_run():
            self._inspector.open(run.file)

    def _inspect_unless_note(self, item: QTableWidgetItem) -> None:
        if item.column() != _NOTE:
            self._inspect()

    def _edit(self, item: QTableWidgetItem) -> None:
        path, run = self._experiment.session.overview.runs[item.row()].path, self._experiment.run
        change = (
            {"note": item.text()} if item.column() == _NOTE else {"excluded": not is_checked(item)}
        )
        if run and run.path.absolute() == path:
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
    n_marks = len(entry.marks.stretches) + len(entry.marks.channels)
    return [
        cell(entry.title, checked=not entry.excluded, tip=str(entry.path)),
        cell(entry.kind),
        cell(minutes(entry.duration)),
        _trials_cell(entry),
        cell("damaged", tip=entry.problem)
        if entry.problem
        else cell(_result(entry.run), tip=_SEEN * bool(entry.run.get("seen_in_training"))),
        cell(str(entry.run.get("note", "")), editable=True),
        cell(
            listing(_failures(entry, "{channel} at {time:.0f} s"), 2),
            tip="\n".join(_failures(entry)),
        ),
        cell(entry.marked if n_marks < 4 else f"{n_marks} marks", tip=entry.marked),
    ]


def _trials_cell(entry: FileEntry) -> QTableWidgetItem:
    if entry.kind == "listening":
        return cell("–", tip="EEG for a start without calibration. It has no trials.")
    if not entry.n_void:
        return cell(str(entry.n_trials))
    tip = (
        "A trial is void if it was broken off, or if its signal could not be decoded. It counts "
        "neither for the result nor for training."
    )
    return cell(f"{entry.n_trials}, and {entry.n_void} void", tip=tip)


def _failures(entry: FileEntry, form: str = "{channel} ({fault}) at {time:.0f} s") -> list[str]:
    """Return a phrase for each time that an electrode failed. Times count from the run's start."""
    return [form.format_map(failure) for failure in entry.run.get("electrode_failures", ())]


def _result(run: Mapping[str, Any]) -> str:
    parts = [state for state in ("aborted", "interrupted") if run.get(state)]
    if run.get("n_trials") and "hit_rate" in run:
        parts.insert(0, f"{percent(run['hit_rate'])} hits, {run['bits_per_minute']:.1f} bits/min")
    elif hits_and_misses := sum(run.get("events", {}).get(c, 0) for c in (codes.HIT, codes.MISS)):
        parts.insert(0, f"{percent(run['events'].get(codes.HIT, 0) / hits_and_misses)} hits")
    if run.get("seen_in_training"):
        parts.append("but trained on this EEG")
    return ", ".join(parts) or ("complete" if "n_trials" in run else "")


def _model_cells(entry: ModelEntry, in_use: bool) -> list[QTableWidgetItem]:
    summary = entry.summary
    verdict = entry.problem or str(summary.get("verdict", ""))
    return [
        cell(entry.path.stem + " (in use)" * in_use, tip=str(entry.path)),
        cell(summary.get("paradigm", "")),
        cell(_method(summary)),
        cell(", ".join(summary.get("classes", ()))),
        cell("–" if summary.get("accuracy") is None else percent(summary["accuracy"])),
        cell(verdict, tip=verdict),
    ]


def _method(summary: Mapping[str, Any]) -> str:
    method, n_learned = str(summary.get("method", "")), summary.get("n_learned")
    return f"{method}, learned from {n_learned} trials" if n_learned else method

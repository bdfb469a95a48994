"""One session of the study: its runs, its models, and its notes."""

from collections.abc import Iterator, Mapping
from functools import partial
from textwrap import shorten
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QPlainTextEdit, QTableWidgetItem, QTabWidget

from bcigui.analysis.skill.wording import deviations_text, figure_text, percent
from bcigui.errors import listing
from bcigui.session.files.entries import FileEntry, ModelEntry, Overview, read_overview
from bcigui.session.models.choice import open_model
from bcigui.session.study.corrections import correction_obstacle
from bcigui.session.study.groups import HIDDEN
from bcigui.session.study.table import SessionRows
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.labels import Hint, set_available
from bcigui.ui.controls.layouts import GAP, row, stack
from bcigui.ui.controls.tables import RowTable, cell, is_checked
from bcigui.ui.durations import minutes
from bcigui.ui.inspector import launcher
from bcigui.ui.results.viewer import ModelViewer
from bcigui.ui.signal import call_on
from bcigui.ui.study import forms

_RUN_COLUMNS = ("Run", "Date", "Length", "Source", "Model", "Trials", "Void", "Result", "Note")
_MODEL_COLUMNS = ("Model", "Paradigm", "Method", "Classes", "Accuracy", "Verdict")
_NOTE = _RUN_COLUMNS.index("Note")
_HINT = (
    "Untick a bad run to leave it out of training, reports and the hit rate; its files stay, and "
    "the verdict must hold with it too. Double-click under Note to write one."
)
_LONGEST_RESULT, _LONGEST_CELL = 60, 80  # characters


class SessionView(QTabWidget):
    def __init__(self, bridge: Bridge) -> None:
        super().__init__()
        self._experiment, self._inspector = bridge.experiment, bridge.inspector
        self._session: SessionRows | None = None
        self._overview = Overview()
        self.runs = RowTable("Runs", _RUN_COLUMNS, wide=_NOTE)
        self.runs.itemChanged.connect(self._edit)
        self.runs.itemDoubleClicked.connect(self._inspect_unless_note)
        self.models = RowTable("Models", _MODEL_COLUMNS, wide=5)
        self.models.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.models.itemActivated.connect(self._view_model)
        self.about, self.notes = Hint(_HINT), QPlainTextEdit()
        self.notes.setReadOnly(True)
        self.inspect = button("Inspect…", self._inspect, launcher.HELP)
        help = "Use it for the open subject's feedback, today and until a newer model is made."
        self.use = button("Use this model", self._use_model, help)
        self.view = button("View…", self._view_model, "Its verdict, its figures and its report.")
        self.move_run = button(
            "Move run…", self._move_run, "It was recorded under the wrong subject."
        )
        for title, page in (
            ("Runs", stack(self.runs, row(self.about, self.move_run, self.inspect, stretch=0))),
            ("Models", stack(self.models, row(Hint(), self.view, self.use, stretch=0))),
            ("Notes and plan", stack(self.notes)),
        ):
            page.setContentsMargins(0, GAP, 0, 0)
            self.addTab(page, title)
        call_on(self._allow, self.runs.itemSelectionChanged, self.models.itemSelectionChanged)
        call_on(self._allow, bridge.run_changed, bridge.training_changed)
        bridge.model_changed.connect(self._fill)

    def show_session(self, session: SessionRows | None) -> None:
        def show(overview: Overview) -> None:
            if session is self._session:
                self._overview = overview
                self._fill()

        is_same = session and self._session and session.path == self._session.path
        self._session = session
        self.notes.setPlainText("\n".join(_notes(session)) if session else "")
        if not is_same:
            self.runs.setCurrentCell(-1, -1)
            show(Overview())
        if session:
            self._experiment.jobs.start(partial(read_overview, session.path, session.runs), show)

    def _fill(self) -> None:
        chosen = self._experiment.model
        groups = self._experiment.design.groups
        is_hidden = bool(self._session and groups.hides(self._session.path.subject))
        self.runs.fill([_run_cells(run) for run in self._overview.runs])
        self.models.fill(
            [
                _model_cells(m, bool(chosen and chosen.path == m.path.absolute()), is_hidden)
                for m in self._overview.models
            ]
        )
        self._allow()

    def _allow(self) -> None:
        run = self._selected_run()
        no_model = "" if self.models.selectedItems() else "Select a model first."
        set_available(self.use, no_model)
        set_available(self.view, self._experiment.lock_reason() or no_model)
        reason = "" if run else "Select a run first."
        set_available(self.inspect, self._experiment.lock_reason() or reason)
        set_available(self.move_run, correction_obstacle(self._experiment) or reason)
        self.about.setText((" ".join(_findings(run)) if run else "") or _HINT)

    def _selected_run(self) -> FileEntry | None:
        runs = self._overview.runs
        index = 0 if len(runs) == 1 else self.runs.currentRow()
        return runs[index] if 0 <= index < len(runs) else None

    def _inspect(self) -> None:
        if run := self._selected_run():
            self._inspector.open(run.file)

    def _inspect_unless_note(self, item: QTableWidgetItem) -> None:
        if item.column() != _NOTE:
            self._inspect()

    def _edit(self, item: QTableWidgetItem) -> None:
        path, run = self._overview.runs[item.row()].path, self._experiment.run
        is_note = item.column() == _NOTE
        change = {"note": item.text()} if is_note else {"excluded": not is_checked(item)}
        if run and run.path.absolute() == path:
            self._experiment.messages.refuse("That run is still being recorded.")
            QTimer.singleShot(0, self._fill)
        else:
            with self._experiment.messages.refusals():
                self._experiment.session.annotate(path, change)

    def _move_run(self) -> None:
        if self._session and (run := self._selected_run()):
            forms.ask_where_to_move(self, self._experiment, self._session.path, run.path)

    def _view_model(self) -> None:
        if (session := self._session) and self.view.isEnabled():
            self._experiment.jobs.start(
                partial(open_model, self._overview.models[self.models.currentRow()].path),
                lambda model: ModelViewer(self, self._experiment, model, session.path).open(),
            )

    def _use_model(self) -> None:
        self._experiment.models.load(self._overview.models[self.models.currentRow()].path)


def _run_cells(run: FileEntry) -> list[QTableWidgetItem]:
    record, tip = run.record, "\n".join(_findings(run))
    return [
        cell(run.title, checked=not record.excluded, tip=str(run.path)),
        cell(f"{record.local_start:%Y-%m-%d %H:%M}" if record.started else ""),
        cell(minutes(run.duration)),
        cell(record.source_title[:40], tip=record.source_title),
        cell(", ".join(filter(None, (record.model_title or record.model, record.learner)))),
        cell(str(record.n_trials) if record.has_trials else "–"),
        cell(str(record.n_void) if record.has_trials else "–", tip=tip),
        cell("damaged" if run.problem else _result(run), tip=tip),
        cell(record.note, editable=True),
    ]


def _result(run: FileEntry) -> str:
    record, parts = run.record, []
    if run.said:
        parts = [shorten(run.said, _LONGEST_RESULT, placeholder=" …")]
    elif score := run.assessment:
        bits = record.bits_per_minute
        parts = [f"{percent(score.accuracy)} hits", "" if bits is None else f"{bits:.1f} bits/min"]
        parts = [figure_text(score)] if score.detections else parts
        parts += ["no proof"] if score.verdict == "no proof" else []
    if record.scored and (shown := percent(run.shown_hit_rate)):
        parts += [f"{shown} shown"]
    parts += [f"feedback: {record.feedback}"] if record.feedback else []
    parts += [f"{each.name} {each.figure}" for each in run.measures]
    troubles = {"electrodes failed": record.electrode_failures, "marked": run.marked}
    parts += [deviations_text(record.deviations), *filter(troubles.get, troubles)]
    return shorten(", ".join(filter(None, parts)), _LONGEST_CELL, placeholder=" …") or "complete"


def _findings(run: FileEntry) -> list[str]:
    """Return a sentence for each thing that the run's row has no room for."""
    record = run.record
    failures = [
        f"{name} ({fault}) at {time:.0f} s" for name, fault, time in record.electrode_failures
    ]
    sentences = (
        run.problem,
        f"Said: {run.said}." if run.said else "",
        run.verdict,
        f"Deviations: {deviations_text(record.deviations)}." if record.deviations else "",
        f"Reason: {record.departure}" if record.departure else "",
        f"Failed: {listing(failures, 16)}." if failures else "",
        f"Marked bad: {run.marked}." if run.marked else "",
        *(f"Note at {minutes(time)}: {text or '(no text)'}" for time, text in record.timed_notes),
    )
    return list(filter(None, sentences))


def _model_cells(entry: ModelEntry, in_use: bool, is_hidden: bool) -> list[QTableWidgetItem]:
    summary = dict(entry.summary)
    if is_hidden:
        summary.update(accuracy=None, verdict=HIDDEN)
    verdict, method = entry.problem or str(summary.get("verdict", "")), summary.get("method", "")
    n_learned = summary.get("n_learned")
    return [
        cell(f"{entry.path.stem} (in use)" if in_use else entry.path.stem, tip=str(entry.path)),
        cell(summary.get("paradigm", "")),
        cell(f"{method}, learned from {n_learned} trials" if n_learned else method),
        cell(", ".join(summary.get("classes", ()))),
        cell(percent(summary.get("accuracy")) or "–"),
        cell(verdict, tip=verdict),
    ]


def _notes(session: SessionRows) -> Iterator[str]:
    record = session.record
    off, log = (_list(record, key) for key in ("switched_off", "plan_log"))
    yield f"Reference: {record.get('reference') or 'not given'}"
    yield f"Ground: {record.get('ground') or 'not given'}"
    yield f"Switched off: {listing(off, 64) or 'none'}"
    yield f"\n{record.get('notes') or 'No notes.'}\n"
    for entry in (each for each in log if isinstance(each, dict)):
        what = (
            f"Step {entry['step']}, {entry.get('title')}"
            if "step" in entry
            else f"Plan {entry.get('plan')}"
        )
        deviations = [str(code) for code in _list(entry, "deviations") if code != "aborted"]
        remark = f" ({deviations_text(deviations)})" if deviations else ""
        remark += f" ({entry['reason']})" if entry.get("reason") else ""
        yield f"{str(entry.get('time'))[11:16]}  {what.strip()}: {entry.get('action')}{remark}"


def _list(record: Mapping[str, Any], key: str) -> list[Any]:
    return record[key] if isinstance(record.get(key), list) else []

"""The study at a glance: subjects × sessions, each person's course, and one session's runs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill

import numpy as np
from PyQt6.QtGui import QColor, QShowEvent
from PyQt6.QtWidgets import QAbstractItemView, QDialog, QHeaderView, QTableWidgetItem

from bcigui.analysis import figures
from bcigui.analysis.skill.assessment import Assessment
from bcigui.errors import listing
from bcigui.session.results.report import ReportRequest
from bcigui.session.study.corrections import correction_obstacle
from bcigui.session.study.export import write_csv, write_trials
from bcigui.session.study.groups import design_sentence
from bcigui.session.study.table import Cell, SessionRows, StudyTable, SubjectRows, read_study
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button, menu_button
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import (
    Banner,
    Hint,
    Label,
    Level,
    set_available,
    warnings_entry,
)
from bcigui.ui.controls.layouts import GAP, column, row, side_by_side
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.plots.curves import CurvesView
from bcigui.ui.signal import Parent, call_on
from bcigui.ui.study import forms
from bcigui.ui.study.design_editor import DesignEditor
from bcigui.ui.study.report_dialog import ComparisonForm, ReportDialog
from bcigui.ui.study.session_view import SessionView
from bcigui.ui.theme import colours

_PERSON = ("Subject", "About")
_TIP_WIDTH = 100  # characters


class StudyDialog(QDialog):
    def __init__(self, parent: Parent, bridge: Bridge) -> None:
        super().__init__(parent)
        self._experiment = experiment = bridge.experiment
        self.table = StudyTable()
        self._n_readings = 0
        self.setWindowTitle("Study")
        self.resize(1240, 700)
        self.folder, self.message, self.session = Hint(), Banner(), SessionView(bridge)
        self.problems = Banner()  # of the study's files
        help = "Open the folder of another study, or an empty one for a new study."
        self._other = button("Other study…", partial(forms.open_study, self, experiment), help)
        self._report = button("Report…", self.report, "Figures, the test and a methods paragraph.")
        self.more, more = menu_button("More", "Tables to export, and methods across subjects.")
        more.addAction("Export the runs as CSV…", partial(self._export, write_csv, ""))
        more.addAction("Export the trials as CSV…", partial(self._export, write_trials, "-trials"))
        self._compare = more.addAction("Methods across subjects…", self._compare_methods)
        close = button("Close", self.close, "Close this window.")
        self._session_card = Card("Session", self.session)
        self.open_button = button("Go to this session", self._open, "Record further runs into it.")
        help = "All of it was recorded under the wrong subject."
        self._move = button("Move session…", self._move_session, help)
        self._session_card.header.addWidget(self._move)
        self._session_card.header.addWidget(self.open_button)
        layout = column(self, margin=GAP, spacing=GAP)
        help = "Groups, sham feedback and blinding, for a controlled study."
        self._design, self.about_design = button("Design…", self._edit_design, help), Hint()
        self.unblind, menu = menu_button("Unblind", "Show groups and own results. It asks first.")
        self._unblind_one = menu.addAction("The selected subject…", self._unblind_subject)
        menu.addAction("The whole study…", partial(forms.ask_to_unblind, self, experiment))
        self.unblind.hide()
        actions = (self._report, self.unblind, self._design, self._other, self.more, close)
        layout.addWidget(row(self.folder, *actions, stretch=0))
        layout.addWidget(self.about_design)
        layout.addWidget(self.problems)
        layout.addWidget(self.message)
        layout.addLayout(side_by_side((self._build_grid(), 3), (self._build_course(), 2)), 4)
        layout.addWidget(self._session_card, 5)
        bridge.overview_changed.connect(self._read)
        bridge.plan_changed.connect(self._read)
        call_on(self._allow, bridge.run_changed, bridge.training_changed)
        bridge.message.connect(self._say)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._read()

    def _build_grid(self) -> Card:
        self.grid = RowTable("Subjects and sessions", _PERSON)
        self.grid.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.grid.currentCellChanged.connect(self._show_selection)
        self._grid_area = Placeholder("Reading the study…", self.grid)
        self._edit = button("Edit subject…", self._edit_subject, "Language, age, group and more.")
        card = Card("Hit rate in each session", self._grid_area)
        help = "Delete all that the study holds of somebody who withdraws. It asks first."
        self._remove = button("Remove subject…", self._remove_subject, help)
        card.header.addWidget(self._edit)
        card.header.addWidget(self._remove)
        self._legend = Hint("* Something deviated, such as a pause. Point at the cell to see what.")
        card.body.addWidget(self._legend)
        return card

    def _build_course(self) -> Card:
        self.course = CurvesView(
            "Hit rate over the sessions", "It shows after a feedback run.", accent=True
        )
        self.series = ComboBox("Kind of feedback", "Only like runs are joined by a line.")
        self.series.setMinimumWidth(400)
        self.series.activated.connect(self._show_course)
        self._course_card = Card("Over the days", self.course)
        self._course_card.header.addWidget(self.series)
        self.unproven = Label(role="warning", wrap=True)
        self._course_card.body.addWidget(self.unproven)
        return self._course_card

    def _read(self) -> None:
        if not self.isVisible():
            return
        self._n_readings += 1
        number, root = self._n_readings, self._experiment.session.path.root

        def show(table: StudyTable) -> None:
            if number == self._n_readings:
                self._show(table)

        self.folder.setText(str(root))
        self._experiment.jobs.start(partial(read_study, root), show)

    def _show(self, table: StudyTable) -> None:
        subject, session = self._selection()
        own = self._experiment.session.owner
        label = subject.label if subject else own.person.subject if own.person else ""
        day = session.path.session if session else own.session
        self.table = table
        width = max((len(each.sessions) for each in table.subjects), default=0)
        self.grid.blockSignals(True)
        self.grid.setColumnCount(len(_PERSON) + width)
        self.grid.setHorizontalHeaderLabels([*_PERSON, *(f"Session {n + 1}" for n in range(width))])
        if header := self.grid.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.grid.fill([_subject_cells(each, width) for each in table.subjects])
        self.grid.resizeColumnsToContents()
        self.grid.resizeRowsToContents()
        cells = (c for each in table.subjects for day in each.sessions for c in day.cells)
        self._legend.setVisible(any(each.deviations for each in cells))
        self._select(label, day)
        self.grid.blockSignals(False)
        self._grid_area.hint.setText("Nobody has been recorded yet.")
        self._grid_area.show_content(bool(table.subjects))
        self._show_problems([notice.message for notice in table.warnings])
        self.about_design.show_text(design_sentence(table.groups) if table.groups.versions else "")
        self.unblind.setVisible(table.groups.is_blind)
        self._show_selection()

    def _show_problems(self, texts: list[str]) -> None:
        more = f" There are {len(texts) - 2} more: point here." if texts[2:] else ""
        entry = warnings_entry(notice.code for notice in self.table.warnings)
        self.problems.show_message(" ".join(texts[:2]) + more, "warning", entry=entry)
        self.problems.setToolTip("\n".join(fill(text, _TIP_WIDTH) for text in texts))
        self.problems.setVisible(bool(texts))

    def _select(self, label: str, day: str) -> None:
        """Select that session, or else that subject's last one."""
        labels = [subject.label for subject in self.table.subjects]
        if labels:
            index = labels.index(label) if label in labels else 0
            days = [session.path.session for session in self.table.subjects[index].sessions]
            place = days.index(day) if day in days else len(days) - 1
            self.grid.setCurrentCell(index, len(_PERSON) + place)

    def _selection(self) -> tuple[SubjectRows | None, SessionRows | None]:
        index, day = self.grid.currentRow(), self.grid.currentColumn() - len(_PERSON)
        if not 0 <= index < len(self.table.subjects):
            return None, None
        subject = self.table.subjects[index]
        return subject, subject.sessions[day] if 0 <= day < len(subject.sessions) else None

    def _show_selection(self) -> None:
        subject, session = self._selection()
        title = f"Subject {subject.name}, session {session.name}" if subject and session else ""
        self._session_card.title.setText(title or "Select a session")
        self.session.show_session(session)
        self._course_card.title.setText(f"Subject {subject.name}" if subject else "Over the days")
        days = subject.sessions if subject else ()
        pools = sorted({each.pool for day in days for each in day.cells if each.assessment})
        self.series.clear()
        for pool in pools:
            self.series.addItem(pool.title, pool)
        if session and session.cells and session.cells[0].pool in pools:
            self.series.setCurrentIndex(pools.index(session.cells[0].pool))
        self.series.setVisible(bool(pools))
        self._show_course()
        self._allow()

    def _show_course(self) -> None:
        subject, pool = self._selection()[0], self.series.currentData()
        scores = {
            day: each.assessment
            for day, session in enumerate(subject.sessions if subject else (), 1)
            for each in session.cells
            if each.pool == pool and each.assessment
        }
        self.course.set_curves(_course(scores) if scores else None)
        self._course_card.setVisible(not (subject and self.table.groups.hides(subject.label)))
        days = [str(day) for day, score in scores.items() if score.verdict == "no proof"]
        self.unproven.setText(f"No proof of skill on day {listing(days)}: point at its cell.")
        self.unproven.setVisible(bool(days))

    def _allow(self) -> None:
        (subject, session), lock = self._selection(), self._experiment.lock_reason()
        is_open = session and session.path.folder == self._experiment.session.path.folder
        reason = (
            "This session is open." if is_open else "" if session else "Select a session first."
        )
        set_available(self.open_button, lock or reason)
        set_available(self._edit, "" if subject else "Select a subject first.")
        for control in (self._other, self._design, self.unblind, self._report):
            set_available(control, lock)
        if self._compare:
            self._compare.setEnabled(not lock)
        if self._unblind_one:
            self._unblind_one.setEnabled(bool(subject and self.table.groups.hides(subject.label)))
        busy = correction_obstacle(self._experiment)
        set_available(self._remove, busy or ("" if subject else "Select a subject first."))
        set_available(self._move, busy or ("" if session else "Select a session first."))

    def _say(self, text: str, level: Level) -> None:
        codes = self._experiment.changes.message.codes
        is_among_problems = codes and set(codes) <= {"passed_over", "misfiled"}
        if text and self.isVisible() and not is_among_problems:
            self.message.show_message(text, level, entry=warnings_entry(codes))

    def _open(self) -> None:
        if session := self._selection()[1]:
            with self._experiment.messages.refusals():
                self._experiment.open_session(session.path)

    def _edit_design(self) -> None:
        DesignEditor(self, self._experiment).open()

    def _unblind_subject(self) -> None:
        if subject := self._selection()[0]:
            forms.ask_to_unblind(self, self._experiment, subject.label)

    def _edit_subject(self) -> None:
        if subject := self._selection()[0]:
            dialog = forms.edit_subject(self, self._experiment, subject.label, subject.participant)
            dialog.accepted.connect(self._read)

    def _move_session(self) -> None:
        if session := self._selection()[1]:
            forms.ask_where_to_move(self, self._experiment, session.path)

    def _remove_subject(self) -> None:
        if subject := self._selection()[0]:
            forms.ask_to_remove(self, self._experiment, subject.label)

    def report(self) -> None:
        request = ReportRequest(self._experiment.session.path.root)
        ReportDialog(self, self._experiment, request).show()

    def _compare_methods(self) -> None:
        ComparisonForm(self, self._experiment).open()

    def _export(self, write: Callable[[StudyTable, Path], None], ending: str) -> None:
        experiment, root = self._experiment, self._experiment.session.path.root
        if path := Chooser(self, experiment.preferences, "table").new(root.name + ending):
            experiment.jobs.start(
                lambda: write(read_study(root), path),
                lambda _: experiment.messages.inform(f'Saved as "{path}".'),
            )


def _subject_cells(subject: SubjectRows, width: int) -> list[QTableWidgetItem]:
    person = subject.participant
    hand = {"left": "left-handed", "right": "right-handed"}.get(
        person.handedness, person.handedness
    )
    about = (str(person.age or ""), person.sex, hand, person.group)
    text = ", ".join(each for each in about if each not in ("", "n/a"))
    cells = [cell(subject.name), cell(text[:40], tip=text), *map(_session_cell, subject.sessions)]
    return cells + [cell("") for _ in range(width - len(subject.sessions))]


def _session_cell(session: SessionRows) -> QTableWidgetItem:
    """Give a line to each kind of feedback in the session."""
    records = [run.record for run in session.runs]
    dates = [f"{record.local_start:%Y-%m-%d}" for record in records if record.started]
    count = "1 run" if len(records) == 1 else f"{len(records)} runs"
    n_excluded = sum(record.excluded for record in records)
    count += f", {n_excluded} unticked" if n_excluded else ""
    tips = [", ".join([f"Session {session.name}", *dates[:1], count])]
    tips += [f"{each.pool.title}. {each.description}" for each in session.cells]
    origin = min((record.origin for record in records), default="")
    text = "\n".join(_line(each, session.cells) for each in session.cells) or f"{count} {origin}"
    damage = " (!)" if any(run.problem for run in session.runs) else ""
    item = cell(text.strip() + damage, tip="\n".join(fill(tip, _TIP_WIDTH) for tip in tips))
    colour = getattr(colours(), session.tone or "text")
    item.setForeground(QColor(colour))
    return item


def _line(own: Cell, cells: Sequence[Cell]) -> str:
    """Return a hit rate, with the words that tell it from the session's others."""
    parts = zip(own.pool.words, *(each.pool.words for each in cells), strict=True)
    telling = [word for word, *others in parts if set(others) != {word}]
    if all(each.pool.task != own.pool.task for each in cells if each is not own):
        telling = [word for word in telling if word == own.pool.task]  # that says enough
    telling += [own.pool.feedback] * (not own.is_blind and own.pool.feedback not in telling)
    rate = own.figure + ("*" if own.deviations else "")
    doubt = " (no proof)" if own.is_unproven else ""
    return f"{rate}{doubt} {', '.join(filter(None, [own.pool.origin, *telling]))}".strip()


def _course(scores: Mapping[int, Assessment]) -> figures.Curves:
    rows = [(s.accuracy, *s.interval, s.chance_limit, s.chance) for s in scores.values()]
    hits, low, high, limit, level = 100 * np.transpose(rows)
    return figures.Curves(
        "",
        "Session",
        "Hits (%)",
        np.array(list(scores)),
        (
            figures.Series("hits, with 95 % interval", hits, band=(low, high)),
            figures.Series("chance could reach", limit, dashed=True, band=(0 * level, limit)),
        ),
        y_range=(0, 104),
    )

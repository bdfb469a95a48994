"""The study at a glance: subjects × sessions, each person's course, and one session's runs."""

from functools import partial

import numpy as np
from PyQt6.QtGui import QColor, QShowEvent
from PyQt6.QtWidgets import QAbstractItemView, QDialog, QHeaderView, QTableWidgetItem

from bcigui.analysis import figures
from bcigui.analysis.outcome import percent
from bcigui.analysis.skill.wording import verdict_phrase, voids_sentence
from bcigui.errors import listing
from bcigui.session.study.export import write_csv
from bcigui.session.study.table import Series, SessionRows, StudyTable, SubjectRows, read_study
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.dialogs import Chooser
from bcigui.ui.controls.help import set_available, set_help, warnings_entry
from bcigui.ui.controls.inputs import ComboBox
from bcigui.ui.controls.labels import Banner, Hint, Level
from bcigui.ui.controls.layouts import GAP, column, row, side_by_side
from bcigui.ui.controls.tables import RowTable, cell
from bcigui.ui.plots.curves_view import CurvesView
from bcigui.ui.signal import Parent
from bcigui.ui.study import forms
from bcigui.ui.study.session_view import SessionView
from bcigui.ui.theme import colours

_PERSON = ("Subject", "About")


class StudyDialog(QDialog):
    def __init__(self, parent: Parent, bridge: Bridge) -> None:
        super().__init__(parent)
        self._experiment = experiment = bridge.experiment
        self.table = StudyTable()
        self._n_readings = 0
        self.setWindowTitle("Study")
        self.resize(1240, 700)
        self.folder, self.message, self.session = Hint(), Banner(), SessionView(bridge)
        help = "Open the folder of another study, or an empty one for a new study."
        self._other = button("Other study…", partial(forms.open_study, self, experiment), help)
        export = button("Export CSV…", self._export, "Save a table with a row for every run.")
        close = button("Close", self.close, "Close this window.")
        self._session_card = Card("Session", self.session)
        self.open_button = button("Go to this session", self._open, "Record further runs into it.")
        self._session_card.header.addWidget(self.open_button)
        layout = column(self, margin=GAP, spacing=GAP)
        layout.addWidget(row(self.folder, self._other, export, close, stretch=0))
        layout.addWidget(self.message)
        layout.addLayout(side_by_side((self._build_grid(), 3), (self._build_course(), 2)), 4)
        layout.addWidget(self._session_card, 5)
        bridge.overview_changed.connect(self._read)
        bridge.plan_changed.connect(self._read)
        bridge.run_changed.connect(self._allow)
        bridge.message.connect(self._say)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._read()

    def _build_grid(self) -> Card:
        self.grid = RowTable("Subjects and sessions", _PERSON)
        self.grid.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectItems)
        self.grid.currentCellChanged.connect(self._show_selection)
        self._grid_area = Placeholder("Reading the study…", self.grid)
        self._edit = button("Edit subject…", self._edit_subject, "Age, sex, handedness and group.")
        card = Card("Hit rate in each session", self._grid_area)
        card.header.addWidget(self._edit)
        return card

    def _build_course(self) -> Card:
        self.course = CurvesView("Hit rate over the days", "It shows after a feedback run.")
        self.series = ComboBox()
        self.series.setAccessibleName("Kind of feedback")
        self.series.setMinimumWidth(250)
        set_help(self.series, "Only runs of the same kind are joined by a line.")
        self.series.activated.connect(self._show_course)
        self._course_card = Card("Over the days", self.course)
        self._course_card.header.addWidget(self.series)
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
        own = self._experiment.session.origin
        label = subject.label if subject else own.person.subject if own.person else ""
        day = session.path.session if session else own.session
        self.table = table
        width = max((len(each.sessions) for each in table.subjects), default=0)
        self.grid.blockSignals(True)
        self.grid.setColumnCount(len(_PERSON) + width)
        self.grid.setHorizontalHeaderLabels([*_PERSON, *(f"Day {n + 1}" for n in range(width))])
        if header := self.grid.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.grid.fill([_subject_cells(each, width) for each in table.subjects])
        self.grid.resizeColumnsToContents()
        self._select(label, day)
        self.grid.blockSignals(False)
        self._grid_area.hint.setText("Nobody has been recorded yet.")
        self._grid_area.show_content(bool(table.subjects))
        if table.warnings:
            text = listing((notice.message for notice in table.warnings), 2)
            entry = warnings_entry(notice.code for notice in table.warnings)
            self.message.show_message(text, "warning", entry=entry)
        self._show_selection()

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
        kinds = {series for each in (subject.sessions if subject else ()) for series in each.scores}
        self.series.clear()
        for series in sorted(kinds):
            self.series.addItem(series.title, series)
        self.series.setVisible(bool(kinds))
        self._show_course()
        self._allow()

    def _show_course(self) -> None:
        subject, series = self._selection()[0], self.series.currentData()
        self.course.set_curves(_course(subject, series) if subject and series else None)

    def _allow(self) -> None:
        (subject, session), lock = self._selection(), self._experiment.lock_reason()
        is_open = session and session.path.folder == self._experiment.session.path.folder
        reason = (
            "This session is open." if is_open else "" if session else "Select a session first."
        )
        set_available(self.open_button, lock or reason)
        set_available(self._edit, "" if subject else "Select a subject first.")
        set_available(self._other, lock)

    def _say(self, text: str, level: Level) -> None:
        if text and self.isVisible():
            entry = warnings_entry(self._experiment.changes.message.codes)
            self.message.show_message(text, level, entry=entry)

    def _open(self) -> None:
        if session := self._selection()[1]:
            with self._experiment.messages.refusals():
                self._experiment.open_session(session.path)

    def _edit_subject(self) -> None:
        if subject := self._selection()[0]:
            dialog = forms.edit_subject(self, self._experiment, subject.label, subject.participant)
            dialog.accepted.connect(self._read)

    def _export(self) -> None:
        experiment, root = self._experiment, self._experiment.session.path.root
        if path := Chooser(self, experiment.preferences, "table").new(root.name):
            experiment.jobs.start(
                lambda: write_csv(read_study(root), path),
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
    """Give the hit rate of the session's main series. Simulated and replayed EEG say so."""
    dates = [f"{run.started:%Y-%m-%d}" for run in session.runs if run.started]
    count = "1 run" if len(session.runs) == 1 else f"{len(session.runs)} runs"
    lines = [", ".join([f"Session {session.name}", *dates[:1], count])]
    lines += [
        f"{series.title}: {percent(score.accuracy)} of {score.n_trials} trials, "
        f"{verdict_phrase(score)}. {voids_sentence(score)}"
        for series, score in session.scores.items()
    ]
    series, score = next(iter(session.scores.items()), (None, None))
    origins = [series.origin] if series else sorted({run.origin for run in session.runs})
    origin = origins[0] if origins else ""
    text = f"{percent(score.accuracy) if score else count} {origin}".strip()
    item = cell(
        f"{text} (!)" if any(run.problem for run in session.runs) else text, tip="\n".join(lines)
    )
    if score and not origin:
        item.setForeground(QColor(colours().good if score.above_chance else colours().text))
    else:
        item.setForeground(QColor(colours().muted))
    return item


def _course(subject: SubjectRows, series: Series) -> figures.Curves:
    scores = {
        day: session.scores[series]
        for day, session in enumerate(subject.sessions, 1)
        if series in session.scores
    }
    rows = [(s.accuracy, *s.interval, s.chance_limit, s.chance) for s in scores.values()]
    hits, low, high, limit, level = 100 * np.transpose(rows)
    return figures.Curves(
        "",
        "Day",
        "Hits (%)",
        np.array(list(scores)),
        (
            figures.Series("hits, with 95 % interval", hits, band=(low, high)),
            figures.Series("chance could reach", limit, dashed=True, band=(0 * level, limit)),
        ),
        y_range=(0, 104),
    )

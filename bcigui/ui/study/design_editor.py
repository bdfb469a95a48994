"""The dialog in which a study's design is made."""

import contextlib
from collections.abc import Sequence
from dataclasses import fields

from PyQt6.QtWidgets import QHeaderView, QLineEdit, QTableWidget, QWidget

from bcigui.errors import BciguiError
from bcigui.paradigms.design import FEEDBACK, Design, DesignSettings, Group
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.session.experiment import Experiment
from bcigui.session.study import steps
from bcigui.session.study.groups import design_sentence
from bcigui.storage.plan_file import keep_plan, load_plan, plan_files
from bcigui.storage.study.design_file import load_design
from bcigui.storage.study.sessions import name_in
from bcigui.training.methods.catalogue import check_plan
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.dialogs import Chooser, FormDialog, confirm
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import Hint, Label, plain_tip, set_available
from bcigui.ui.controls.layouts import fill_column, fill_row, row
from bcigui.ui.signal import Parent
from bcigui.ui.study.plan_editor import PlanEditor

_PLANS = ("first-day", "later-day")
_USUAL = (Group("real", _PLANS), Group("sham", _PLANS, ("sham",)))
_FIXED = "Subjects are enrolled, so this can no longer be changed."
_FEEDBACK = dict(zip(FEEDBACK, ("real feedback", "sham feedback", "no feedback"), strict=True))


class GroupTable(QTableWidget):
    """A column for each group: its name, and below it each session's plan and feedback."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Groups and their sessions")
        self.names: list[QLineEdit] = []
        self.cells: list[list[tuple[ComboBox, ComboBox]]] = []  # by group, then by session
        if (header := self.horizontalHeader()) is not None:  # without columns it is false
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
            header.setMinimumSectionSize(290)
            header.hide()

    def rows(self) -> list[tuple[str, list[str], list[str]]]:
        return [
            (
                name.text().strip(),
                [a.currentData() for a, _ in own],
                [b.currentData() for _, b in own],
            )
            for name, own in zip(self.names, self.cells, strict=True)
        ]

    def show_rows(
        self,
        rows: Sequence[tuple[str, Sequence[str], Sequence[str]]],
        n: int,
        plans: dict[str, str],
    ) -> None:
        self.clear()
        self.setColumnCount(len(rows))
        self.setRowCount(1 + n)
        self.setVerticalHeaderLabels(["Group", *(f"Session {k + 1}" for k in range(n))])
        self.names, self.cells = [QLineEdit(name) for name, _, _ in rows], [[] for _ in rows]
        for place, (_, own_plans, kinds) in enumerate(rows):
            self.names[place].setAccessibleName(f"Name of group {place + 1}")
            self.setCellWidget(0, place, _padded(self.names[place]))
            for k in range(n):
                pair = tuple(
                    ComboBox(f"{what} of group {place + 1} in session {k + 1}")
                    for what in ("Plan", "Feedback")
                )
                pair[0].set_choices(plans, own_plans[min(k, len(own_plans) - 1)])
                pair[1].set_choices(_FEEDBACK, kinds[min(k, len(kinds) - 1)])
                self.cells[place].append((pair[0], pair[1]))
                self.setCellWidget(1 + k, place, _padded(*pair))
        for index in range(1 + n):
            self.setRowHeight(index, 38)


def _padded(*widgets: QWidget) -> QWidget:
    cell = row(*widgets)
    cell.setContentsMargins(3, 2, 3, 2)
    return cell


class DesignEditor(FormDialog):
    def __init__(self, parent: Parent, experiment: Experiment) -> None:
        self._experiment, self._root = experiment, experiment.session.path.root
        experiment.design.reload()
        self._before, groups = experiment.design.design, experiment.design.groups
        self._plans: dict[str, SessionPlan] = {}
        for path in plan_files(self._root):
            with contextlib.suppress(BciguiError):  # the list of plans shows it as damaged
                self._plans.setdefault(path.stem, load_plan(path))
        self._blocks: tuple[int, ...] = ()
        self._pilots: tuple[str, ...] = ()
        self.settings, self.table = SettingsForm(DesignSettings(blind=True)), GroupTable()
        self.strata, self.pilots = QLineEdit(), Label(wrap=True)
        self.strata.setPlaceholderText("none, or like sex: female, male")
        more, body = Form(), QWidget()
        more.add_row("Strata", self.strata, "Groups are balanced within each. Separate two by ;.")
        help = "Feedback runs that drive the sham until somebody has had real feedback."
        choose = button("Choose…", self._choose_pilots, help)
        more.add_row("Pilot runs", row(self.pilots, choose, stretch=0), help)
        left = QWidget()
        left.setFixedWidth(400)
        fill_column(left, self.settings, more).addStretch()
        self.add = button("Add a group", lambda: self._change_groups(1), "One more column.")
        self.remove = button("Remove the last", lambda: self._change_groups(-1), "One fewer.")
        new_plan = button("New plan…", self._new_plan, "Make a plan, to choose it here.")
        load = button("Open a file…", self._open, "Take all of this from a design file.")
        actions = row(self.add, self.remove, new_plan, load)
        fill_row(body, left, (fill_column(None, (self.table, 1), actions), 1), spacing=16)
        state = Hint(design_sentence(groups) if groups.versions else "")
        super().__init__(parent, "The study's design", (body, state), self._keep)
        self.resize(1160, 480)
        self._is_fixed = bool(groups.allocations)
        self._show(self._before)
        self.problem.show_text(experiment.design.problem)
        self.settings.changed.connect(lambda: self._change_groups(0))

    def value(self) -> Design:
        groups = tuple(
            Group(name, _without_repeats(plans), _without_repeats(kinds))
            for name, plans, kinds in self.table.rows()
        )
        return Design(
            **vars(self.settings.value()),
            groups=groups,
            plans={name: self._plans[name] for group in groups for name in group.plans},
            strata=_strata(self.strata.text()),
            blocks=self._blocks,
            pilots=self._pilots,
        )

    def _show(self, design: Design | None) -> None:
        if design:
            own = {field.name: getattr(design, field.name) for field in fields(DesignSettings)}
            self.settings.set_value(DesignSettings(**own))
            self.strata.setText("; ".join(f"{k}: {', '.join(v)}" for k, v in design.strata.items()))
            self._plans |= design.plans
            self._blocks, self._pilots = design.blocks, design.pilots
        self._show_groups(
            [(g.name, g.plans, g.feedback) for g in (design.groups if design else _USUAL)]
        )
        self._show_pilots()

    def _show_groups(self, rows: Sequence[tuple[str, Sequence[str], Sequence[str]]]) -> None:
        names = [plan.name for plan in self._plans.values()]
        titles = {
            stem: plan.name if names.count(plan.name) == 1 else f"{plan.name} ({stem})"
            for stem, plan in self._plans.items()
        }
        self.table.show_rows(rows, self.settings.value().sessions, titles)
        fixed = [self.settings.control(name) for name in ("blind", "outcome", "scored")]
        for control in (*fixed, self.strata, self.add, self.remove, *self.table.names):
            set_available(control, _FIXED if self._is_fixed else "")

    def _change_groups(self, by: int) -> None:
        rows = self.table.rows()
        if by or len(rows[0][1]) != self.settings.value().sessions:
            rows += [(f"group {len(rows) + 1}", *rows[0][1:])] * (by > 0)
            self._blocks = () if by else self._blocks
            self._show_groups(rows[: max(1, len(rows) - (by < 0))])

    def _new_plan(self) -> None:
        def keep(plan: SessionPlan) -> None:
            self._plans[keep_plan(check_plan(plan), self._root).stem] = plan
            self._show_groups(self.table.rows())

        PlanEditor(self, self._experiment, None, keep).open()

    def _open(self) -> None:
        if path := Chooser(self, self._experiment.preferences, "design").one():
            try:
                self._show(load_design(path, self._root))
                self.problem.hide()
            except BciguiError as error:
                self.problem.show_text(str(error))

    def _choose_pilots(self) -> None:
        """Choosing none takes them away."""
        paths = Chooser(self, self._experiment.preferences, "recording").several()
        if paths or (
            self._pilots and confirm(self, "Use no pilot run?", "", "Use none", "Keep them")
        ):
            self._pilots = tuple(name_in(self._root, path) for path in paths)
            self._show_pilots()

    def _show_pilots(self) -> None:
        self.pilots.setText(f"{len(self._pilots)} chosen" if self._pilots else "none")
        self.pilots.setToolTip(plain_tip("\n".join(self._pilots)))

    def _keep(self) -> None:
        if reason := steps.plan_lock(self._experiment):
            raise BciguiError(reason)
        self._experiment.design.keep(self.value(), self._before)


def _without_repeats(items: Sequence[str]) -> tuple[str, ...]:
    """In a design's lists, the last one repeats."""
    return _without_repeats(items[:-1]) if items[-2:-1] == items[-1:] else tuple(items)


def _strata(text: str) -> dict[str, tuple[str, ...]]:
    parts = [part.partition(":") for part in text.split(";") if part.strip()]
    if not all(colon for _, colon, _ in parts):
        raise BciguiError("Write the strata like this: sex: female, male; site: north, south")
    return {
        name.strip().casefold(): tuple(level.strip() for level in levels.split(","))
        for name, _, levels in parts
    }

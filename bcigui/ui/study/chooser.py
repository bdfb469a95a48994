"""Who is under the cap, in which session, and by which plan. It stands beside the tabs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from bcigui.errors import BciguiError
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.session.study import steps
from bcigui.storage.plan_file import as_toml, load_plan, plan_files
from bcigui.storage.study.sessions import next_session
from bcigui.ui.bridge import Bridge
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.forms import ComboBox
from bcigui.ui.controls.labels import set_available
from bcigui.ui.controls.layouts import GAP, fill_column, row
from bcigui.ui.signal import call_on
from bcigui.ui.study import forms

Entry = tuple[str, Callable[[], object]]  # a caption, and what choosing it does


class _Menu(ComboBox):
    """Shows the present state. Its other entries are listed only as it opens."""

    def __init__(
        self, name: str, help: str, width: int, entries: Callable[[], list[Entry]]
    ) -> None:
        super().__init__(name, help)
        self.setFixedWidth(width)
        self._entries, self._state = entries, ""

    def show_state(self, caption: str) -> None:
        self._state = caption
        self.clear()
        self.addItem(caption)

    def list_entries(self) -> None:
        self.clear()
        for caption, call in self._entries():
            self.addItem(caption, call)
        self.setCurrentIndex(max(0, self.findText(self._state)))
        if view := self.view():
            view.setMinimumWidth(view.sizeHintForColumn(0) + 24)

    def showPopup(self) -> None:
        self.list_entries()
        super().showPopup()


class SessionChooser(QWidget):
    def __init__(self, bridge: Bridge, show_study: Callable[[], object]) -> None:
        super().__init__()
        self._experiment = bridge.experiment
        help = "Who is under the cap. They get their own model, and on a later day a new session."
        self.subject = _Menu("Subject", help, 140, self._subjects)
        self.session = _Menu("Session", "One sitting under the cap.", 160, self._sessions)
        help = "The steps of the session, which the blue button then walks through."
        self.plan = _Menu("Plan", help, 170, self._plans)
        edit = partial(forms.edit_session, self, bridge.experiment)
        self.notes = button("Notes…", edit, "Notes on this session, its reference and its ground.")
        self.study = button("Study…", show_study, "All subjects, sessions, runs and models.")
        menus = (self.subject, self.session, self.plan)
        layout = fill_column(self, row(*menus, self.notes, self.study))
        layout.setContentsMargins(0, 0, GAP, 4)
        for menu in menus:
            menu.activated.connect(partial(self._choose, menu))
        call_on(self._show, bridge.overview_changed, bridge.roster_changed, bridge.plan_changed)
        call_on(self._allow, bridge.run_changed, bridge.training_changed)
        self._show()

    def _choose(self, menu: _Menu) -> None:
        if call := menu.currentData():
            with self._experiment.messages.refusals():
                call()
        self._show()

    def _subjects(self) -> list[Entry]:
        experiment, own = self._experiment, self._experiment.session.person.subject
        names = {**experiment.roster.subjects, own: self._subject_name}
        return [
            *(
                (
                    f"Subject {name}",
                    str if label == own else partial(experiment.open_subject, name),
                )
                for label, name in names.items()
            ),
            ("New subject…", partial(forms.ask_for_new_subject, self, experiment)),
        ]

    def _sessions(self) -> list[Entry]:
        experiment, own = self._experiment, self._experiment.session.path
        new = next_session(own)
        paths = {path.folder: path for path in (*experiment.roster.sessions, new)}
        entries: dict[Path, Entry] = {
            folder: (f"Session {path.session}", partial(experiment.open_session, path))
            for folder, path in paths.items()
        }
        entries[new.folder] = (f"Session {new.session} (new)", experiment.open_next_session)
        return list((entries | {own.folder: (self._session_caption, str)}).values())

    def _plans(self) -> list[Entry]:
        from bcigui.ui.study.plan_editor import PlanEditor

        experiment, own = self._experiment, self._experiment.progress.plan
        root = experiment.session.path.root
        plans: dict[str, Entry] = {own.name: (own.name, str)} if own else {}
        for path in plan_files(root):
            try:
                plan = load_plan(path)
            except BciguiError as error:
                caption = f"{path.name} (damaged)"
                plans[caption] = (caption, partial(experiment.messages.refuse, str(error)))
                continue
            # The study's own plan hides a namesake that is shipped, but no other file of the study.
            is_hidden = plan.name in plans and not path.is_relative_to(root)
            if not is_hidden and not (own and as_toml(plan) == as_toml(own)):
                caption = f"{plan.name} ({path.name})" if plan.name in plans else plan.name
                plans[caption] = (caption, partial(self._choose_plan, plan))
        return [
            ("No plan", partial(self._choose_plan, None) if own else str),
            *plans.values(),
            (
                "Edit this plan…" if own else "New plan…",
                lambda: PlanEditor(
                    self, experiment, own, partial(self._choose_plan, edited=own)
                ).open(),
            ),
        ]

    def _choose_plan(self, plan: SessionPlan | None, edited: SessionPlan | None = None) -> None:
        steps.choose_plan(self._experiment, plan)
        forms.ask_to_share_plan(self, self._experiment, edited)

    @property
    def _subject_name(self) -> str:
        session = self._experiment.session
        return self._experiment.roster.subjects.get(session.person.subject, session.path.subject)

    @property
    def _session_caption(self) -> str:
        session = self._experiment.session
        is_new = not (session.overview.runs or session.overview.models)
        return f"Session {session.path.session}{' (new)' if is_new else ''}"

    def _show(self) -> None:
        plan = self._experiment.progress.plan
        self.subject.show_state(f"Subject {self._subject_name}")
        self.session.show_state(self._session_caption)
        self.plan.show_state(plan.name if plan else "No plan")
        self._allow()

    def _allow(self) -> None:
        for control in (self.subject, self.session, self.notes):
            set_available(control, self._experiment.lock_reason())
        set_available(self.plan, steps.choice_lock(self._experiment))

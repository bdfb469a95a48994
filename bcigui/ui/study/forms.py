"""The small dialogs that describe or correct a subject or a session, or open another study."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLineEdit, QMessageBox, QWidget

from bcigui.errors import BciguiError, listing
from bcigui.paradigms.session_plan import SessionPlan
from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import read_entry
from bcigui.session.study import steps
from bcigui.session.study.moves import move_runs
from bcigui.session.study.removal import belongings, next_code, remove_subject
from bcigui.session.study.roster import session_of_the_day
from bcigui.session.study.table import list_subjects
from bcigui.settings import describe
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.language_file import language_names, load_language
from bcigui.storage.study.participants import Participant, change_participant
from bcigui.storage.study.sessions import next_session, session_at
from bcigui.ui.controls.dialogs import FormDialog, choose_folder, confirm, message_box
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import fill_column
from bcigui.ui.signal import Parent

_STAYS = (
    "bcigui cannot remove exported tables and reports, backups, a sync program's earlier versions, "
    "what has been moved to another subject, or another subject's model that was made from their "
    "EEG."
)
_FOR_GOOD = "The study's design allocates this subject to a group. That cannot be repeated."
_DESIGN = "For groups with different plans, make a design under Study…."
_ALLOCATED = "Their code, date, stratum and group stay with the design, so that it stays balanced. "
_OPTIONAL = "The rest is optional. It is kept in the study's participants.tsv."


def ask_for_new_subject(parent: QWidget, experiment: Experiment) -> None:
    code, top = QLineEdit(next_code(experiment.session.path.root)), Form()
    top.add_row("Code", code, "A code for the person, such as 01. Not their name.")
    language = _language_row(top, experiment, experiment.preferences.get("language", "en"))
    experiment.design.reload()
    form, strata = _participant_form(experiment, Participant()), StrataForm(experiment)
    widgets: list[QWidget] = [
        top,
        Hint(f"Use a code, and not the person's name. {_OPTIONAL}"),
        form,
    ]
    has_design = bool(experiment.design.design)

    def add() -> None:
        load_language(language.currentData(), experiment.session.path.root)
        experiment.add_subject(code.text(), form.value(), strata.value() if has_design else None)
        experiment.roster.set_language(code.text().strip(), language.currentData())

    dialog = FormDialog(parent, "New subject", widgets + [strata] * has_design, add)
    code.selectAll()
    dialog.open()


class StrataForm(QWidget):
    """What the design must know of a subject before it allocates them."""

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        design, form = experiment.design.design, Form()
        self.boxes: dict[str, ComboBox] = {}
        for name, levels in design.strata.items() if design else ():
            self.boxes[name] = box = ComboBox()
            box.set_choices({"": "choose…", **{level: level for level in levels}})
            form.add_row(f"Stratum: {name}", box, "The groups are balanced within each level.")
        fill_column(self, Hint(_FOR_GOOD), form)

    def value(self) -> dict[str, str]:
        if lacking := [name for name, box in self.boxes.items() if not box.currentData()]:
            raise BciguiError(f"Choose the subject's {listing(lacking)}: the allocation needs it.")
        return {name: box.currentData() for name, box in self.boxes.items()}


def ask_to_enrol(parent: QWidget, experiment: Experiment) -> None:
    strata, path = StrataForm(experiment), experiment.session.path
    title = f"Enrol subject {path.subject}"
    FormDialog(
        parent, title, (strata,), lambda: experiment.design.enrol(path, strata.value())
    ).open()


def _language_row(form: Form, experiment: Experiment, chosen: str) -> ComboBox:
    box = ComboBox()
    box.set_choices(language_names(experiment.session.path.root), chosen)
    form.add_row("Language", box, "Of all that the stage says to this subject.")
    return box


def _participant_form(
    experiment: Experiment, participant: Participant
) -> SettingsForm[Participant]:
    """Under a design, the group is nobody's to type."""
    names = [
        name for name in describe(participant) if name != "group" or not experiment.design.groups
    ]
    return SettingsForm(participant, names)


def ask_to_unblind(parent: QWidget, experiment: Experiment, label: str = "") -> None:
    whom = f"subject {label}" if label else "the whole study"
    more = (
        f"{'Their group' if label else 'Every group'} and own results will show from now on. It "
        "cannot be taken back, and is recorded with today's date."
    )
    if confirm(parent, f"Unblind {whom}?", more, "Unblind", "Stay blind"):
        with experiment.messages.refusals():
            experiment.design.unblind(label)


def ask_to_share_plan(
    parent: Parent, experiment: Experiment, edited: SessionPlan | None = None
) -> None:
    """The session has just been given a plan, or none. Ask whether that is for everyone."""
    plan = experiment.progress.plan
    if experiment.progress.is_usual(plan):
        return
    days = (
        "every new subject's first day"
        if experiment.progress.kind_of_day == "first_plan"
        else "every subject's later days"
    )
    what = f'"{plan.name}"' if plan else "no plan"
    box = message_box(parent, QMessageBox.Icon.Question, f"Use {what} on {days} too?", _DESIGN)
    everyone = box.addButton("For everyone", QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton("This session only", QMessageBox.ButtonRole.RejectRole))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def answered() -> None:
        with experiment.messages.refusals():
            steps.share_plan(experiment, box.clickedButton() is everyone, edited)

    box.finished.connect(answered)
    box.open()


def edit_subject(
    parent: QWidget, experiment: Experiment, label: str, participant: Participant
) -> FormDialog:
    form, root = _participant_form(experiment, participant), experiment.session.path.root
    before = "en"
    with experiment.messages.refusals():
        before = experiment.roster.language_of(label)
    language = _language_row(top := Form(), experiment, before)

    def keep() -> None:
        if language.currentData() != before:
            experiment.roster.set_language(label, language.currentData())
        change_participant(root, label, form.value(), participant)

    dialog = FormDialog(parent, f"Subject {label}", (top, form), keep)
    dialog.open()
    return dialog


def edit_session(parent: QWidget, experiment: Experiment) -> None:
    session = experiment.session
    session.reload()
    form = SettingsForm(before := session.details)
    title = f"Subject {session.path.subject}, session {session.path.session}"
    FormDialog(parent, title, (form,), lambda: session.describe(form.value(), before)).open()


def ask_where_to_move(
    parent: QWidget, experiment: Experiment, source: SessionPath, run: Path | None = None
) -> None:
    """Ask whose a `run` really is, or else the whole session."""
    subject, session, form = ComboBox(), QLineEdit(), Form()
    subject.setEditable(True)
    names = list_subjects(source.root)
    subject.addItems([name for label, name in names.items() if label != source.subject])
    form.add_row("To subject", subject, "Who was really under the cap. Type a code for a new one.")
    form.add_row("Session", session, "One of that subject's sessions, or a new one.")

    time = read_entry(run).record.local_start if run else None

    def target() -> SessionPath:
        return SessionPath(source.root, subject.currentText().strip(), session.text().strip())

    def suggest(name: str) -> None:
        if name.strip().removeprefix("sub-"):
            session.setText(session_of_the_day(SessionPath(source.root, name, "01"), time).session)

    subject.currentTextChanged.connect(suggest)
    suggest(subject.currentText())
    what = f'"{run.name}" gets' if run else "Its runs, models and notes get"
    hint = Hint(
        f"{what} the new subject's name. A model that was made from this EEG will say whose it is."
    )
    title = (
        f"Move {'a run' if run else 'all'} of subject {source.subject}, session {source.session}"
    )
    FormDialog(
        parent, title, (form, hint), lambda: move_runs(experiment, source, target(), run)
    ).open()


def ask_to_remove(parent: QWidget, experiment: Experiment, label: str) -> None:
    with experiment.messages.refusals():
        theirs = belongings(experiment.session.path.root, label)
        goes = "\n".join(f"•  {line}" for line in theirs.lines)
        stays = f"Yours to delete: {listing(theirs.others)}. " if theirs.others else ""
        stays += _ALLOCATED if label in experiment.design.groups.allocations else ""
        more = f"This is deleted, and cannot be brought back:\n\n{goes}\n\n{stays}{_STAYS}"
        if confirm(parent, f"Remove subject {label} from the study?", more, "Remove", "Keep"):
            remove_subject(experiment, theirs)


def open_study(parent: QWidget, experiment: Experiment) -> None:
    """Ask for a folder: a study, one of its sessions, or an empty one for a new study."""
    if folder := choose_folder(parent, experiment.session.path.root):
        with experiment.messages.refusals():
            path = session_at(folder)
            is_root = path.root == folder.absolute()
            experiment.open_session(next_session(path) if is_root else path)

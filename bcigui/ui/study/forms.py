"""The small dialogs that describe or correct a subject or a session, or open another study."""

from pathlib import Path

from PyQt6.QtWidgets import QLineEdit, QWidget

from bcigui.errors import listing
from bcigui.session.experiment import Experiment
from bcigui.session.files.entries import read_entry
from bcigui.session.study.moves import move_runs
from bcigui.session.study.removal import belongings, next_code, remove_subject
from bcigui.session.study.roster import session_of_the_day
from bcigui.session.study.table import list_subjects
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.participants import Participant, change_participant
from bcigui.storage.study.sessions import next_session, session_at
from bcigui.ui.controls.dialogs import FormDialog, choose_folder, confirm
from bcigui.ui.controls.forms import ComboBox, Form, SettingsForm
from bcigui.ui.controls.labels import Hint

_STAYS = (
    "bcigui cannot remove exported tables and reports, backups, a sync program's earlier versions, "
    "what has been moved to another subject, or another subject's model that was made from their "
    "EEG."
)
_OPTIONAL = "The rest is optional. It is kept in the study's participants.tsv."


def ask_for_new_subject(parent: QWidget, experiment: Experiment) -> None:
    code, top = QLineEdit(next_code(experiment.session.path.root)), Form()
    top.add_row("Code", code, "A code for the person, such as 01. Not their name.")
    form = SettingsForm(Participant())
    dialog = FormDialog(
        parent,
        "New subject",
        (top, Hint(f"Use a code, and not the person's name. {_OPTIONAL}"), form),
        lambda: experiment.add_subject(code.text(), form.value()),
    )
    code.selectAll()
    dialog.open()


def edit_subject(
    parent: QWidget, experiment: Experiment, label: str, participant: Participant
) -> FormDialog:
    form, root = SettingsForm(participant), experiment.session.path.root
    dialog = FormDialog(
        parent,
        f"Subject {label}",
        (form,),
        lambda: change_participant(root, label, form.value(), participant),
    )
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

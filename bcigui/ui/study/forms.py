"""The small dialogs for a subject and for a session, and the way to another study."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from bcigui.session.experiment import Experiment
from bcigui.storage.study.participants import Participant, save_participant
from bcigui.storage.study.sessions import next_session, session_at
from bcigui.ui.controls.dialogs import FormDialog, choose_folder
from bcigui.ui.controls.forms import Form, SettingsForm
from bcigui.ui.controls.labels import Hint

_OPTIONAL = "The rest is optional. It is kept in the study's participants.tsv."


def ask_for_new_subject(parent: QWidget, experiment: Experiment) -> None:
    numbers = [int(n) for n in experiment.roster.subjects if n.isascii() and n.isdigit()]
    code, top = QLineEdit(f"{max(numbers, default=0) + 1:02d}"), Form()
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
        parent, f"Subject {label}", (form,), lambda: save_participant(root, label, form.value())
    )
    dialog.open()
    return dialog


def edit_session(parent: QWidget, experiment: Experiment) -> None:
    session = experiment.session
    form = SettingsForm(session.details)
    title = f"Subject {session.path.subject}, session {session.path.session}"
    FormDialog(parent, title, (form,), lambda: session.describe(form.value())).open()


def open_study(parent: QWidget, experiment: Experiment) -> None:
    """Ask for a folder: a study, one of its sessions, or an empty one for a new study."""
    if folder := choose_folder(parent, experiment.session.path.root):
        with experiment.messages.refusals():
            path = session_at(folder)
            is_root = path.root == folder.absolute()
            experiment.open_session(next_session(path) if is_root else path)

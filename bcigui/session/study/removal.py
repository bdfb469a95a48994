"""Removes a subject who withdraws, with all that the study holds of them."""

import contextlib
import datetime
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.session.experiment import Experiment
from bcigui.session.study.corrections import correction_obstacle, then_reopening
from bcigui.session.study.table import list_subjects
from bcigui.storage.atomic import writing
from bcigui.storage.bids.own_sidecar import check_finished
from bcigui.storage.bids.paths import EXTRAS, SessionPath
from bcigui.storage.kept_results import KeptResults
from bcigui.storage.model_file import SUFFIX
from bcigui.storage.recording.journal import run_of
from bcigui.storage.study.participants import list_participant, unlist_participant
from bcigui.storage.study.people import RECORDING_NAME
from bcigui.storage.study.sessions import (
    file_named,
    name_in,
    read_record,
    removed_subjects,
    study_file,
    subject_file,
    update_record,
)
from bcigui.storage.study.survey import is_folder_of


@dataclass(frozen=True)
class Belongings:
    """All that a study holds of one subject."""

    label: str
    paths: tuple[Path, ...]  # folders, and perhaps a file of own words
    lines: tuple[str, ...]  # the same in words, for the confirmation
    others: tuple[str, ...]  # what is named after them elsewhere in the study; it is the lab's


def belongings(root: Path, label: str) -> Belongings:
    everyone = (folder for top in (root, root / EXTRAS) for folder in sorted(top.glob("sub-*/")))
    folders = [folder for folder in everyone if is_folder_of(folder, label)]
    inside = [each for folder in folders for each in folder.rglob("*")]
    if link := next((f for f in (*folders, *inside) if f.is_symlink() and f.is_dir()), None):
        raise BciguiError(
            f'"{link}" is a link to "{link.resolve()}". Delete that folder and the link first.'
        )
    names = [file.name for file in inside if file.is_file()]
    counts = {
        "recordings": sum(bool(RECORDING_NAME.fullmatch(name)) for name in names),
        "models": sum(name.endswith(SUFFIX) for name in names),
        "traces": sum(name.endswith("_outputs.tsv") for name in names),
        "files in all": len(names),
    }
    words = {each: _own_words(root, each) for each in list_subjects(root)}
    own = words.pop(label, None)
    paths = [*folders, *([own] if own and own not in words.values() else [])]
    lines = [
        ", ".join(f"{what}: {count}" for what, count in counts.items()).capitalize(),
        *(name_in(root, path) for path in paths),
        "Their row in participants.tsv",
    ]
    return Belongings(label, tuple(paths), tuple(lines), tuple(_elsewhere(root, label, paths)))


def _elsewhere(root: Path, label: str, known: list[Path]) -> Iterator[str]:
    pattern = re.compile(rf"(?<![a-z0-9])sub-{re.escape(label)}(?![a-z0-9])", re.IGNORECASE)
    for top, folders, files in os.walk(root):
        named = sorted(filter(pattern.search, folders + files))
        yield from (name_in(root, Path(top, n)) for n in named if Path(top, n) not in known)
        folders[:] = sorted(name for name in folders if name not in named and name[0] != ".")


def remove_subject(experiment: Experiment, confirmed: Belongings) -> None:
    """Delete a subject's files. Their row goes last, so an interruption leaves them listed."""
    root, label = experiment.session.path.root, confirmed.label
    if reason := correction_obstacle(experiment):
        raise BciguiError(reason)
    if belongings(root, label) != confirmed:
        raise BciguiError(
            f"The files of subject {label} have changed meanwhile. Nothing was removed."
        )
    for journal in root.glob(f"sub-{label}/ses-*/eeg/.*.journal"):
        check_finished(run_of(journal))
    list_participant(root, label)  # so a table that cannot be changed stops it before it begins
    today = {"subject": label, "date": datetime.date.today().isoformat()}
    update_record(
        study_file(root),
        lambda study: {"removed": [*(e for e in study.get("removed", ()) if e != today), today]},
    )
    with then_reopening(experiment):
        for path in confirmed.paths[::-1]:
            with writing(path):
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        KeptResults(root, label).forget()
        unlist_participant(root, label)
    message = f"Subject {label} is removed from the study."
    if label == experiment.session.person.subject:  # the next run must not go to somebody else
        experiment.open_subject(code := next_code(root))
        message += f" A new subject, {code}, is open now. Choose who is under the cap."
    experiment.messages.inform(message)


def next_code(root: Path) -> str:
    """Return a code for a new subject, which nobody has had: not even one who was removed."""
    labels = [*list_subjects(root), *removed_subjects(root)]
    return f"{max((int(n) for n in labels if n.isascii() and n.isdigit()), default=0) + 1:02d}"


def _own_words(root: Path, label: str) -> Path | None:
    """Return a subject's file of own words, if it lies in the study."""
    with contextlib.suppress(BciguiError):
        name = str(read_record(subject_file(SessionPath(root, label, "01"))).get("own_words") or "")
        file = file_named(root, name).resolve()
        if file.is_file() and file.is_relative_to(root.resolve()):
            return root / file.relative_to(root.resolve())
    return None

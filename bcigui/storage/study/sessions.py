"""The sessions of a study, their models, and the small JSON files that keep its settings."""

import contextlib
import functools
import json
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import cure_for, editing, retry_if_locked, write_atomically
from bcigui.storage.bids.paths import EXTRAS, SessionPath, describe_dataset, json_bytes, study_of
from bcigui.storage.model_file import SUFFIX
from bcigui.storage.study.participants import Participant, list_participant
from bcigui.storage.study.people import LABEL_RULE, is_label, store_study_id
from bcigui.storage.text import check_rewritable, read_text

FORMAT = 1
MODEL_NAME = re.compile(rf"model-\d+\{SUFFIX}")

Record = dict[str, Any]


def prepare_study(session_path: SessionPath, new: Participant | None = None) -> None:
    """Write what is missing at the top of the study's folder, and list the subject.

    A subject who is given as `new` must not be listed yet.
    """
    describe_dataset(session_path)
    store_study_id(session_path.root)
    list_participant(session_path.root, session_path.subject_label, new)


def extras_folder(session_path: SessionPath) -> Path:
    """Return the folder of a session's models, outputs and reports."""
    return session_path.root / EXTRAS / session_path.folder.parent.relative_to(session_path.root)


def list_models(session_path: SessionPath) -> list[Path]:
    """Return a session's models, oldest first. An empty file only reserves a model's name."""
    return sorted(filter(os.path.getsize, _model_files(session_path)), key=_number)


def claim_model_path(session_path: SessionPath) -> Path:
    """Create the session's next model file, empty, so that no other instance takes its name."""
    number = max(map(_number, _model_files(session_path)), default=0)
    while True:
        number += 1
        path = extras_folder(session_path) / f"model-{number:02d}{SUFFIX}"
        try:
            if retry_if_locked(functools.partial(_create, path)):
                return path
        except OSError as error:
            raise BciguiError(
                f'"{path.parent}" cannot be written to: {error.strerror}. {cure_for(error)}'
            ) from error


def list_sessions(root: Path, subject: str = "*") -> list[SessionPath]:
    """Return the sessions of a study, or of the subject with that label, in order of name."""
    folders = [f for top in (root, root / EXTRAS) for f in top.glob(f"sub-{subject}/ses-*/")]
    names = {(folder.parent.name[4:], folder.name[4:]) for folder in folders}
    ordered = sorted(names, key=lambda pair: [natural_order(name) for name in pair])
    return [SessionPath(root, *pair) for pair in ordered if all(map(is_label, pair))]


def natural_order(name: str) -> str:
    """Return a key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda match: match[0].zfill(20), name.casefold())


def is_used(session_path: SessionPath) -> bool:
    """Say whether a session holds a run, a form's answers or a model."""
    folder = session_path.folder
    files = (folder.glob("sub-*_eeg.*"), folder.with_name("beh").glob("sub-*_beh.*"))
    return any(map(any, files)) or bool(_model_files(session_path))


def next_session(session_path: SessionPath) -> SessionPath:
    """Return the subject's first numbered session after those that have been used."""
    sessions = list_sessions(session_path.root, session_path.subject_label)
    taken = [each.session for each in sessions if is_used(each)]
    number = max((int(name) for name in taken if name.isascii() and name.isdigit()), default=0)
    return replace(session_path, session=f"{max(number, len(taken)) + 1:02d}")


def session_number(session_path: SessionPath) -> int:
    """Return which of the subject's sessions it is, from 1: by its name, or else by its place."""
    label = session_path.session_label
    if label.isdigit() and 0 < int(label) < 1000:
        return int(label)
    others = list_sessions(session_path.root, session_path.subject_label)
    return 1 + sum(natural_order(s.session) < natural_order(label) and is_used(s) for s in others)


def models_of_subject(session_path: SessionPath) -> list[Path]:
    """Return the models of all of a subject's sessions, from the first session's on."""
    sessions = list_sessions(session_path.root, session_path.subject_label)
    return [path for session in sessions for path in list_models(session)]


def session_at(path: Path) -> SessionPath:
    """Return the session that `path` lies in, or the last one below it, or else a first one."""
    path = path.absolute()
    for folder in (path, path.parent):
        if folder.name.startswith(("sub-", "ses-")) and not is_label(folder.name[4:]):
            raise BciguiError(f'"{folder}" has a name that BIDS does not allow. {LABEL_RULE}')
    for folder in (path, *path.parents):
        if folder.name.startswith("ses-") and folder.parent.name.startswith("sub-"):
            return SessionPath(study_of(folder.parent), folder.parent.name[4:], folder.name[4:])
    if path.name.startswith("sub-"):
        first = SessionPath(path.parent, path.name[4:], "01")
        found = [each for each in list_sessions(first.root) if each.subject == first.subject]
    else:
        first, found = SessionPath(path, "01", "01"), list_sessions(path)
    return found[-1] if found else first


def _model_files(session_path: SessionPath) -> list[Path]:
    """A file of any other name, such as a sync program's conflicted copy, is nobody's model."""
    files = extras_folder(session_path).glob(f"model-*{SUFFIX}")
    return [path for path in files if MODEL_NAME.fullmatch(path.name)]


def _create(path: Path) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _number(path: Path) -> int:
    return int(path.stem.removeprefix("model-"))


def study_file(root: Path) -> Path:
    return root / EXTRAS / "study.json"


def subject_file(session_path: SessionPath) -> Path:
    return extras_folder(session_path).parent / "subject.json"


def session_file(session_path: SessionPath) -> Path:
    return extras_folder(session_path) / "session.json"


def read_record(path: Path) -> Record:
    """Return a file's values; none if it does not exist."""
    if not path.is_file():
        return {}
    try:
        values: Record = json.loads(retry_if_locked(lambda: read_text(path)))
        is_newer = values["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BciguiError(
            f'"{path}" is damaged. It is left as it is, and nothing is saved in it until you '
            "mend it, restore it from a copy, or move it away."
        ) from error
    if is_newer:
        raise BciguiError(f'"{path}" is from a newer bcigui. Upgrade bcigui to use it.')
    return values


def update_record(path: Path, changes: Record | Callable[[Record], Record]) -> Record:
    """Merge `changes` into what a file holds now, and return all of that.

    Where the changes depend on what it holds, give a function of that.
    """
    with editing(path):
        values = read_record(path)
        check_rewritable(path)
        values |= {**(changes(values) if callable(changes) else changes), "format": FORMAT}
        write_atomically(path, json_bytes(values))
    return values


def removed_subjects(root: Path) -> list[str]:
    with contextlib.suppress(BciguiError, TypeError, KeyError):
        return [str(each["subject"]) for each in read_record(study_file(root)).get("removed", ())]
    return []


def name_in(root: Path, path: Path) -> str:
    """Return a path from the study's root if it lies there, so that the study can be moved."""
    root, path = root.absolute(), path.absolute()
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def file_named(root: Path, name: str) -> Path:
    """Return the file of a `name_in`.

    Earlier releases gave a whole path, also within the study, whose folder is known by its name.
    """
    parts = PureWindowsPath(name).parts  # a path from either system splits rightly so
    inside = (
        root.joinpath(*parts[first:])
        for first in range(1, len(parts))
        if parts[first - 1] == root.absolute().name
    )
    return next(filter(Path.is_file, [root / name, *inside]), root / name)

"""The sessions of a study, their models, and the small JSON files that keep its settings."""

import functools
import json
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import cure_for, retry_if_locked, write_atomically
from bcigui.storage.bids.paths import EXTRAS, SessionPath, describe_dataset, json_bytes, study_of
from bcigui.storage.model_file import SUFFIX
from bcigui.storage.study.participants import Participant, save_participant
from bcigui.storage.study.people import store_study_id
from bcigui.storage.text import read_text

FORMAT = 1


def prepare_study(session_path: SessionPath, participant: Participant | None = None) -> None:
    """Write what is missing at the top of the study's folder, and list the subject."""
    describe_dataset(session_path)
    store_study_id(session_path.root)
    save_participant(session_path.root, session_path.subject_label, participant)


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
    return [SessionPath(root, *pair) for pair in ordered if all(pair)]


def natural_order(name: str) -> str:
    """Return a key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda match: match[0].zfill(20), name.casefold())


def is_used(session_path: SessionPath) -> bool:
    """Say whether a session holds a run or a model."""
    return any(session_path.folder.glob("sub-*_eeg.*")) or bool(_model_files(session_path))


def next_session(session_path: SessionPath) -> SessionPath:
    """Return the subject's first numbered session after those that have been used."""
    sessions = list_sessions(session_path.root, session_path.subject_label)
    taken = [each.session for each in sessions if is_used(each)]
    number = max((int(name) for name in taken if name.isascii() and name.isdigit()), default=0)
    return replace(session_path, session=f"{max(number, len(taken)) + 1:02d}")


def models_of_subject(session_path: SessionPath) -> list[Path]:
    """Return the models of all of a subject's sessions, from the first session's on."""
    sessions = list_sessions(session_path.root, session_path.subject_label)
    return [path for session in sessions for path in list_models(session)]


def session_at(path: Path) -> SessionPath:
    """Return the session that `path` lies in, or the last one below it, or else a first one."""
    path = path.absolute()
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
    return list(extras_folder(session_path).glob(f"model-*{SUFFIX}"))


def _create(path: Path) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _number(path: Path) -> int:
    digits = re.search(r"[0-9]+", path.stem)
    return int(digits[0]) if digits else 0


def study_file(root: Path) -> Path:
    return root / EXTRAS / "study.json"


def subject_file(session_path: SessionPath) -> Path:
    return extras_folder(session_path).parent / "subject.json"


def session_file(session_path: SessionPath) -> Path:
    return extras_folder(session_path) / "session.json"


class NewerRecord(BciguiError):
    """The file is from a later release, and must not be replaced."""


def read_record(path: Path) -> dict[str, Any]:
    """Return a file's values; none if it does not exist."""
    if not path.is_file():
        return {}
    try:
        values: dict[str, Any] = json.loads(retry_if_locked(lambda: read_text(path)))
        is_newer = values["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise BciguiError(
            f'"{path}" is damaged, so the defaults apply. Restore it from a copy.'
        ) from error
    if is_newer:
        raise NewerRecord(f'"{path}" is from a newer bcigui. Upgrade bcigui to use it.')
    return values


def update_record(path: Path, changes: Mapping[str, Any]) -> None:
    """Merge `changes` into a file. A damaged one is kept beside it."""
    try:
        values = read_record(path)
    except NewerRecord:
        raise
    except BciguiError:
        write_atomically(path.with_suffix(".damaged.json"), path.read_bytes())
        values = {}
    write_atomically(path, json_bytes({**values, **changes, "format": FORMAT}))

"""The small JSON files in which a study keeps its settings, its subjects and its sessions."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import retry_if_locked, write_atomically
from bcigui.storage.bids.paths import EXTRAS, SessionPath, json_bytes
from bcigui.storage.bids.sessions import extras_folder
from bcigui.storage.text import read_text

FORMAT = 1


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

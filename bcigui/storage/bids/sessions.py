"""The sessions in a data folder, and the models that were trained in them."""

import functools
import re
from dataclasses import replace
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.atomic import cure_for, retry_if_locked
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import SUFFIX

_EXTRAS = Path("sourcedata", "bcigui")


def extras_folder(session_path: SessionPath) -> Path:
    """Return the folder of a session's models, outputs and reports."""
    return session_path.root / _EXTRAS / session_path.folder.parent.relative_to(session_path.root)


def list_models(session_path: SessionPath) -> list[Path]:
    """Return a session's models, oldest first."""
    return sorted(extras_folder(session_path).glob(f"model-*{SUFFIX}"), key=_number)


def claim_model_path(session_path: SessionPath) -> Path:
    """Create the session's next model file, empty, so that no other instance takes its name."""
    number = max(map(_number, list_models(session_path)), default=0)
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


def list_sessions(root: Path) -> list[SessionPath]:
    """Return the sessions that have a run or a model, in order of name."""
    folders = [folder for top in (root, root / _EXTRAS) for folder in top.glob("sub-*/ses-*/")]
    names = {(folder.parent.name[4:], folder.name[4:]) for folder in folders}
    return [SessionPath(root, *pair) for pair in sorted(names) if all(pair)]


def next_session(session_path: SessionPath) -> SessionPath:
    """Return the subject's first numbered session after those that exist."""
    subject = session_path.folder.parents[1].name[4:]
    taken = [p.session for p in list_sessions(session_path.root) if p.subject == subject]
    number = max((int(name) for name in taken if name.isascii() and name.isdigit()), default=0)
    return replace(session_path, session=f"{number + 1:02d}")


def session_at(path: Path) -> SessionPath:
    """Return the session that `path` lies in, or the last one below it."""
    path = path.absolute()
    for folder in (path, *path.parents):
        if folder.name.startswith("ses-") and folder.parent.name.startswith("sub-"):
            root = folder.parents[1]
            root = root.parents[1] if root.parts[-2:] == _EXTRAS.parts else root
            return SessionPath(root, folder.parent.name[4:], folder.name[4:])
    if path.name.startswith("sub-"):
        found = [p for p in list_sessions(path.parent) if p.subject == path.name[4:]]
    else:
        found = list_sessions(path)
    if not found:
        raise BciguiError(f'"{path}" holds no session. Choose a folder such as sub-01/ses-01.')
    return found[-1]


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

"""The files of a run, under another subject or session.

All is copied before anything is deleted, and a run's header is the last to come and the first to
go. So an interruption loses nothing, and the move can be repeated.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import retry_if_locked, write_atomically, writing
from bcigui.storage.bids.electrodes import OWN_TABLE, own_frame
from bcigui.storage.bids.own_sidecar import RUN_KEY, read_sidecar
from bcigui.storage.bids.paths import (
    SessionPath,
    companion,
    json_bytes,
    last_run_number,
    run_path,
    sidecar,
)
from bcigui.storage.recording.journal import journal_path, run_of
from bcigui.storage.study.sessions import extras_folder

_NAMES_ITS_RUN = (".vhdr", ".vmrk", "_outputs.tsv")


def files_of_run(path: Path) -> list[Path]:
    """Return all files of a run, with its header last."""
    start = sidecar(path, "").name
    folders = filter(Path.is_dir, (companion(path, "").parent, path.parent))
    files = [file for folder in folders for file in folder.iterdir() if file.name.startswith(start)]
    return sorted(files, key=lambda file: (file.suffix == ".vhdr", file.suffix != ".json"))


def copy_run(path: Path, target: SessionPath, changes: Mapping[str, Any]) -> Path:
    """Give a run of bcigui's the next number in `target`, with these `changes` to its record."""
    contents = read_sidecar(path)
    new = _place_for(path, target, contents)
    old_start, new_start = sidecar(path, "").name, sidecar(new, "").name
    contents[RUN_KEY] |= changes
    with writing(new):
        write_atomically(sidecar(new, "eeg.json"), json_bytes(contents))
        _copy_positions(path, new)
        for file in files_of_run(path):
            folder = new.parent if file.parent == path.parent else companion(new, "").parent
            copy = folder / file.name.replace(old_start, new_start)
            if file.name.endswith(_NAMES_ITS_RUN):
                data = file.read_bytes().replace(old_start.encode(), new_start.encode())
                write_atomically(copy, data)
            elif file != sidecar(path, "eeg.json"):
                copy_file(file, copy)
    return new


def copy_file(file: Path, copy: Path) -> None:
    """The copy appears whole or not at all. A second name for the same file takes no time."""
    waiting = copy.with_name(f".{copy.name}.tmp")
    copy.parent.mkdir(parents=True, exist_ok=True)
    waiting.unlink(missing_ok=True)
    try:
        os.link(file, waiting)
    except OSError:
        with file.open("rb") as source, waiting.open("wb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
    waiting.replace(copy)
    waiting.unlink(missing_ok=True)  # it stays if both were one file already


def delete_run(path: Path) -> None:
    """Its header is hidden first, and stays as the sign that the rest is still to go."""
    with writing(path):
        retry_if_locked(lambda: path.replace(hidden_header(path)))
        _delete_the_rest(path)


def finish_moves(root: Path) -> None:
    """Delete what an interrupted move has left of runs that are whole in their new place."""
    for sign in root.glob("sub-*/ses-*/eeg/.*.moved"):
        with contextlib.suppress(OSError):  # the next start tries again
            path = run_of(sign)
            is_a_new_run = path.exists() or journal_path(path).exists()
            sign.unlink() if is_a_new_run else _delete_the_rest(path)


def hidden_header(path: Path) -> Path:
    return path.with_name(f".{path.stem}.moved")


def _delete_the_rest(path: Path) -> None:
    for file in files_of_run(path):
        retry_if_locked(file.unlink)
    if not any(path.parent.glob(f"{path.name.rpartition('_run-')[0]}_run-*_{OWN_TABLE}")):
        own_frame(path).unlink(missing_ok=True)
    hidden_header(path).unlink(missing_ok=True)


def delete_if_no_run(session: SessionPath) -> None:
    """Take away a folder of recordings that holds only the electrodes' positions."""
    if not any(session.folder.glob("*_task-*")):
        for file in session.folder.glob("sub-*_space-*"):
            file.unlink()
    for folder in (session.folder, *session.folder.parents[:2], extras_folder(session)):
        with contextlib.suppress(OSError):  # it holds something else
            folder.rmdir()


def _place_for(path: Path, target: SessionPath, contents: Mapping[str, Any]) -> Path:
    """Return the next free place, or the one that an interrupted move of this run has taken."""
    task = re.sub(r".*_task-([^_]*).*", r"\1", path.name)
    last = last_run_number(target, task)
    for place in (run_path(target, task, number) for number in range(1, last + 1)):
        with contextlib.suppress(BciguiError, KeyError):
            if read_sidecar(place)[RUN_KEY]["started"] == contents[RUN_KEY]["started"]:
                return place
    return run_path(target, task, last + 1)


def _copy_positions(path: Path, new: Path) -> None:
    """The session's table of electrodes comes along. Beside another, it becomes the run's own."""
    old_start, new_start = ("_".join(each.name.split("_")[:2]) for each in (path, new))
    frames = [own_frame(path), *path.parent.glob(f"{old_start}_space-*_coordsystem.json")]
    has_own = sidecar(path, OWN_TABLE).exists()
    for file in path.parent.glob(f"{old_start}_space-*"):
        shared = new.with_name(file.name.replace(old_start, new_start))
        if not shared.exists():
            copy_file(file, shared)
        elif file.suffix == ".tsv" and shared.read_bytes() != file.read_bytes():
            copy_file(file, sidecar(new, OWN_TABLE))
            has_own = True
    if has_own and (frame := next(filter(Path.exists, frames), None)):
        copy_file(frame, own_frame(new))

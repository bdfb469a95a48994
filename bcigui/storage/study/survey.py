"""Finds what lies in a study's folder without being part of it, and runs that lack a file."""

import contextlib
import os
import re
import time
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.bids.own_sidecar import read_sidecar
from bcigui.storage.bids.paths import EXTRAS
from bcigui.storage.model_file import SUFFIX
from bcigui.storage.opening.sidecars import find_sidecar
from bcigui.storage.recording.journal import journal_path
from bcigui.storage.study.moving import hidden_header
from bcigui.storage.study.people import LABEL_RULE, RECORDING_NAME, is_label
from bcigui.storage.study.sessions import MODEL_NAME, name_in

_NOT_RAW = ("derivatives", "code", "stimuli", "sourcedata")  # BIDS leaves these to the lab
_BIDS_NAME = re.compile(r"((?:[a-z]+-[A-Za-z0-9+]+_)+)([A-Za-z0-9]+(?:\.[a-z0-9]+)+)")
_OUR_FILES = re.compile(r"(participants|dataset_description|study|subject|session)\b.*\.(tsv|json)")
_OUR_NAMES = re.compile(r"participants\.tsv|[a-z_]+\.(damaged\.)?json|study-id\.json")
_BRAINVISION = {"eeg.vhdr", "eeg.eeg", "eeg.vmrk"}
_OF_OUR_RUNS = {*_BRAINVISION, "eeg.json", "channels.tsv", "events.tsv"}
_SAVING = 600  # s for which an empty file may stand for a model that is being made
_OTHER_FORMATS = {"eeg.edf", "eeg.bdf", "eeg.set"}


def survey(root: Path, subject: str = "") -> list[Notice]:
    """Return a warning for each such thing: in the whole study, or in one `subject`'s folders."""
    notices: list[Notice] = []
    for top in (root, root / EXTRAS):
        for folder in _entries(top):
            if not folder.is_dir():
                notices += _if_copy(folder, root)
            elif is_folder_of(folder, subject) if subject else folder.name.startswith("sub-"):
                notices += _of_subject(folder, root)
            elif top == root and not subject and folder.name not in _NOT_RAW:
                notices += _if_recordings(folder, root, "it is no subject's folder")
    return notices


def is_folder_of(folder: Path, subject: str) -> bool:
    """Say whether a folder is that subject's, perhaps renamed as in `sub-02_withdrawn`."""
    return bool(re.fullmatch(rf"sub-{re.escape(subject)}([\W_].*)?", folder.name, re.IGNORECASE))


def _of_subject(subject: Path, root: Path) -> Iterator[Notice]:
    if not is_label(subject.name[4:]):
        yield _passed_over(subject, root, f"BIDS allows no such name. {LABEL_RULE}")
        return
    for session in _entries(subject):
        if not session.is_dir():
            yield from _if_copy(session, root)
        elif not session.name.startswith("ses-"):
            yield from _if_recordings(session, root, "it is no session's folder")
        elif not is_label(session.name[4:]):
            yield _passed_over(session, root, f"BIDS allows no such name. {LABEL_RULE}")
        else:
            yield from _of_session(session, root)


def _of_session(session: Path, root: Path) -> Iterator[Notice]:
    for each in _entries(session):
        if not each.is_dir():
            yield from _if_copy(each, root)
            yield from _if_no_model(each, root)
        elif each.name == "eeg":
            yield from _of_runs(each, root)
        else:
            yield from _if_recordings(each, root, 'recordings belong in "eeg"')


def _of_runs(folder: Path, root: Path) -> Iterator[Notice]:
    runs: dict[str, set[str]] = defaultdict(set)  # the start of their names → the ends
    for file in _entries(folder):
        if match := _BIDS_NAME.fullmatch(file.name):
            runs[match[1]].add(match[2])
        elif not RECORDING_NAME.fullmatch(file.name):  # that has a row
            yield _passed_over(file, root, "BIDS allows no such name. It may be a conflicted copy.")
    own = f"{folder.parents[1].name}_{folder.parent.name}_"
    if astray := [start for start in runs if not start.startswith(own)]:
        message = (
            f'The files in "{name_in(root, folder)}" are named for another subject or session, as '
            f'in "{astray[0]}…". Name the folder as before, and move the runs in the Study window.'
        )
        yield Notice("misfiled", message)
    for start, ends in runs.items():
        path = folder / f"{start}eeg.vhdr"
        if ends & _OF_OUR_RUNS and not ends & _OTHER_FORMATS:
            lacking = sorted(end for end in _OF_OUR_RUNS - ends if _is_needed(path, end, ends))
            if lacking and not (journal_path(path).exists() or hidden_header(path).exists()):
                names = listing(f"…_{end}" for end in lacking)
                yield Notice(
                    "damaged", f'The run "{path.name}" lacks {names}. Restore that from a copy.'
                )


def _is_needed(path: Path, end: str, ends: set[str]) -> bool:
    """Another program's run may inherit its sidecars from a folder above, or have no events."""
    if end in _BRAINVISION:
        return bool(ends & _BRAINVISION) or "_run-" in path.name
    with contextlib.suppress(BciguiError):  # its row says that it is damaged
        return bool(read_sidecar(path)) or (end == "eeg.json" and not find_sidecar(path, end))
    return False


def _if_copy(file: Path, root: Path) -> Iterator[Notice]:
    """A sync program keeps the loser of a conflict under a name such as `session (1).json`."""
    is_copy = _OUR_FILES.fullmatch(file.name) and not _OUR_NAMES.fullmatch(file.name)
    is_model = file.name.startswith("model-") and file.suffix == SUFFIX
    if is_copy or (is_model and not MODEL_NAME.fullmatch(file.name)):
        yield _passed_over(file, root, "it may be a conflicted copy. Compare it with the original.")
    elif RECORDING_NAME.fullmatch(file.name):
        yield _passed_over(file, root, 'recordings belong in a session\'s folder "eeg".')


def _if_no_model(file: Path, root: Path) -> Iterator[Notice]:
    with contextlib.suppress(OSError):  # it has gone meanwhile
        if MODEL_NAME.fullmatch(file.name) and not zipfile.is_zipfile(file):
            is_reserved = not file.stat().st_size and time.time() - file.stat().st_mtime < _SAVING
            message = f'"{name_in(root, file)}" is no whole model. Restore it, or delete it.'
            yield from [] if is_reserved else [Notice("damaged", message)]


def _if_recordings(folder: Path, root: Path, reason: str) -> Iterator[Notice]:
    if any(RECORDING_NAME.fullmatch(file.name) for file in folder.rglob("sub-*_eeg.*")):
        yield _passed_over(folder, root, f"it holds recordings, but {reason}.")


def _passed_over(path: Path, root: Path, reason: str) -> Notice:
    return Notice("passed_over", f'"{name_in(root, path)}" is no part of the study: {reason}')


def _entries(folder: Path) -> list[Path]:
    """Return what a folder holds, without hidden files and those that Windows leaves."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208  (quicker, with thousands of files)
    except OSError:
        return []
    return [folder / n for n in names if n[0] not in ".~" and n not in ("Thumbs.db", "desktop.ini")]

"""Whose a file is, as far as its place and its name say."""

import contextlib
import hashlib
import json
import platform
import re
import secrets
from pathlib import Path

from bcigui.eeg.identity.person import Person
from bcigui.eeg.run_record import RunRecord
from bcigui.storage.atomic import editing, write_atomically
from bcigui.storage.bids.paths import EXTRAS, SessionPath, json_bytes, safe_label, study_of

_NAMES = re.compile(
    r"sub-(?P<bids>[A-Za-z0-9]+)(_.*)?"
    r"|(?P<physionet>S\d{3})R\d\d(\D.*)?"
    r"|(?P<graz>[AB]0\d)(0\d[TE]?|[TE])(\W.*)?"
)
RECORDING_NAME = re.compile(r"sub-.*_eeg\.(vhdr|edf|bdf|set)")
LABEL_RULE = "Use up to 24 letters and digits after sub- and ses-."
_DEEPEST = 6  # folders from a study's root down to a model


def person_of(session: SessionPath) -> Person:
    return Person(session.subject_label, study_id(session.root), session.subject)


def person_of_run(path: Path, run: RunRecord) -> Person | None:
    """Return whose EEG a recording is."""
    named = person_at(path.absolute())
    if named and named.study:  # a run that was filed under another subject now belongs to them
        return named
    return Person(run.subject, run.study) if run.subject else named


def person_at(path: Path) -> Person | None:
    """Return the subject that a file or its folders name, as BIDS, PhysioNet and Graz do."""
    names = [path.name, *(part for part in path.parts[:-_DEEPEST:-1] if part.startswith("sub-"))]
    match = next(filter(None, map(_NAMES.fullmatch, names)), None)
    if not match:
        return None
    label = match["bids"] or match["physionet"] or match["graz"]
    for folder in [path, *path.parents][:_DEEPEST]:
        if folder.name == f"sub-{label}":
            root = study_of(folder.absolute())
            if (root / "dataset_description.json").is_file() or (root / EXTRAS).is_dir():
                return Person(label, study_id(root))
    return Person(label)


def study_id(root: Path) -> str:
    """Return what tells this study from others. Until it is stored, that follows from its place.

    The first two releases stored none. An empty folder may be at the place of an earlier study.
    """
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads(_id_file(root).read_bytes())["id"])
    place = f"{platform.node()} {root.resolve()}{'' if _has_runs(root) else ' (empty)'}"
    return hashlib.sha256(place.encode(errors="replace")).hexdigest()[:16]


def store_study_id(root: Path) -> None:
    """From now on the study's people stay the same, wherever its folder is moved."""
    if not (file := _id_file(root)).exists():
        with editing(file, patience=0):
            if not file.exists():
                own = study_id(root) if _has_runs(root) else secrets.token_hex(8)
                write_atomically(file, json_bytes({"id": own}), patience=0)


def is_label(name: str) -> bool:
    """Say whether a folder may have this name after `sub-` or `ses-`."""
    return bool(name.strip()) and safe_label(name) == name


def folder_to_go_on_in(chosen: Path, study: str) -> Path:
    """Return a folder at `chosen` that belongs to this study, for when the study's own has failed.

    Another study's subject of the same name is somebody else, so this never goes into one.
    """
    is_other = any(chosen.glob("sub-*/")) or _id_file(chosen).exists()
    root = chosen / f"continued-{study[:8]}" if is_other and study_id(chosen) != study else chosen
    if not _id_file(root).exists():
        write_atomically(_id_file(root), json_bytes({"id": study}))
    return root


def _id_file(root: Path) -> Path:
    return root / EXTRAS / "study-id.json"


def _has_runs(root: Path) -> bool:
    return any(RECORDING_NAME.fullmatch(path.name) for path in root.glob("sub-*/**/*_eeg.*"))

"""The BIDS folder: what goes where, under which name."""

import hashlib
import json
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.version import __version__

EXTRAS = Path("sourcedata", "bcigui")  # in a study: all that BIDS has no place for
_LONGEST_LABEL = 24
_README = """EEG recordings of brain-computer-interface experiments, made with bcigui.

Each run is a BrainVision file. Its protocol and random seed are under "bcigui" in its _eeg.json
file; models and decoder outputs are under sourcedata/bcigui.
"""


@dataclass(frozen=True)
class SessionPath:
    """Where the runs of one session go. Subject and session are names as the user typed them."""

    root: Path
    subject: str
    session: str

    @property
    def folder(self) -> Path:
        """The folder of the session's recordings."""
        subject = _entity_folder(self.root, "sub", safe_label(self.subject, "subject"))
        return _entity_folder(subject, "ses", safe_label(self.session, "session")) / "eeg"

    @property
    def subject_label(self) -> str:
        """The subject as the files' names spell it, without `sub-`."""
        return _entity_folder(self.root, "sub", safe_label(self.subject, "subject")).name[4:]

    @property
    def session_label(self) -> str:
        return self.folder.parent.name[4:]


def study_of(subject_folder: Path) -> Path:
    """Return the study's root, for a subject's folder of recordings or of extras."""
    above = subject_folder.parent
    return above.parents[1] if above.parts[-2:] == EXTRAS.parts else above


def safe_label(name: str, what: str = "subject") -> str:
    """Return `name` if it is a BIDS label, and else its letters and digits with a checksum.

    The checksum keeps `Müller` apart from `Muller`, and gives names in any script a label.
    """
    name = unicodedata.normalize("NFC", name.strip()).removeprefix(f"{what[:3]}-")
    if not name:
        raise BciguiError(f"The {what} has no name. Give it one, such as 01.")
    plain = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name))
    if plain == name and len(name) <= _LONGEST_LABEL:
        return name
    checksum = hashlib.sha256(name.casefold().encode(errors="surrogatepass")).hexdigest()[:8]
    return f"{plain[: _LONGEST_LABEL - 9]}x{checksum}"


def _entity_folder(parent: Path, key: str, label: str) -> Path:
    """Names that differ only in case are one folder on Windows, and an error in BIDS."""
    name = f"{key}-{label}"
    return next(
        (p for p in parent.glob(f"{key}-*") if p.name.lower() == name.lower()), parent / name
    )


def run_path(session_path: SessionPath, task: str, number: int) -> Path:
    """Return the header file of a run."""
    folder = session_path.folder
    task = re.sub(r"[^A-Za-z0-9]", "", task)[:_LONGEST_LABEL] or safe_label(task, "task")
    session, subject = folder.parent.name, folder.parent.parent.name
    return folder / f"{subject}_{session}_task-{task}_run-{number:02d}_eeg.vhdr"


def last_run_number(session_path: SessionPath, task: str) -> int:
    """Return the highest number that any file of this task has, or 0."""
    first = run_path(session_path, task, 1)
    pattern = re.compile(re.escape(first.name.removesuffix("01_eeg.vhdr")) + r"(\d+)_", re.I)
    files = [*first.parent.glob("*"), *companion(first, "").parent.glob("*")]
    return max((int(match[1]) for file in files if (match := pattern.match(file.name))), default=0)


def sidecar(path: Path, suffix: str) -> Path:
    """Return the file such as `events.tsv` that belongs to the recording `path`."""
    return path.with_name(f"{path.stem.removesuffix('_eeg')}_{suffix}")


def companion(path: Path, suffix: str) -> Path:
    """Return the place of a further file of the run `path`, such as `outputs.tsv`.

    It is under `sourcedata`, where BIDS allows any file.
    """
    path = path.absolute()
    root = path.parents[min(3, len(path.parents) - 1)]
    name = sidecar(path, suffix.lstrip("_")).name
    return root / EXTRAS / path.parent.parent.relative_to(root) / name


def json_bytes(contents: Any) -> bytes:
    """Return JSON that any parser takes: NaN becomes null, and NumPy's numbers plain ones."""
    text = json.dumps(contents, default=lambda value: value.tolist())
    plain = json.loads(text, parse_constant=lambda _: None)
    return json.dumps(plain, indent=2).encode() + b"\n"


def describe_dataset(session_path: SessionPath) -> None:
    """Write the files at the top of the data set that are missing."""
    description = session_path.root / "dataset_description.json"
    if not description.exists():
        contents = {
            "Name": session_path.root.resolve().name or "bcigui",
            "BIDSVersion": "1.10.0",
            "DatasetType": "raw",
            "Authors": ["[Unspecified]"],  # for the lab to fill in; MNE-BIDS's report needs the key
            "GeneratedBy": [{"Name": "bcigui", "Version": __version__}],
        }
        write_atomically(description, json_bytes(contents), patience=0)
    if not any(session_path.root.glob("README*")):
        write_atomically(session_path.root / "README", _README.encode(), patience=0)

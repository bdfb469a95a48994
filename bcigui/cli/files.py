"""The files that commands read and write."""

import codecs
import zipfile
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.storage.reading import find_recordings, read_recording


def read_file(path: Path, arguments: Namespace) -> Recording:
    """Read a recording as the command's flags say."""
    return read_recording(path, arguments.channels, arguments.sfreq, arguments.events)


def recording_files(paths: Sequence[Path]) -> list[Path]:
    """Return each recording once: a trial that is there twice would be tested on itself."""
    found = (file for path in paths for file in find_recordings(path))
    return list({file.resolve(): file for file in found}.values())


def check_output(path: Path | None, kind: str, beginning: bytes) -> None:
    """Replace only an earlier file of the same kind: a slip must not cost a recording."""
    if path is None:
        return
    try:
        if path.is_dir():
            raise BciguiError(f'"{path}" is a folder. Give the {kind} a file name.')
        if path.exists() and not _is_earlier(path, beginning):
            raise BciguiError(f'"{path}" exists and is no {kind}. Choose another name.')
    except OSError as error:
        raise BciguiError(f'"{path}" cannot be written: {error.strerror}.') from error


def _is_earlier(path: Path, beginning: bytes) -> bool:
    if not path.is_file():
        return False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return beginning == b"PK" and "model.json" in archive.namelist()
    with path.open("rb") as file:
        start = file.read(len(beginning) + 3).removeprefix(codecs.BOM_UTF8)
    return not start or start.startswith(beginning)

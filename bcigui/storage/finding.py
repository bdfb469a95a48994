"""Finding the recordings in a folder."""

import os
import re
from pathlib import Path

from bcigui.eeg.events import class_in_name
from bcigui.errors import BciguiError, listing
from bcigui.storage.atomic import retry_if_locked
from bcigui.storage.bids.runs import RUN_KEY, read_sidecar
from bcigui.storage.bids.sessions import natural_order
from bcigui.storage.readers import formats
from bcigui.storage.readers.formats import SUFFIXES
from bcigui.storage.text.encoding import check_file

_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_DEEPEST = 4  # folders below the one that is searched


def find_recordings(path: Path) -> list[Path]:
    """Return the recording that a file belongs to, or those in a folder in natural order."""
    if formats.is_folder_format(path):
        return [path]
    if not path.is_dir():
        retry_if_locked(lambda: check_file(path))
        return [formats.header_file(path)]
    found, files = list[Path](), list[Path]()
    for top, folders, names in os.walk(path):
        files += (Path(top, name) for name in names)
        found += filter(formats.is_folder_format, (Path(top, name) for name in folders))
        is_deep = len(Path(top).relative_to(path).parts) >= _DEEPEST
        folders[:] = [] if is_deep else [name for name in folders if _is_searched(Path(top, name))]
    found += filter(_is_included, _recordings_among(files))
    if not found:
        raise BciguiError(
            f'"{path}" holds no recording. bcigui looks for {listing(SUFFIXES, len(SUFFIXES))} '
            "files."
        )
    return sorted(found, key=lambda file: [natural_order(part) for part in file.parts])


def _recordings_among(files: list[Path]) -> list[Path]:
    """Nameless arrays and tables count only where nothing is more surely a recording.

    A file that is numbered like a recording counts in any case, so that reading it says what is
    wrong with it.
    """
    found = set(filter(formats.is_recording, files))
    doubtful = [f for f in files if f not in found and (not found or class_in_name(f.stem))]
    found |= {file for file in doubtful if formats.is_recording(file, surely=False)}
    series = set(map(_without_numbers, found))
    return [file for file in files if _without_numbers(file) in series]


def _without_numbers(path: Path) -> Path:
    return path.with_name(re.sub(r"[0-9]+", "0", path.name))


def _is_searched(folder: Path) -> bool:
    name = folder.name
    return name[0] != "." and name not in _NOT_RAW_DATA and not formats.is_folder_format(folder)


def _is_included(path: Path) -> bool:
    """Return whether a recording was not excluded in the study's table."""
    try:
        return not read_sidecar(path).get(RUN_KEY, {}).get("excluded")
    except BciguiError:
        return True  # reading the run will say what is wrong with it

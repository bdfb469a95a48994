"""Finding the recordings in files and folders, and reading many of which a few may fail."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bcigui.eeg.events import class_in_name
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.atomic import retry_if_locked
from bcigui.storage.bids.own_sidecar import RUN_KEY, read_sidecar
from bcigui.storage.readers import formats
from bcigui.storage.readers.formats import SUFFIXES
from bcigui.storage.study.sessions import natural_order
from bcigui.storage.text import check_file

_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_DEEPEST = 4  # folders below the one that is searched

_MANY = 5  # files; of fewer that are named one by one, each is wanted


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


class Batch:
    """The recordings in some files and folders, each once, and read one at a time.

    An unreadable one is left out with a warning, unless half of them are.
    """

    def __init__(self, paths: Sequence[Path], read: Callable[[Path], Recording]) -> None:
        # A trial that is there twice would be tested on itself.
        many = len(paths) >= _MANY
        found = (
            file
            for path in paths
            for file in ([path] if many and _is_empty(path) else find_recordings(path))
        )
        self.files = list({file.resolve(): file for file in found}.values())
        self.warnings: list[Notice] = []  # filled as the files are read
        self._read, self._wanted = read, set() if many else set(paths)

    def __iter__(self) -> Iterator[Recording]:
        errors: list[BciguiError] = []
        for file in self.files:
            try:
                yield self._read(file)
            except BciguiError as error:
                errors.append(error)
                if file in self._wanted:
                    raise
                if 2 * len(errors) >= len(self.files):
                    raise errors[0] from None
                self.warnings.append(left_out(file, error))


def left_out(file: Path, error: BciguiError) -> Notice:
    return Notice("file_left_out", f'"{file.parent.name}/{file.name}" is left out. {error}')


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size

"""Tells whether reading a recording again could give anything else, without reading it."""

import functools
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.marks import read_marks
from bcigui.storage.study.people import person_at

_BIDS_LEVELS = 4  # the folders, from a run's own upwards, from which it can inherit a sidecar

_State = tuple[int, ...]


class Stamper:
    """Lists each folder once, so use a new one each time that files are to be compared."""

    def __init__(self) -> None:
        self._listing = functools.cache(_listing)
        self._folder_stamp = functools.cache(lambda folder: _digest(self._listing(folder)))

    def stamp(self, path: Path, settings: Iterable[object] = ()) -> str:
        """Return a text that changes with a recording, its side files, its marks and its person.

        Those `settings` for reading it that name a file count with that file's state.
        """
        path = path.absolute()
        try:
            marks: object = read_marks(path)
        except BciguiError as error:
            marks = str(error)
        named = [(each, _is_path(each) and _states(Path(str(each)))) for each in settings]
        files = _states(path), self._beside(path)
        return _digest((path, files, marks, person_at(path), named))

    def _beside(self, path: Path) -> object:
        """Any file in the folder may belong to a recording, unless BIDS says that it does not."""
        if not path.name.startswith("sub-"):
            return self._folder_stamp(path.parent)
        entities = set(path.stem.split("_"))
        return [
            (name, state)
            for level, folder in enumerate(path.parents[:_BIDS_LEVELS])
            for name, state in self._listing(folder)
            if (level == 0 or "_" in name)
            and all(p in entities or p.startswith("space-") for p in name.split("_")[:-1])
        ]


def _listing(folder: Path) -> list[tuple[str, _State]]:
    try:
        with os.scandir(folder) as entries:
            return sorted((entry.name, _state(entry.path)) for entry in entries if entry.is_file())
    except OSError:
        return []


def _is_path(setting: object) -> bool:
    return isinstance(setting, Path) or (isinstance(setting, str) and Path(setting).is_absolute())


def _states(path: Path) -> list[tuple[Path, _State]]:
    """Return the state of a file, or of all in a folder."""
    return [(each, _state(each)) for each in [path, *sorted(path.rglob("*"))]]


def _state(file: str | Path) -> _State:
    try:
        stat = Path(file).stat()
    except (OSError, ValueError):
        return ()
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()

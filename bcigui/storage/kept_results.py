"""Results that take long to compute, kept on this computer until their files change.

They lie outside the study, which a report must leave as it is.
"""

import contextlib
import hashlib
import io
import shutil
import zipfile
from collections.abc import Callable, Container, Iterable, Mapping
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.paths import home
from bcigui.storage.atomic import write_atomically
from bcigui.storage.marks import marks_path
from bcigui.version import __version__


class KeptResults:
    """One subject's results, each under a name and the state of all that it was made from."""

    def __init__(self, root: Path, subject: str) -> None:
        self._folder = _folder_of(root) / subject

    def get(self, name: str, state: str) -> dict[str, Array] | None:
        with (
            contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(io.BytesIO(self._file(name).read_bytes())) as stored,
        ):
            values = dict(stored)
            return values if values.pop("_state") == _digest(__version__, state) else None
        return None

    def made(
        self, name: str, state: str, make: Callable[[], Mapping[str, Array]]
    ) -> Mapping[str, Array]:
        """Return what is kept, or else make it and keep that."""
        if (values := self.get(name, state)) is not None:
            return values
        new, data = make(), io.BytesIO()
        np.savez(data, allow_pickle=False, _state=_digest(__version__, state), **new)
        with contextlib.suppress(BciguiError):  # it is then made again next time
            write_atomically(self._file(name), data.getvalue())
        return new

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _file(self, name: str) -> Path:
        return self._folder / f"{_digest(name)}.npz"


def forget_all_but(root: Path, subjects: Container[str]) -> None:
    """Somebody may have been removed from the study on another computer."""
    for folder in _folder_of(root).glob("*/"):
        if folder.name not in subjects:
            shutil.rmtree(folder, ignore_errors=True)


def state_of(recordings: Iterable[Path], others: Iterable[Path] = ()) -> str:
    """Return a text that changes whenever a recording, a file beside it or its marks do."""
    files, listed = set(others), dict[Path, list[Path]]()
    for path in recordings:
        if path.parent not in listed:
            listed[path.parent] = list(path.parent.iterdir())
        start = path.stem.removesuffix("eeg")
        files |= {marks_path(path), *(f for f in listed[path.parent] if f.name.startswith(start))}
    files |= {inner for folder in files if folder.is_dir() for inner in folder.iterdir()}
    found = ((file, file.stat()) for file in sorted(files) if file.is_file())
    return repr([(str(file), stat.st_size, stat.st_mtime_ns) for file, stat in found])


def _folder_of(root: Path) -> Path:
    return home() / "results" / _digest(str(root.resolve()))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\n".join(texts).encode(errors="replace")).hexdigest()[:20]

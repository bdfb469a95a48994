"""Files that grow during a run. Nothing is buffered, so a crash loses nothing that was written."""

import contextlib
import io
import os
from pathlib import Path

from bcigui.storage.atomic import retry_if_locked


def append_whole(file: io.FileIO, data: bytes) -> None:
    """Write all of `data` or none of it, so that a full disk leaves no half sample or line."""
    start, rest = file.tell(), memoryview(data)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        with contextlib.suppress(OSError):
            file.seek(start)
            file.truncate(start)
        raise


class SideLog:
    """A growing file whose failure must not stop the EEG. What it refuses is offered again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: io.FileIO | None = None
        self._unwritten = b""
        with contextlib.suppress(OSError):
            retry_if_locked(self._open)

    def append(self, data: bytes) -> None:
        self._unwritten += data
        if self._unwritten:
            with contextlib.suppress(OSError):
                append_whole(self._open(), self._unwritten)
                self._unwritten = b""

    def sync(self) -> None:
        self.append(b"")
        if self._file:
            with contextlib.suppress(OSError):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self.append(b"")
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()

    def _open(self) -> io.FileIO:
        self._file = self._file or io.FileIO(self._path, "w")
        return self._file

"""Reading many recordings, of which a few may be unreadable."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice
from bcigui.storage.finding import find_recordings

_MANY = 5  # files; of fewer that are named one by one, each is wanted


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

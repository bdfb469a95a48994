"""A recording's file, together with what the user has said about how to read it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from bcigui.decoding.history import FittedRun
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.storage.marks import read_marks
from bcigui.storage.preferences import Preferences
from bcigui.storage.reading import read_recording

_KEY = "how to read files"
_MOST_REMEMBERED = 500  # files


class RecordingFile(NamedTuple):
    """The arguments of `read_recording`."""

    path: Path
    channel_table: Path | None = None
    sfreq: float | None = None  # the sampling rate, only for a file that states none
    cue_column: str | None = None  # None lets the reader choose

    def read(self) -> Recording:
        return read_recording(*self)

    def as_json(self) -> list[Any]:
        return [str(self.path), self.channel_table and str(self.channel_table), *self[2:]]

    @classmethod
    def from_json(cls, values: Iterable[Any]) -> "RecordingFile":
        path, table, *rest = values
        return cls(Path(path), table and Path(table), *rest)

    @classmethod
    def of(cls, run: FittedRun) -> "RecordingFile":
        """Return a file that a model was fitted to, to be read in the same way again."""
        given = run.read_with
        table = Path(given["channels"]) if "channels" in given else None
        return cls(Path(run.path), table, given.get("sfreq"), given.get("events"))


def marks_of(path: Path) -> Marks:
    """Return a recording's marks, or none if their file is damaged: reading it warns of that."""
    try:
        return read_marks(path)
    except BciguiError:
        return Marks()


def remember_file(preferences: Preferences, file: RecordingFile) -> None:
    """Keep a file's rate and cue column, so that the user is asked only once."""
    known: dict[str, Any] = dict(preferences.get(_KEY, {}))
    key = str(file.path.absolute())
    before = known.pop(key, None)
    if file.sfreq or file.cue_column:
        known[key] = {"bytes": _size(file.path), "sfreq": file.sfreq, "cues": file.cue_column}
    if before or key in known:
        preferences.set(_KEY, dict(list(known.items())[-_MOST_REMEMBERED:]))


def recall_file(preferences: Preferences, path: Path) -> RecordingFile:
    """Return `path` with its remembered rate and cue column, unless the file has been replaced."""
    path = path.absolute()
    known: dict[str, Any] = preferences.get(_KEY, {})
    match known.get(str(path)):
        case {
            "bytes": size,
            "sfreq": float() | int() | None as sfreq,
            "cues": str() | None as column,
        } if size == _size(path):
            return RecordingFile(path, None, sfreq, column)
    return RecordingFile(path)


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None

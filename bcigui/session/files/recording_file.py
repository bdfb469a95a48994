"""A recording's file, together with what the user has said about how to read it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from bcigui.decoding.history import FittedRun
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.storage.marks import read_marks
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.preferences import Preferences

_KEY = "how to read files"
_LAYOUTS_KEY = "how to read like files"
_MOST_REMEMBERED = 500  # files, or layouts
_ANSWERS: dict[str, Any] = {
    "sfreq": float | int,
    "cues": str,
    "variable": str,
    "axes": str,
    "cue_at": float | int,
}


class RecordingFile(NamedTuple):
    """The arguments of `read_recording`."""

    path: Path
    channel_table: Path | None = None
    sfreq: float | None = None  # the sampling rate, only for a file that states none
    cue_column: str | None = None  # or a file of labels; None lets the reader choose
    variable: str | None = None
    axes: str | None = None
    cue_at: float | None = None

    def read(self) -> Recording:
        return read_recording(*self)

    @property
    def label_file(self) -> Path | None:
        file = Path(self.cue_column or "")
        return file if file.is_absolute() else None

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
        return cls(
            Path(run.path),
            table,
            *map(given.get, ("sfreq", "events", "variable", "axes", "cue_at")),
        )


def marks_of(path: Path) -> Marks:
    """Return a recording's marks, or none if their file is damaged: reading it warns of that."""
    try:
        return read_marks(path)
    except BciguiError:
        return Marks()


def remember_file(preferences: Preferences, file: RecordingFile) -> None:
    """Keep what the user has said about a file, so that they are asked only once."""
    has_answers = any(answer is not None for answer in file[2:])
    stored = {"bytes": _size(file.path), **_answers(file)} if has_answers else None
    _keep(preferences, _KEY, str(file.path.absolute()), stored)


def recall_file(preferences: Preferences, path: Path) -> RecordingFile:
    """Return `path` with its remembered answers, unless the file has been replaced."""
    path = path.absolute()
    known: dict[str, Any] = preferences.get(_KEY, {})
    stored: Any = known.get(str(path))
    is_same = isinstance(stored, dict) and stored.get("bytes") == _size(path)
    return _answered(path, stored) if is_same else RecordingFile(path)


def remember_layout(preferences: Preferences, layout: str, file: RecordingFile) -> None:
    """Keep the answers for other files that are laid out like this one. Its labels are its own."""
    shared = file._replace(cue_column=None) if file.label_file else file
    _keep(
        preferences, _LAYOUTS_KEY, layout, {"path": str(file.path.absolute()), **_answers(shared)}
    )


def recall_layout(preferences: Preferences, layout: str) -> RecordingFile | None:
    """Return the latest file of this layout that the user was asked about."""
    known: dict[str, Any] = preferences.get(_LAYOUTS_KEY, {})
    match known.get(layout):
        case {"path": str(path)}:
            return _answered(Path(path), known[layout])
    return None


def _answers(file: RecordingFile) -> dict[str, Any]:
    return dict(zip(_ANSWERS, file[2:], strict=True))


def _answered(path: Path, stored: dict[str, Any]) -> RecordingFile:
    values = [
        stored.get(k) if isinstance(stored.get(k), kind) else None for k, kind in _ANSWERS.items()
    ]
    return RecordingFile(path, None, *values)


def _keep(preferences: Preferences, group: str, key: str, stored: dict[str, Any] | None) -> None:
    known: dict[str, Any] = dict(preferences.get(group, {}))
    before = known.pop(key, None)
    known |= {key: stored} if stored else {}
    if before or stored:
        preferences.set(group, dict(list(known.items())[-_MOST_REMEMBERED:]))


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:
        return None

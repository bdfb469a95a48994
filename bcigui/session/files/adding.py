"""Reads the files that the user adds, and finds out which of them must be asked about."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bcigui.eeg.events import class_in_name
from bcigui.errors import BciguiError, Notice
from bcigui.session.files.entries import FileEntry, describe_file
from bcigui.session.files.recording_file import RecordingFile, recall_file, recall_layout
from bcigui.storage.opening.contents import contents_of
from bcigui.storage.opening.finding import Batch
from bcigui.storage.preferences import Preferences
from bcigui.storage.readers.raw_recording import LeftOpen
from bcigui.storage.reading import read_recording


@dataclass
class Added:
    """What came of reading some files."""

    entries: list[FileEntry] = field(default_factory=list)
    unclear: dict[str, list[RecordingFile]] = field(default_factory=dict)  # by their layout
    problems: list[tuple[Path, BciguiError]] = field(default_factory=list)


def find_and_read(paths: Sequence[Path], preferences: Preferences) -> Added:
    found = Batch([path.absolute() for path in paths], read_recording).files
    return read_files([recall_file(preferences, path) for path in found], preferences)


def read_files(files: Sequence[RecordingFile], preferences: Preferences) -> Added:
    added = Added()
    for file in files:
        try:
            added.entries.append(describe_file(file))
        except LeftOpen:
            layout = contents_of(file.path).layout
            if entry := _read_like(file, recall_layout(preferences, layout)):
                added.entries.append(entry)
            else:
                added.unclear.setdefault(layout, []).append(file)
        except BciguiError as error:
            added.problems.append((file.path, error))
    return added


def _read_like(file: RecordingFile, like: RecordingFile | None) -> FileEntry | None:
    """Take the answers for a like file nearby. One from elsewhere may well have another rate."""
    if not like or like.path == file.path or not _are_near(file.path, like.path):
        return None
    try:
        entry = describe_file(like._replace(path=file.path, channel_table=file.channel_table))
    except BciguiError:
        return None
    message = (
        f'"{file.path.name}" is laid out like an earlier file, and is read with the same answers: '
        f"{answers_in_words(like)}."
    )
    return replace(entry, warnings=(Notice("answers_remembered", message), *entry.warnings))


def _are_near(one: Path, other: Path) -> bool:
    """Return whether two files share their folder, or lie in folders such as S01 and S02."""
    names = {path.parent.name.rstrip("0123456789") for path in (one, other)}
    is_series = len(names) == 1 or all(class_in_name(path.parent.name) for path in (one, other))
    return is_series and one.parent.parent == other.parent.parent


def answers_in_words(file: RecordingFile) -> str:
    """Such as `250 Hz, x_test, cue at 3 s`."""
    answers = (
        file.sfreq and f"{file.sfreq:g} Hz",
        file.variable,
        file.axes and file.axes.replace(",", " × "),
        file.cue_at is not None and f"cue at {file.cue_at:g} s",
    )
    return ", ".join(str(answer) for answer in answers if answer)

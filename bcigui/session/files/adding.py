"""Reads the files that the user adds, and previews those that must be asked about."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import class_in_name, known_classes
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.session.files.entries import FileEntry, describe_file
from bcigui.session.files.recording_file import RecordingFile, recall_file, recall_layout
from bcigui.storage.opening.contents import contents_of
from bcigui.storage.opening.finding import Batch
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.preferences import Preferences
from bcigui.storage.readers.raw_recording import LeftOpen, RateMissing

_SECONDS, _MOST_ROWS, _MOST_POINTS = 24.0, 6, 1200
_ANY_RATE = 250.0  # Hz; the traces are then drawn over samples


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


@dataclass(frozen=True, eq=False)
class Traces:
    """A few channels around the first cues. x is in seconds or, without a rate, in samples."""

    names: list[str]
    x: Array
    rows: Array  # (channels, points), each about its own median and mostly within ±0.5
    in_seconds: bool
    cues: list[tuple[float, str, str]]  # x, label, class
    borders: list[float]  # between epochs


@dataclass(frozen=True)
class Preview:
    """What the file gives, or the `problem` that stops it from being read."""

    problem: BciguiError | None = None
    traces: Traces | None = None  # there are some even if the rate is missing
    summary: str = ""
    stated_rate: float = 0.0
    cue_source: str = ""
    cue_choices: tuple[str, ...] = ()


def preview(file: RecordingFile) -> Preview:
    problem = None
    try:
        try:
            recording = file.read()
        except RateMissing as error:
            problem, recording = error, file._replace(sfreq=_ANY_RATE, cue_at=None).read()
    except BciguiError as error:
        return Preview(error)
    has_rate = problem is None
    is_assumed = any(notice.code == "rate_inferred" for notice in recording.warnings)
    is_stated = has_rate and not is_assumed and recording.sfreq != file.sfreq
    return Preview(
        problem,
        _traces(recording, has_rate),
        _summary(recording, has_rate),
        recording.sfreq if is_stated else 0.0,
        recording.cue_source,
        recording.cue_choices,
    )


def _summary(recording: Recording, has_rate: bool) -> str:
    epoching, rate = recording.epoching, recording.sfreq
    length = epoching.n_samples if epoching else recording.n_samples
    size = f"{length / rate:.4g} s at {rate:g} Hz" if has_rate else f"{length} samples"
    size = f"{recording.n_samples // length} epochs of {size}" if epoching else size
    counts = sorted(recording.event_counts().items())
    events = listing(f"{label} ({count})" for label, count in counts) or "none"
    return f"{len(recording.channels)} channels, {size}. Events: {events}."


def _traces(recording: Recording, has_rate: bool) -> Traces:
    rate, epoching = recording.sfreq, recording.epoching
    classes = known_classes(recording.event_counts())
    first = next((e.sample for e in recording.events if e.label in classes or not classes), 0)
    start = 0 if epoching else max(0, first - round(3 * rate))
    stop = min(recording.n_samples, start + round(_SECONDS * rate))
    eeg = [i for i, channel in enumerate(recording.channels) if channel.type == "eeg"] or [0]
    picks = eeg[:: -(-len(eeg) // _MOST_ROWS)]
    data = np.nan_to_num(recording.data[picks, start:stop], posinf=0, neginf=0)
    data = data - np.median(data, axis=1, keepdims=True)
    data /= 2.5 * np.percentile(np.abs(data), 99, axis=1, keepdims=True) + 1e-30
    step = -(-data.shape[1] // _MOST_POINTS)
    bins = data[:, : data.shape[1] // step * step].reshape(len(picks), -1, step)
    rows = np.dstack([bins.min(axis=2), bins.max(axis=2)]).reshape(len(picks), -1)
    unit, zero = rate if has_rate else 1, -epoching.tmin * rate if epoching else 0
    shown = [event for event in recording.events if start <= event.sample < stop][:40]
    return Traces(
        [recording.names[i] for i in picks],
        (start + step * np.arange(bins.shape[1]).repeat(2)) / unit,
        rows.clip(-1, 1),
        has_rate,
        [((e.sample + zero) / unit, e.label, classes.get(e.label, "")) for e in shown],
        [i / unit for i in range(0, stop, epoching.n_samples)][1:40] if epoching else [],
    )

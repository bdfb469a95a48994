"""The open files of a run that is being recorded.

Only a failure of the samples' own file raises `OSError`. Every other file is a side file: it is
written as soon as it can be, and at the latest from memory when the run ends.
"""

import contextlib
import dataclasses
import datetime
import errno
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event
from bcigui.errors import BciguiError
from bcigui.storage.atomic import retry_if_locked, write_atomically
from bcigui.storage.bids import brainvision, paths
from bcigui.storage.bids.electrodes import electrode_files
from bcigui.storage.bids.events_table import events_description, events_table
from bcigui.storage.bids.own_sidecar import CHANNELS_KEY, RUN_KEY
from bcigui.storage.recording.journal import (
    journal_heading,
    journal_lines,
    journal_path,
    lock_run,
    unlock_run,
    waiting_header,
)
from bcigui.storage.recording.recovery import finish
from bcigui.storage.study.sessions import prepare_study
from bcigui.storage.text import tsv

if TYPE_CHECKING:
    from filelock import FileLock
_BIDS_TYPES = {"eeg": "EEG", "eog": "EOG", "emg": "EMG", "other": "MISC"}
_SAMPLES_AT_A_TIME = 4096
_PATIENCE = 5.0  # s for which the samples' file may stay locked; new samples queue meanwhile
_SIDE_PATIENCE = 0.1  # s; side files get further chances, and must not hold up the start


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


@dataclass(frozen=True)
class RunSetup:
    """Everything about a run that is known before its first sample."""

    task: str
    channels: tuple[Channel, ...]
    sfreq: float
    mains_hz: float | None
    run: Mapping[str, Any]


class RunFiles:
    """Claims the next run of a session, and appends to it without buffering."""

    def __init__(self, session_path: paths.SessionPath, setup: RunSetup) -> None:
        self.n_samples = 0
        self._setup = setup
        self._events: list[Event] = []
        self._sample_bytes = brainvision.SAMPLE_BYTES * len(setup.channels)
        self._has_header = False
        retry_if_locked(lambda: session_path.folder.mkdir(parents=True, exist_ok=True))
        self.path, self._lock = retry_if_locked(lambda: _claim(session_path, setup.task))
        self._logs = [SideLog(journal_path(self.path))]
        self._logs[0].append(journal_heading(self.path))
        try:
            self._samples = retry_if_locked(lambda: io.FileIO(self.path.with_suffix(".eeg"), "x+"))
        except BaseException:
            self._logs[0].close()
            with contextlib.suppress(OSError):
                journal_path(self.path).unlink()
            unlock_run(self._lock)
            raise
        self._logs.append(SideLog(self.path.with_suffix(".vmrk")))
        started = datetime.datetime.fromisoformat(setup.run["started"])
        self._logs[1].append(brainvision.marker_header(self.path, started))
        self._n_markers = 1
        self._header = brainvision.header(self.path, setup.channels, setup.sfreq)
        self._session_path = session_path
        self._write_sidecars()

    def write_samples(self, data: bytes) -> None:
        """Append whole samples, each with all its channels."""
        retry_if_locked(lambda: append_whole(self._samples, data), _PATIENCE)
        is_first = data and not self.n_samples
        self.n_samples += len(data) // self._sample_bytes
        if is_first:
            self._sync_samples()
            self._show_header()

    def write_events(self, events: Sequence[Event]) -> None:
        journal, markers = self._logs
        self._events += events
        journal.append(journal_lines(events))
        lines = brainvision.marker_lines(events, self._n_markers, self._setup.sfreq, self.n_samples)
        markers.append(lines)
        self._n_markers += lines.count(b"\n")

    def sync(self) -> None:
        """Have the system put what was written on the disk."""
        self._sync_samples()
        for log in self._logs:
            log.sync()
        if self.n_samples and not self._has_header:
            self._show_header()

    def check_present(self) -> None:
        """Raise if the samples were deleted or moved: writing to such a file succeeds, in vain."""
        with contextlib.suppress(PermissionError):  # a file that is locked is still there
            on_disk = self.path.with_suffix(".eeg").stat()
            if not os.path.samestat(os.fstat(self._samples.fileno()), on_disk):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))

    def copy_to(self, session_path: paths.SessionPath, summary: Mapping[str, Any]) -> Path:
        """Write a finished copy of the run, with the samples read back through the open file."""
        copy = RunFiles(session_path, self._setup)
        try:
            self._samples.seek(0)
            while block := self._samples.read(_SAMPLES_AT_A_TIME * self._sample_bytes):
                copy.write_samples(block)
            copy.write_events(self._events)
            copy.sync()
        finally:
            copy.close(summary)
        return copy.path

    def close(self, summary: Mapping[str, Any]) -> None:
        """Finish the run. Raise if one of its own side files still cannot be written."""
        try:
            self._close_files()
            failure = self._write_sidecars() if self.n_samples else None
            if self.n_samples:
                self._show_header()
            finish(self.path, summary, self._events)
            if failure:
                raise failure
        finally:
            unlock_run(self._lock)

    def abandon(self) -> None:
        """Let go of a run that has vanished. Its name may belong to another by now."""
        self._close_files()
        with contextlib.suppress(OSError):
            self._lock.release()

    def _close_files(self) -> None:
        for log in self._logs:
            log.close()
        with contextlib.suppress(OSError):  # nothing is buffered
            self._samples.close()

    def _sync_samples(self) -> None:
        with contextlib.suppress(PermissionError):  # the next sync makes up for it
            os.fsync(self._samples.fileno())

    def _show_header(self) -> None:
        """Give the header its name, and write the positions, which an empty run must not leave."""
        with contextlib.suppress(OSError):
            if not self.path.exists():
                retry_if_locked(
                    lambda: waiting_header(self.path).replace(self.path), _SIDE_PATIENCE
                )
            self._has_header = True
        with contextlib.suppress(OSError):
            _write_missing(electrode_files(self.path, self._setup.channels))

    def _write_sidecars(self) -> BciguiError | None:
        """Write those that are missing, and return the first failure among the run's own."""
        with contextlib.suppress(OSError, BciguiError):
            retry_if_locked(lambda: prepare_study(self._session_path), _SIDE_PATIENCE)
        path, setup = self.path, self._setup
        files = {
            paths.sidecar(path, "eeg.json"): _description(setup),
            paths.sidecar(path, "channels.tsv"): _channels_table(setup.channels),
            paths.sidecar(path, "events.tsv"): events_table([], setup.sfreq, name_classes=False),
            paths.sidecar(path, "events.json"): events_description([]),
            path if self._has_header else waiting_header(path): self._header,
        }
        return _write_missing(files)


def _write_missing(files: Mapping[Path, bytes]) -> BciguiError | None:
    """Write each file that does not exist, and return the first failure."""
    failure = None
    for path, contents in files.items():
        try:
            if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises on a locked file)
                write_atomically(path, contents, _SIDE_PATIENCE)
        except BciguiError as error:
            failure = failure or error
    return failure


def _claim(session_path: paths.SessionPath, task: str) -> tuple[Path, "FileLock"]:
    """Return the first run after the existing ones that nobody else has taken, and its lock."""
    number = paths.last_run_number(session_path, task)
    while True:
        number += 1
        path = paths.run_path(session_path, task, number)
        if lock := lock_run(path):
            is_free = not any(map(os.path.exists, (journal_path(path), path.with_suffix(".eeg"))))
            with contextlib.suppress(FileExistsError):
                if is_free and not lock.is_locked:  # without locks, the first to make this wins
                    journal_path(path).touch(exist_ok=False)
                if is_free:
                    return path, lock
            unlock_run(lock)


def _description(setup: RunSetup) -> bytes:
    kinds: list[str] = [channel.type for channel in setup.channels]
    return paths.json_bytes(
        {
            "TaskName": setup.task,
            "SamplingFrequency": setup.sfreq,
            "PowerLineFrequency": setup.mains_hz or "n/a",
            "EEGReference": setup.run.get("reference") or "n/a",
            "EEGGround": setup.run.get("ground") or "n/a",
            "SoftwareFilters": "n/a",
            "RecordingType": "continuous",
            **{f"{word}ChannelCount": kinds.count(kind) for kind, word in _BIDS_TYPES.items()},
            RUN_KEY: dict(setup.run),
            CHANNELS_KEY: [dataclasses.asdict(channel) for channel in setup.channels],
        }
    )


def _channels_table(channels: Sequence[Channel]) -> bytes:
    rows = [
        (name, _BIDS_TYPES[c.type], brainvision.unit(c), "good" if c.enabled else "bad")
        for name, c in zip(brainvision.file_names(channels), channels, strict=True)
    ]
    return tsv([("name", "type", "units", "status"), *rows])

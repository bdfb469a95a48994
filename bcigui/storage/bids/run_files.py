"""The open files of a run that is being recorded. A failing disk raises `OSError` here."""

import contextlib
import dataclasses
import datetime
import errno
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event
from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids import brainvision, paths
from bcigui.storage.bids.events_table import events_description, events_table
from bcigui.storage.bids.journal import (
    journal_lines,
    journal_path,
    lock_run,
    unlock_run,
    waiting_header,
)
from bcigui.storage.bids.recovery import finish
from bcigui.storage.bids.runs import CHANNELS_KEY, RUN_KEY
from bcigui.storage.text.table import tsv

_BIDS_TYPES = {"eeg": "EEG", "eog": "EOG", "emg": "EMG", "other": "MISC"}
_SAMPLES_AT_A_TIME = 4096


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
        self._n_events = 0
        self._sample_bytes = brainvision.SAMPLE_BYTES * len(setup.channels)
        self._open: list[io.FileIO] = []
        paths.prepare(session_path)
        self.path, self._lock = _claim(session_path, setup.task)
        try:
            self._journal = self._create(journal_path(self.path))
            self._samples = self._create(self.path.with_suffix(".eeg"))
            self._markers = self._create(self.path.with_suffix(".vmrk"))
            self._write_headers()
        except BaseException:
            with contextlib.suppress(OSError, BciguiError):
                self.close({})
            raise

    def write_samples(self, data: bytes) -> None:
        """Append whole samples, each with all its channels."""
        _append(self._samples, data)
        is_first = data and not self.n_samples
        self.n_samples += len(data) // self._sample_bytes
        if is_first:
            os.fsync(self._samples.fileno())
            waiting_header(self.path).replace(self.path)

    def write_events(self, events: Sequence[Event]) -> None:
        _append(self._journal, journal_lines(events))
        lines = brainvision.marker_lines(events, self._n_events, self._setup.sfreq, self.n_samples)
        _append(self._markers, lines)
        self._n_events += len(events)

    def sync(self) -> None:
        """Have the system put what was written on the disk."""
        for file in self._open:
            os.fsync(file.fileno())

    def check_present(self) -> None:
        """Raise if the run was deleted or moved: writing to such a file succeeds, in vain."""
        for file in self._open:
            if not os.path.samestat(os.fstat(file.fileno()), Path(file.name).stat()):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        if self.n_samples:
            self.path.stat()

    def copy_to(self, session_path: paths.SessionPath, summary: Mapping[str, Any]) -> Path:
        """Write a finished copy of the run, read back through the open files."""
        copy = RunFiles(session_path, self._setup)
        try:
            self._samples.seek(0)
            while block := self._samples.read(_SAMPLES_AT_A_TIME * self._sample_bytes):
                copy.write_samples(block)
            self._journal.seek(0)
            _append(copy._journal, self._journal.readall())
            copy.sync()
        finally:
            copy.close(summary)
        return copy.path

    def close(self, summary: Mapping[str, Any]) -> None:
        try:
            for file in self._open:
                with contextlib.suppress(OSError):  # nothing is buffered
                    file.close()
            finish(self.path, summary)
        finally:
            unlock_run(self._lock)

    def abandon(self) -> None:
        """Let go of a run that has vanished. Its name may belong to another by now."""
        for file in self._open:
            with contextlib.suppress(OSError):
                file.close()
        with contextlib.suppress(OSError):
            self._lock.release()

    def _create(self, path: Path) -> io.FileIO:
        self._open.append(io.FileIO(path, "x+"))
        return self._open[-1]

    def _write_headers(self) -> None:
        path, setup = self.path, self._setup
        started = datetime.datetime.fromisoformat(setup.run["started"])
        _append(self._markers, brainvision.marker_header(path, started))
        sidecars = {
            "eeg.json": _description(setup),
            "channels.tsv": _channels_table(setup.channels),
            "events.tsv": events_table([], setup.sfreq, name_classes=False),
            "events.json": events_description([]),
        }
        for suffix, contents in sidecars.items():
            write_atomically(paths.sidecar(path, suffix), contents)
        write_atomically(
            waiting_header(path), brainvision.header(path, setup.channels, setup.sfreq)
        )


def _claim(session_path: paths.SessionPath, task: str) -> tuple[Path, FileLock]:
    """Return the first run after the existing ones that nobody else has taken, and its lock."""
    number = paths.last_run_number(session_path, task)
    while True:
        number += 1
        path = paths.run_path(session_path, task, number)
        if lock := lock_run(path):
            if not (journal_path(path).exists() or path.with_suffix(".eeg").exists()):
                return path, lock
            unlock_run(lock)


def _append(file: io.FileIO, data: bytes) -> None:
    """Write all of `data` or none of it, so that a full disk leaves no half sample or line."""
    start, rest = file.tell(), memoryview(data)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError:
        with contextlib.suppress(OSError):
            file.truncate(start)
        raise


def _description(setup: RunSetup) -> bytes:
    kinds: list[str] = [channel.type for channel in setup.channels]
    return paths.json_bytes(
        {
            "TaskName": setup.task,
            "SamplingFrequency": setup.sfreq,
            "PowerLineFrequency": setup.mains_hz or "n/a",
            "EEGReference": "n/a",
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

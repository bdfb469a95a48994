"""Records a run into a BIDS folder so that it survives a crash, a full disk or a lost folder."""

import contextlib
import datetime
import math
import shutil
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event, Marker
from bcigui.eeg.limits import check_limits
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.paths import home
from bcigui.storage.atomic import cure_for, retry_if_locked
from bcigui.storage.bids import paths
from bcigui.storage.bids.brainvision import SAMPLE_BYTES, SAMPLE_TYPE
from bcigui.storage.bids.own_sidecar import FORMAT_VERSION
from bcigui.storage.recording.run_files import RunFiles, RunSetup
from bcigui.version import __version__

_REMEMBERED = 120.0  # s
_SYNC_EVERY = 0.5  # s
_SPARE_BYTES = 50e6


def nearest(times: Array, time: float) -> int:
    """Return the index of the entry of the sorted `times` that is nearest to `time`."""
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    return after - 1 if after and time - times[after - 1] < times[after] - time else after


class RecentTimes:
    """The timestamps of a growing recording, of which only the last two minutes are kept."""

    def __init__(self, sfreq: float) -> None:
        self.n_samples = 0
        self.latest = -np.inf
        self._first = 0.0
        self._capacity = _REMEMBERED * sfreq
        self._chunks: deque[tuple[int, Array]] = deque()  # first sample, timestamps

    def extend(self, times: Array) -> None:
        if not len(times):
            return
        if not self.n_samples:
            self._first = float(times[0])
        self._chunks.append((self.n_samples, np.array(times, float)))
        self.n_samples += len(times)
        self.latest = float(times[-1])
        while len(self._chunks) > 2 and self.n_samples - self._chunks[2][0] > self._capacity:
            self._chunks.popleft()

    def sample_at(self, time: float) -> int:
        """Return the nearest sample; for a time that is no longer kept, an interpolated one."""
        best, distance = self.n_samples - 1, np.inf
        if not time <= self.latest:
            return best
        for start, times in reversed(self._chunks):
            i = nearest(times, time)
            if abs(times[i] - time) <= distance:
                best, distance = start + i, abs(times[i] - time)
            if times[0] < time:
                return best
        return round(float(np.interp(time, [self._first, times[0]], [0, start])))


class RecordingError(BciguiError):
    """A run cannot be written. `kept` is the header file of what was saved of it, if anything."""

    def __init__(self, message: str, kept: Path | None = None) -> None:
        super().__init__(message)
        self.kept = kept


def check_space(root: Path, n_channels: int, sfreq: float, seconds: float) -> None:
    """Raise `RecordingError` unless the drive of `root` has room for a run of this length."""
    needed = 1.1 * SAMPLE_BYTES * n_channels * sfreq * seconds + _SPARE_BYTES
    try:
        folders = [root, *root.absolute().parents]
        existing = next((folder for folder in folders if retry_if_locked(folder.exists)), root)
        free = retry_if_locked(lambda: shutil.disk_usage(existing).free)
    except OSError as error:
        raise _unusable(root, error) from error
    if free < needed:
        raise RecordingError(
            f'This run needs {needed / 1e6:.0f} MB, and "{root}" has {free / 1e6:.0f} MB free. '
            "Free some space, or choose another folder."
        )


class Recorder:
    """Writes one run. Use it from one thread at a time.

    After a `RecordingError` the run is closed, as well as it can be; `close` then does nothing.
    A run that gets no sample leaves no file.
    """

    def __init__(
        self,
        session_path: paths.SessionPath,
        task: str,
        channels: Sequence[Channel],
        sfreq: float,
        run: Mapping[str, Any],
        mains_hz: float | None = None,
    ) -> None:
        check_limits(task, len(channels), sfreq)
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="microseconds")
        run = {**run, "version": __version__, "format_version": FORMAT_VERSION, "started": started}
        self._session_path = session_path
        self._n_channels = len(channels)
        self._times = RecentTimes(sfreq)
        self._waiting: list[Marker] = []  # ahead of the samples
        self._synced = time.monotonic()
        self._closed = False
        try:
            self._files = RunFiles(
                session_path, RunSetup(task, tuple(channels), float(sfreq), mains_hz, run)
            )
        except OSError as error:
            raise _unusable(session_path.root, error) from error
        except BciguiError as error:
            raise RecordingError(str(error)) from error

    @property
    def path(self) -> Path:
        """The header file. It appears with the first sample."""
        return self._files.path

    @property
    def n_samples(self) -> int:
        return self._files.n_samples

    def companion(self, suffix: str) -> Path:
        """Return the place for a further file of this run, such as `outputs.tsv`."""
        path = paths.companion(self.path, suffix)
        try:
            retry_if_locked(lambda: path.parent.mkdir(parents=True, exist_ok=True))
        except OSError as error:
            raise _unusable(self._session_path.root, error) from error
        return path

    def append(self, chunk: Chunk) -> None:
        """Write the samples of `chunk`, and its markers."""
        if len(chunk.times) and chunk.data.shape != (self._n_channels, len(chunk.times)):
            raise ValueError(f"a chunk of shape {chunk.data.shape} does not fit this run")
        with self._writing():
            self._waiting += chunk.markers
            self._files.write_samples(np.asarray(chunk.data, SAMPLE_TYPE).T.tobytes())
            self._times.extend(chunk.times)
            self._write_due_markers()

    def mark(self, marker: Marker) -> None:
        """Write a marker on the sample nearest to its time, as soon as that sample is there."""
        with self._writing():
            self._waiting.append(marker)
            self._write_due_markers()

    def flush(self) -> None:
        """Check that the files are still there, and twice a second put them on the disk."""
        with self._writing():
            self._files.check_present()
            if time.monotonic() - self._synced >= _SYNC_EVERY:
                self._files.sync()
                self._synced = time.monotonic()

    def close(self, summary: Mapping[str, Any] | None = None) -> None:
        """Finish the run, with `summary` merged into what is stored about it."""
        if self._closed:
            return
        with self._writing(summary):
            self._write_due_markers(everything=True)
            self._files.check_present()
            self._files.sync()
        self._closed = True
        try:
            self._files.close(summary or {})
        except (OSError, BciguiError) as error:
            cause = f"{error}. {cure_for(error)}" if isinstance(error, OSError) else str(error)
            raise RecordingError(
                f'All samples of "{self.path.name}" are saved, but a file beside them is not. '
                f"{cause} bcigui tries to complete the run at its next start.",
                self.path,
            ) from error

    def _write_due_markers(self, everything: bool = False) -> None:
        if not self.n_samples:
            return
        latest = math.inf if everything else self._times.latest
        due = [marker for marker in self._waiting if not marker.time > latest]
        if due:
            self._files.write_events([self._event(marker) for marker in due])
            self._waiting = [marker for marker in self._waiting if marker.time > latest]

    def _event(self, marker: Marker) -> Event:
        duration = float(marker.duration) if 0 < marker.duration < math.inf else 0.0
        return Event(self._times.sample_at(marker.time), marker.label, duration, marker.details)

    @contextlib.contextmanager
    def _writing(self, summary: Mapping[str, Any] | None = None) -> Iterator[None]:
        if self._closed:
            raise RecordingError(f'The run "{self.path.name}" is closed. Start a new one.')
        try:
            yield
        except OSError as error:
            self._closed = True
            raise self._give_up(error, {**(summary or {}), "interrupted": True}) from error

    def _give_up(self, error: OSError, summary: Mapping[str, Any]) -> RecordingError:
        try:
            self._files.check_present()
        except OSError as absence:
            gone = isinstance(absence, FileNotFoundError | NotADirectoryError)
            cause = "its files have vanished" if gone else absence.strerror or str(absence)
            kept = self._rescue(summary)
        else:
            cause, kept = error.strerror or str(error), self.path if self.n_samples else None
            with contextlib.suppress(OSError, BciguiError):  # `recover` does what this cannot
                self._files.close(summary)
        outcome = f'What was recorded is kept in "{kept}".' if kept else "No sample could be kept."
        return RecordingError(
            f'The recording in "{self._session_path.root}" has stopped: {cause}. {outcome} '
            "Choose another folder to go on.",
            kept,
        )

    def _rescue(self, summary: Mapping[str, Any]) -> Path | None:
        try:
            refuge = replace(self._session_path, root=home() / "rescued")
            return self._files.copy_to(refuge, summary) if self.n_samples else None
        except (OSError, BciguiError):
            return None
        finally:
            self._files.abandon()


def _unusable(root: Path, error: OSError) -> RecordingError:
    return RecordingError(
        f'"{root}" cannot be written to: {error.strerror or error}. {cure_for(error)}'
    )

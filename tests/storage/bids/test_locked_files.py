"""Files that a virus scanner or a spreadsheet holds, as happens on Windows."""

import errno
import io
import itertools
import os

import filelock
import numpy as np
import pytest

from bcigui.eeg.events import Event, Marker
from bcigui.errors import BciguiError
from bcigui.storage import atomic
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.recording.recorder import RecordingError, check_space
from bcigui.storage.recording.recovery import recover
from tests.storage.helpers import counting_chunk, start_run

EVENTS = tuple(Event(start + 10, "S  1", 0, {"trial": start}) for start in (0, 100))


class Scanner:
    """Refuses each operation on a file for which `refuses(name)` holds. Pauses take no time."""

    def __init__(self, monkeypatch):
        self.refuses, self.now = lambda name: False, 0.0
        scanner = self

        class File(io.FileIO):
            def __init__(self, path, mode):
                scanner.check(path)
                super().__init__(path, mode)

            def write(self, data):
                scanner.check(self.name)
                return super().write(data)

        monkeypatch.setattr(io, "FileIO", File)
        monkeypatch.setattr(atomic, "time", self)
        monkeypatch.setattr(os, "fsync", self.check)
        monkeypatch.setattr(io, "open", self.guarded(io.open))
        for name in ("open", "stat", "replace", "unlink", "mkdir", "truncate"):
            monkeypatch.setattr(os, name, self.guarded(getattr(os, name)))

    def guarded(self, function):
        def call(*arguments, **options):
            self.check(*arguments[:2])
            return function(*arguments, **options)

        return call

    def check(self, *paths):
        if self.refuses(" ".join(map(str, paths))):
            raise PermissionError(errno.EACCES, "Permission denied")

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def scanner(monkeypatch):
    return Scanner(monkeypatch)


def record(root):
    check_space(root, 3, 100, 1)
    recorder = start_run(root)
    for start in (0, 100):
        marker = Marker(1000.1 + start / 100, "S  1", 0, {"trial": start})
        recorder.append(counting_chunk(start, start + 100, markers=[marker]))
        recorder.flush()
    return recorder


def assert_whole(path):
    recording = read_recording(path)
    assert np.array_equal(recording.data, counting_chunk(0, 200).data)
    assert (recording.events, recording.warnings) == (EVENTS, ())
    assert "interrupted" not in recording.run.deviations


def test_one_refusal_at_any_moment_leaves_no_trace(tmp_path, scanner):
    names = set()
    for moment in itertools.count():
        calls = itertools.count()
        scanner.refuses = lambda name, calls=calls, moment=moment: next(calls) == moment
        recorder = record(tmp_path / str(moment))
        recorder.close()
        scanner.refuses = lambda name: False
        assert_whole(recorder.path)
        names.add(tuple(sorted(file.name for file in recorder.path.parent.glob("sub-*"))))
        if next(calls) <= moment:
            break
    assert moment > 50 and len(names) == 1


@pytest.mark.parametrize(
    "name", [".vmrk", ".journal", ".vhdr", ".header", "_eeg.json", ".tsv", "description", "README"]
)
def test_a_side_file_that_is_locked_all_through_the_run_stops_nothing(tmp_path, scanner, name):
    scanner.refuses = lambda path: name in path.replace(str(tmp_path), "")
    recorder = record(tmp_path)
    scanner.refuses = lambda path: False
    recorder.close()
    assert_whole(recorder.path)
    assert len(list(recorder.path.parent.iterdir())) == 9


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot delete an open file")
def test_side_files_that_are_deleted_in_mid_run_are_written_again(tmp_path):
    recorder = record(tmp_path)
    for file in recorder.path.parent.iterdir():
        if file.suffix not in (".eeg", ".lock"):
            file.unlink()
    recorder.flush()
    recorder.close()
    assert_whole(recorder.path)


def test_a_table_that_stays_locked_is_named_and_completed_at_the_next_start(tmp_path, scanner):
    recorder = record(tmp_path)
    scanner.refuses = lambda path: "events.tsv" in path
    with pytest.raises(RecordingError, match=r"events\.tsv.*Close any program") as caught:
        recorder.close()
    scanner.refuses = lambda path: False
    assert read_recording(caught.value.kept).events == EVENTS
    assert [notice.code for notice in recover(tmp_path)] == ["recovered"]
    assert read_recording(recorder.path).events == EVENTS


def test_a_locked_file_is_not_blamed_on_a_full_disk(tmp_path, scanner):
    scanner.refuses = lambda path: "model" in path
    with pytest.raises(BciguiError, match=r"Permission denied\. Close any program"):
        atomic.write_atomically(tmp_path / "model", b"")
    assert not list(tmp_path.iterdir())


def test_a_lock_that_cannot_be_made_is_not_taken_for_another_recorder_s(
    tmp_path, scanner, monkeypatch
):
    def as_in_filelock_3_20_on_windows(lock, **options):
        raise filelock.Timeout(lock.lock_file)

    monkeypatch.setattr(filelock.FileLock, "acquire", as_in_filelock_3_20_on_windows)
    with pytest.raises(RecordingError, match="check that you may write there"):
        start_run(tmp_path)

import os
import random
import shutil
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
import pytest

from bcigui.eeg.events import Event, Marker
from bcigui.storage.bids.paths import sidecar
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.recording.recorder import RecordingError, check_space
from bcigui.storage.recording.recovery import recover
from tests.helpers import stored
from tests.storage.helpers import counting_chunk, marks, start_run

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows lacks fork, limits, unlinking")


def kill_recorders(folder, moments):
    """Return, for each moment, how many samples the recorder had taken."""
    command = [sys.executable, "-m", "tests.storage.bids.doomed", str(folder), *map(str, moments)]
    output = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[3])
    reports = defaultdict(lambda: [0])
    for line in output.splitlines():
        moment, number = map(int, line.split())
        reports[moment].append(number)
    assert {numbers[-1] for numbers in reports.values()} == {-signal.SIGKILL}
    return {moment: numbers[-2] for moment, numbers in reports.items()}


@posix_only
def test_twenty_kills_leave_files_that_open_and_are_completed(tmp_path):
    taken = kill_recorders(tmp_path, random.Random(5).sample(range(1, 195), 20))
    assert min(taken.values()) == 0 and max(taken.values()) >= 800
    for moment, n_samples in taken.items():
        root = tmp_path / str(moment)
        for path in root.rglob("*.vhdr"):
            raw = mne.io.read_raw(path, preload=True)
            assert raw.n_times >= n_samples and len(raw.annotations) >= n_samples // 40
            assert np.allclose(raw.get_data() * 1e6, np.arange(raw.n_times))
        assert {notice.code for notice in recover(root)} <= {"recovered"}
        assert recover(root) == []
        if not n_samples and not any(root.rglob("*.vhdr")):
            assert not any(root.rglob("sub-*.*"))
            continue
        recording = read_recording(root)
        expected = [Event(i + 10, "S  1", 3.5, {"trial": i}) for i in range(0, n_samples, 40)]
        assert list(recording.events[: len(expected)]) == expected
        table = next(root.rglob("*_events.tsv")).read_text()
        assert table.count("left") == len(recording.events)


def test_recovery_leaves_a_run_alone_while_it_is_written(tmp_path):
    recorder = start_run(tmp_path)
    recorder.append(counting_chunk(0, 100, markers=[Marker(1000.5, "S  1")]))
    assert recover(tmp_path) == []
    assert stored(recorder.path)["events"] == {"S  1": 1}
    recorder.append(counting_chunk(100, 200))
    recorder.close()
    assert "interrupted" not in stored(recorder.path)


def test_recovery_drops_half_a_sample_and_half_a_marker(tmp_path):
    recorder = start_run(tmp_path / "live")
    recorder.append(counting_chunk(0, 100, markers=[Marker(1000.5, "S  1")]))
    root = shutil.copytree(
        tmp_path / "live",
        tmp_path / "crashed",
        ignore=lambda _, names: [name for name in names if name.endswith(".lock")],
    )
    recorder.close()
    shutil.rmtree(tmp_path / "live")
    root = root.rename(tmp_path / "live")
    for pattern, rest in (("*.eeg", b"\0" * 5), ("*.vmrk", b"Mk3=Stim"), (".*.journal", b"[70, ")):
        with next(root.rglob(pattern)).open("ab") as file:
            file.write(rest)
    assert [notice.code for notice in recover(root)] == ["recovered"]
    path = next(root.rglob("*.vhdr"))
    recording = read_recording(path)
    assert (
        recording.n_samples,
        recording.warnings,
        recording.run.deviations.count("interrupted"),
    ) == (
        100,
        (),
        True,
    )
    assert len(mne.io.read_raw(path).annotations) == 1
    assert sidecar(path, "events.tsv").read_text().count("left") == 1


@posix_only
def test_a_disk_that_takes_no_more_raises_and_keeps_what_was_written(tmp_path):
    import resource

    recorder = start_run(tmp_path)
    recorder.append(counting_chunk(0, 100, markers=[Marker(1000.5, "S  1")]))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(RecordingError, match="another folder") as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (1207, limits[1]))  # in mid-sample
        try:
            recorder.append(counting_chunk(100, 200))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    recorder.close()
    assert mne.io.read_raw(caught.value.kept).n_times == 100
    recover(tmp_path)
    recording = read_recording(recorder.path)
    assert (marks(recording), recording.run.deviations.count("interrupted")) == (
        [(50, "S  1")],
        True,
    )


@posix_only
@pytest.mark.parametrize("action", ["flush", "close"])
def test_a_vanished_folder_raises_and_the_run_is_rescued(tmp_path, action):
    recorder = start_run(tmp_path / "data")
    recorder.append(counting_chunk(0, 5000, markers=[Marker(1001, "S  1")]))
    shutil.rmtree(tmp_path / "data")
    recorder.append(counting_chunk(5000, 6000, markers=[Marker(1055, "S  2")]))
    with pytest.raises(RecordingError, match="vanished") as caught:
        getattr(recorder, action)()
    recording = read_recording(caught.value.kept)
    assert np.array_equal(recording.data, counting_chunk(0, 6000).data)
    assert marks(recording) == [(100, "S  1"), (5500, "S  2")]
    assert str(caught.value.kept) in str(caught.value)


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").write_text("in the way")
    with pytest.raises(RecordingError, match="another folder"):
        start_run(tmp_path / "file" / "data")


def test_free_space_is_checked_for_a_folder_that_is_not_there_yet(tmp_path):
    check_space(tmp_path / "new" / "data", 32, 250, 60)
    with pytest.raises(RecordingError, match="MB free"):
        check_space(tmp_path / "new" / "data", 2048, 100_000, 1e8)

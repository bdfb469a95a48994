import subprocess
import sys

import numpy as np
import pytest

from bcigui.eeg.events import Event
from bcigui.eeg.positions import standard_sites
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.readers.formats import SUFFIXES
from tests.storage.helpers import codes, marks, noise, write_brainvision, write_edf


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".eeg", ".docx"])
@pytest.mark.parametrize(
    "contents", [None, b"", b"Dear all,\nhello\n", bytes(range(256)) * 9], ids=range(4)
)
def test_a_missing_empty_or_foreign_file_gets_a_message(tmp_path, suffix, contents):
    path = tmp_path / f"letter{suffix}"
    if contents is not None:
        path.write_bytes(contents)
    with pytest.raises(BciguiError, match="letter"):
        read_recording(path)


def test_a_folder_gives_its_recordings_in_order_and_nothing_else(tmp_path):
    names = ["s1/eeg/run2.edf", "s1/eeg/run10.edf", "s2/a.csv", "s2/a.vhdr"]
    others = ["derivatives/a.edf", "s2/a.eeg", "s2/._a.edf", "s2/a_events.tsv", "notes.txt"]
    for name in names + others:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("a note" if "note" in name else "time,C3\n0,1\n")
    assert find_recordings(tmp_path) == [tmp_path / name for name in names]
    assert find_recordings(tmp_path / "s2/a.eeg") == [tmp_path / "s2/a.vhdr"]
    with pytest.raises(BciguiError, match="holds 4 recordings"):
        read_recording(tmp_path)
    (tmp_path / "empty").mkdir()
    with pytest.raises(BciguiError, match="holds no recording"):
        find_recordings(tmp_path / "empty")


@pytest.fixture
def bids_file(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    return write_edf(folder / "sub-1_task-a_eeg.edf", noise(), notes=[(1, "T1")])


def test_bids_sidecars_overrule_the_file(tmp_path, bids_file):
    inherited = tmp_path / "task-a_channels.tsv"
    inherited.write_text("name\ttype\tstatus\nC4\tVEOG\tgood\nC3\tEEG\tbad\nCz\tEEG\tn/a\n")
    bids_file.with_name("sub-1_task-a_events.tsv").write_text(
        "onset\tduration\ttrial_type\tvalue\tresponse_time\n"
        "2.5\t1\tleft\t7\t0.4\n4\tn/a\tn/a\t9\tn/a\n"
    )
    recording = read_recording(bids_file)
    states = [(channel.type, channel.enabled) for channel in recording.channels]
    assert states == [("eeg", False), ("eeg", True), ("eog", True)]
    assert recording.events == (Event(250, "left", 1, {"response_time": 0.4}), Event(400, "9"))


def test_a_damaged_sidecar_costs_a_notice_and_not_the_recording(bids_file):
    bids_file.with_name("sub-1_task-a_events.tsv").write_text("onset\tvalue\nsoon\t1\n")
    recording = read_recording(bids_file)
    assert (marks(recording), codes(recording)) == ([(100, "T1")], ["sidecar_ignored"])


def test_electrodes_are_turned_and_centred(tmp_path):
    path = write_brainvision(tmp_path / "sub-1_task-a_eeg.vhdr", noise(100, 12))
    sites = ["C3", "Cz", "C4", "Fz", "Pz", "T7", "T8", "Oz", "Fpz", "F3", "P4", "F8"]
    places = np.array([standard_sites()[site] for site in sites])
    rows = (
        f"{name}\t{90 * y}\t{-90 * x}\t{90 * z + 40}\n"
        for name, (x, y, z) in zip(read_recording(path).names, places, strict=True)
    )
    (tmp_path / "sub-1_space-CTF_electrodes.tsv").write_text("name\tx\ty\tz\n" + "".join(rows))
    (tmp_path / "sub-1_space-CTF_coordsystem.json").write_text('{"EEGCoordinateSystem": "CTF"}')
    assert np.allclose([channel.position for channel in read_recording(path).channels], places)


def test_importing_the_readers_and_the_recorder_loads_nothing_heavy():
    code = (
        "import sys, bcigui.storage.opening.reading, bcigui.storage.recording.recorder;"
        "assert not {'scipy', 'mne', 'pyxdf', 'h5py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

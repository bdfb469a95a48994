"""What docs/other-programs.md and docs/install.md promise to other programs."""

import json
import re
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from bcigui.eeg import events
from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.events import GAP, Event, Marker
from bcigui.paradigms import codes
from bcigui.storage.bids.events_table import events_description
from bcigui.storage.bids.paths import sidecar
from bcigui.storage.opening.reading import read_recording
from tests.helpers import bids_errors
from tests.storage.bids.test_recorder import AWKWARD, record

ROOT = Path(__file__).parents[3]
EEG = tuple(map(make_channel, ["C3", "Cz", "C4", "Pz"]))
TRIGGER, EOG = Channel("Trig1", "other"), Channel("EOGv", "eog")
CODES = [
    code
    for module in (codes, events)
    for name, code in vars(module).items()
    if name.isupper() and isinstance(code, str) and re.match(r"S [ \d]\d|BAD_", code)
]
# MNE-BIDS says this of `participants.tsv`, and of a run without markers.
pytestmark = pytest.mark.filterwarnings("ignore:Unable to map", "ignore:TSV file is empty")


def column(table, index=0):
    return [line.split("\t")[index] for line in table.read_text("utf-8").split("\n")[1:-1]]


def names_in_eeglab(path):
    """It takes the run's own table, or else the folder's first, and names the channels by row."""
    own = sidecar(path, "electrodes.tsv")
    names = column(own if own.exists() else min(path.parent.glob("*_electrodes.tsv")))
    return names + column(sidecar(path, "channels.tsv"))[len(names) :]


def read_in_mne_bids(path):
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="warning")


def assert_placed(raw):
    places = raw.get_montage().get_positions()["ch_pos"]
    for channel in EEG:
        assert places[channel.name] == pytest.approx(0.095 * np.array(channel.position), abs=1e-5)


def assert_we_read(path, channels):
    recording = read_recording(path)
    assert recording.channels == channels
    assert not recording.warnings


def test_a_trigger_before_the_eeg_shifts_no_name(tmp_path):
    path = record(tmp_path, channels=(TRIGGER, *EEG))
    assert names_in_eeglab(path) == ["Trig1", "C3", "Cz", "C4", "Pz"]
    assert_we_read(path, (TRIGGER, *EEG))
    with pytest.warns(RuntimeWarning, match="Trig1"):  # any other warning fails the test
        assert_placed(read_in_mne_bids(path))
    assert not bids_errors(tmp_path)


def test_other_channels_after_the_eeg_keep_their_names_and_cause_no_warning(tmp_path):
    path = record(tmp_path, channels=(*EEG, EOG, TRIGGER))
    assert names_in_eeglab(path) == ["C3", "Cz", "C4", "Pz", "EOGv", "Trig1"]
    assert_placed(read_in_mne_bids(path))


def test_a_table_of_an_earlier_release_is_kept_and_not_inherited(tmp_path):
    first = record(tmp_path, channels=(TRIGGER, *EEG))
    (shared,) = tmp_path.rglob("*electrodes.tsv")
    old = shared.read_bytes().replace(b"Trig1\tn/a\tn/a\tn/a\n", b"")
    shared.write_bytes(old)
    second = record(tmp_path, channels=(TRIGGER, *EEG))
    assert shared.read_bytes() == old
    assert names_in_eeglab(first) == ["C3", "Cz", "C4", "Pz", "Pz"]
    assert names_in_eeglab(second) == ["Trig1", "C3", "Cz", "C4", "Pz"]
    assert_placed(read_in_mne_bids(first))
    with pytest.warns(RuntimeWarning, match="Trig1"):
        assert_placed(read_in_mne_bids(second))
    for path in (first, second):
        assert_we_read(path, (TRIGGER, *EEG))
    assert not bids_errors(tmp_path)


@pytest.mark.parametrize("channels", [(Channel("A"), Channel("B")), (EOG, TRIGGER)])
def test_a_run_without_positions_inherits_no_names(tmp_path, channels):
    record(tmp_path, channels=EEG)
    path = record(tmp_path, channels=channels)
    assert names_in_eeglab(path) == [channel.name for channel in channels]
    assert_we_read(path, channels)
    with pytest.warns(RuntimeWarning, match=channels[0].name):
        assert read_in_mne_bids(path).ch_names == [channel.name for channel in channels]
    assert not bids_errors(tmp_path)


def test_a_lab_s_table_stays_the_only_one(tmp_path):
    record(tmp_path, channels=EEG)
    (table,) = tmp_path.rglob("*electrodes.tsv")
    table.write_bytes(measured := b"name\tx\ty\tz\nC3\t-0.06\t0\t0.08\n")
    record(tmp_path, channels=(TRIGGER, *EEG))
    assert [file.read_bytes() for file in tmp_path.rglob("*electrodes.tsv")] == [measured]


def test_every_code_that_occurs_is_explained(tmp_path):
    ours = [*CODES, *events.CLASS_LABELS.values(), "singing", "source/S 11"]
    path = record(tmp_path, [Marker(1001, label) for label in [*ours, *AWKWARD]])
    levels = json.loads(sidecar(path, "events.json").read_bytes())["value"]["Levels"]
    assert set(levels) == set(column(sidecar(path, "events.tsv"), 3)) - {"n/a"}
    assert set(CODES) == set(codes.MEANINGS)
    assert len({levels[label] for label in ours}) == len(ours)
    assert levels["S  1"] == "A trial of the class left."
    assert not bids_errors(tmp_path)


def test_another_program_s_codes_are_not_explained_as_ours():
    marked = [Event(0, label) for label in ("S  1", "S 11", GAP)]
    levels = json.loads(events_description(marked, name_classes=False))["value"]["Levels"]
    assert "another program" in levels["S  1"]
    assert levels["S 11"] == levels["S  1"]
    assert levels[GAP] == codes.MEANINGS[GAP]


def test_mne_bids_writes_its_report(tmp_path):
    record(tmp_path)
    with pytest.warns(RuntimeWarning, match="scans.tsv"):
        report = mne_bids.make_report(tmp_path)
    assert "created by [Unspecified]" in " ".join(report.split())


def test_a_lab_s_description_is_not_rewritten(tmp_path):
    description = tmp_path / "dataset_description.json"
    description.write_bytes(own := b'{"Name": "Ours", "BIDSVersion": "1.10.0"}')
    record(tmp_path)
    assert description.read_bytes() == own


def test_the_installer_s_exit_statuses_are_documented_and_not_those_of_nsis():
    script = (ROOT / "packaging" / "installer.nsi").read_text("utf-8")
    page = (ROOT / "docs" / "install.md").read_text("utf-8")
    documented = dict(re.findall(r"^\| (\d) \| (.*) \|$", page, re.M))
    running, broken = re.findall(r"SetErrorLevel (\d+)", script)
    assert list(documented) == ["0", "1", "2", *sorted([running, broken])]
    assert "is running" in documented[running]
    assert "do not load" in documented[broken]
    assert f"status={running})" in (ROOT / "packaging" / "try_installer.py").read_text("utf-8")
    assert re.search(r"^AllowSkipFiles off\b", script, re.M)

"""The vendors' sample files, against the readings that come with them."""

import json

import numpy as np
import pytest

from bcigui.analysis.measures import rms_above_1_hz
from bcigui.eeg.channels import pick
from bcigui.eeg.recording import Epoching
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording

SAME_AS = {
    "emotiv_plain.edf": "emotiv_dated.edf",
    "unicorn.bdf": "unicorn.csv",
    "mindMonitor_full_rows.csv": "mindMonitor.csv",
}


def facts(recording):
    eeg = pick(recording.channels, "eeg")
    return {
        "sfreq": recording.sfreq,
        "n_samples": recording.n_samples,
        "n_eeg": len(eeg),
        "events": recording.event_counts(),
        "rms_uv_first_eeg": pytest.approx(rms_above_1_hz(recording)[eeg[0]], rel=0.03),
        "first_eeg": recording.names[eeg[0]],
        "eeg_with_position": sum(bool(recording.channels[i].position) for i in eeg),
        "not_eeg": [c.name for c in recording.channels if c.type != "eeg" and "AUX" in c.name],
    }


def test_every_file_reads_as_expected(real_data):
    expected = json.loads((real_data / "vendors/expected.json").read_text())
    expected["biosemi.bdf"]["events"] = {"1": 4, "2": 4}  # without the lines that are always high
    expected |= {copy: expected[original] for copy, original in SAME_AS.items()}
    paths = {path.name: path for path in find_recordings(real_data / "vendors")}
    assert set(paths) == {*expected, "trials_x_train.mat"}
    wrong = {}
    for name, right in expected.items():
        found = facts(read_recording(paths[name]))
        wrong |= {(name, k): found[k] for k in right if k in found and found[k] != right[k]}
    assert not wrong


def test_the_berlin_epochs(real_data):
    recording = read_recording(real_data / "vendors/trials_x_train.mat")
    assert (recording.data.shape, recording.sfreq) == ((3, 24 * 50), 100)
    assert recording.epoching == Epoching(50, -0.62)
    assert recording.event_counts() == {"left": 12, "right": 12}


def test_the_graz_filler_and_rejected_trials(real_data):
    recording = read_recording(real_data / "vendors/B_demo.gdf")
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == list(range(7650, 7750))
    cues = [event for event in recording.events if event.label in ("769", "770")]
    assert sum("rejected" in cue.details for cue in cues) == 2

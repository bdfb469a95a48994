"""Each vendor's layout gives the same channels, samples and events live as from an XDF file."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from bcigui.eeg.events import GAP
from bcigui.eeg.positions import standard_position
from bcigui.storage.opening.reading import read_recording
from tests.sources.lsl.receiver import PATIENCE, own_ports
from tests.sources.lsl.sender import ROOT
from tests.sources.lsl.vendor_layouts import CUES, EEG, LAYOUTS, NAMES, as_xdf
from tests.storage.helpers import marks, write_xdf

pytestmark = pytest.mark.xdist_group("lsl-vendors")


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lsl")
    environment = {**os.environ, "LSLAPICFG": str(own_ports(folder))}
    command = [sys.executable, "-m", "tests.sources.lsl.vendor_layouts", folder / "captures"]
    subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=PATIENCE)
    return pickle.loads((folder / "captures").read_bytes())


@pytest.mark.parametrize("key", LAYOUTS)
def test_a_layout_reads_rightly_from_xdf_and_the_same_live(tmp_path, captures, key):
    recording, live = read_recording(as_xdf(tmp_path / "a.xdf", key)), captures[key]
    expected = [*zip(CUES, LAYOUTS[key][2], strict=True), *[(600, GAP)] * (key == "lossy")]
    assert marks(recording) == expected
    eeg = [channel for channel in recording.channels if channel.type == "eeg"]
    np.testing.assert_allclose(
        [channel.position for channel in eeg], [*map(standard_position, NAMES)], atol=1e-9
    )
    np.testing.assert_allclose(recording.data[:3], EEG, atol=1e-4)

    assert live.info.channels == recording.channels
    np.testing.assert_allclose(live.data, recording.data, atol=1e-4)
    assert [
        (np.abs(live.times - marker.time).argmin(), marker.label, marker.duration, marker.details)
        for marker in sorted(live.markers, key=lambda marker: marker.time)
    ] == [(event.sample, event.label, event.duration, event.details) for event in recording.events]


@pytest.mark.parametrize("source", ["stream2", "STETriggerOut"])
def test_the_user_may_name_the_stream_or_channel_with_the_cues(tmp_path, source):
    amplifier, markers, _ = LAYOUTS["liveamp"]
    sides = LAYOUTS["mne-lsl"][1]
    path = write_xdf(tmp_path / "a.xdf", amplifier.chunks(1), markers.chunks(2), sides.chunks(3))
    assert read_recording(path).event_counts() == {"1": 1, "2": 2, "left": 1, "right": 2}
    assert read_recording(path, events=source).event_counts() == {"1": 1, "2": 2}
    assert read_recording(path, events="stream3").event_counts() == {"left": 1, "right": 2}

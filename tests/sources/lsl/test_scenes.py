"""No sample of another signal is taken for ours, and senders' streams are found and read."""

import json
import os
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP
from tests.sources.lsl.receiver import PATIENCE, own_ports
from tests.sources.lsl.sender import ROOT

pytestmark = pytest.mark.xdist_group("lsl-scenes")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("lsl"), os.environ.get("BCIGUI_DATA")
    environment = {**os.environ, "LSLAPICFG": str(own_ports(folder))}
    command = [sys.executable, "-m", "tests.sources.lsl.scenes", folder / "results"]
    command += [Path(data).resolve() / "senders"] if data else []
    subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=PATIENCE)
    return pickle.loads((folder / "results").read_bytes())


@pytest.fixture
def received(results):
    return lambda key: pytest.fail(found) if isinstance(found := results[key], str) else found


@pytest.mark.parametrize(
    ("scene", "difference"),
    [
        ("next desk", 'is on the computer "next-desk"'),
        ("next desk, later", 'is on the computer "next-desk"'),
        ("same computer", "was already running beside it"),
        ("rate", "sends 500 Hz instead of 250 Hz"),
        ("labels", "has C4 and C3 in place of C3 and C4"),
        ("size", "has 2 channels instead of 3"),
        ("unit", "gives C3, Cz and C4 another unit"),
        ("headset", 'is the device "Muse00:01"'),
    ],
)
def test_another_signal_is_refused_with_the_reason_and_ours_is_taken_back(
    received, scene, difference
):
    capture = received(scene)
    assert capture.data.min() > 0
    assert difference in next(n.message for n in capture.notices if n.code == "stream_changed")


@pytest.mark.parametrize("scene", ["same", "same, far away", "new id"])
def test_a_sender_that_restarts_as_it_was_is_followed(received, scene):
    capture = received(scene)
    assert capture.data.min() < 0
    assert "stream_changed" not in capture.codes
    assert ("source_id_changed" in capture.codes) == (scene == "new id")


def test_a_stream_that_has_gone_since_the_scan_is_not_replaced_by_the_next_desk_s(results):
    assert "No LSL stream" in results["gone since the scan"]


def test_a_headset_s_name_alone_finds_its_eeg(received):
    info = received("muse").info
    assert (info.sfreq, len(pick(info.channels, "eeg"))) == (256, 4)


def test_a_spectrum_is_refused(results):
    assert "carries the OpenBCI GUI's spectrum" in results["spectrum"]


def test_markers_follow_a_restarted_script_but_not_the_next_desk_s(received):
    labels = [marker.label for marker in received("scripts").markers if marker.label != GAP]
    assert labels == ["first", "second"]


@pytest.mark.parametrize("scene", ["codes", "codes of any sender"])
def test_a_channel_of_codes_serves_as_markers_also_in_bursts(received, scene):
    capture = received(scene)
    assert capture.samples_of("1") == pytest.approx([1333, 1500, 1679], abs=3)
    assert "samples_in_bursts" in capture.codes


def test_the_shared_files_read_as_expected_live(real_data, received):
    for name, right in json.loads((real_data / "senders/expected.json").read_text()).items():
        if name.endswith(".xdf"):
            live = received(name)
            n_eeg = len(pick(live.info.channels, "eeg"))
            found = (live.info.sfreq, live.n_samples, n_eeg, Counter(m.label for m in live.markers))
            assert found == tuple(right[k] for k in ("sfreq", "n_samples", "n_eeg", "events")), name

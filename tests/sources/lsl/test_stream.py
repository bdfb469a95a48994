"""Each fault comes from a real sender in another process. All streams are received at once."""

import os
import pickle
import subprocess
import sys
import uuid

import numpy as np
import pytest

from bcigui.eeg.events import GAP
from tests.sources.lsl.receiver import PATIENCE, own_ports
from tests.sources.lsl.sender import MARKER_SAMPLES, NAMES, ROOT, STREAMS, eeg, sending

pytestmark = pytest.mark.xdist_group("lsl-faults")
PREFIX = f"test-{uuid.uuid4().hex[:8]}-"


@pytest.fixture(scope="module")
def received(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lsl")
    environment = {**os.environ, "LSLAPICFG": str(own_ports(folder))}
    with sending(PREFIX, STREAMS, environment):
        command = [sys.executable, "-m", "tests.sources.lsl.receiver", PREFIX, folder / "captures"]
        subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=PATIENCE)
    captures = pickle.loads((folder / "captures").read_bytes())
    return lambda key: pytest.fail(found) if isinstance(found := captures[key], str) else found


@pytest.mark.parametrize(
    "key", [k for k, s in STREAMS.items() if s.fault in ("", "reset", "trigger")]
)
def test_every_sample_arrives_in_order_and_no_gap_is_claimed(received, key):
    capture = received(key)
    assert np.array_equal(capture.data[-1], np.arange(capture.n_samples))
    assert capture.data.dtype == np.float32
    assert np.all(np.diff(capture.times) >= 0)
    assert not capture.labelled(GAP)


@pytest.mark.parametrize("key", STREAMS)
def test_times_are_on_the_local_clock(received, key):
    assert -0.1 < min(received(key).ages[-20:]) < 0.2


def test_a_sound_stream_is_taken_as_it_is(received):
    capture = received("plain")
    assert [channel.name for channel in capture.info.channels] == [*NAMES, "Counter"]
    assert capture.info.channels[0].position[0] < 0
    assert capture.info.key == f"lsl:{PREFIX}plain:amp-1:5"
    assert capture.codes == {"type_inferred"}  # the counter
    np.testing.assert_allclose(np.diff(capture.times), 1 / 250, atol=1e-8)


def test_names_under_name_missing_or_repeated(received):
    def names(key):
        return [channel.name for channel in received(key).info.channels]

    assert names("name-tag")[:4] == list(NAMES)
    assert names("nameless") == ["Ch1", "Ch2", "Ch3", "Ch4", "Ch5"]
    assert names("repeated")[:2] == ["C3", "C3 (2)"]
    assert "names_inferred" in received("nameless").codes & received("repeated").codes


@pytest.mark.parametrize(("key", "n_eeg"), [("repeated", 2), ("nameless", 3), ("trigger", 3)])
def test_counters_clocks_and_triggers_are_not_eeg(received, key, n_eeg):
    types = [channel.type for channel in received(key).info.channels]
    assert types == ["eeg"] * n_eeg + ["other"] * (5 - n_eeg)
    assert "type_inferred" in received(key).codes


@pytest.mark.parametrize("key", ["volts", "millivolts", "undeclared", "misdeclared", "mixed-units"])
def test_values_become_microvolts(received, key):
    capture = received(key)
    expected = eeg(capture.data[-1]).T + STREAMS[key].offset
    np.testing.assert_allclose(capture.data[:4], expected, atol=0.01)
    assert ("unit_inferred" in capture.codes) == (key in ("undeclared", "misdeclared"))


def test_raw_counts_are_called_out(received):
    assert "unit_inferred" in received("counts").codes


def test_16_bit_samples_keep_their_values(received):
    data = received("short").data
    np.testing.assert_array_equal(data[:4], np.trunc(eeg(data[-1]).T))


@pytest.mark.parametrize("key", ["200-for-256", "lying-stamps", "no-rate"])
def test_a_wrong_rate_is_replaced_by_the_true_one(received, key):
    assert received(key).info.sfreq == pytest.approx(STREAMS[key].rate, rel=0.01)
    assert "rate_inferred" in received(key).codes


@pytest.mark.parametrize("key", ["nearly-500", "bursts", "clumps", "jitter", "loss", "reset"])
def test_a_rate_that_is_nearly_right_stands(received, key):
    assert received(key).info.sfreq == STREAMS[key].declared


def test_clumped_stamps_are_spread_out(received):
    assert np.median(np.diff(received("clumps").times)) == pytest.approx(1 / 250, rel=0.05)


@pytest.mark.parametrize("key", ["loss", "silence", "restart", "restart-new-id"])
def test_one_gap_stands_at_the_first_sample_after_a_loss(received, key):
    capture = received(key)
    steps = np.diff(capture.data[-1])
    (before,) = np.flatnonzero(steps != 1)
    (gap,) = capture.labelled(GAP)
    assert gap.time == capture.times[before + 1]
    slack = 0.2 if key == "restart-new-id" else 1e-4  # its clock starts again, too
    assert gap.details["lost_seconds"] == pytest.approx((steps[before] - 1) / 250, abs=slack)


def test_invalid_stretches_are_gaps_with_a_duration(received):
    capture = received("nan")
    assert capture.samples_of(GAP) == [500, 600]
    assert [gap.duration for gap in capture.labelled(GAP)] == pytest.approx([0.1, 0.004])
    assert np.isfinite(capture.data[:, 601:]).all()


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("plain", "links ←"),
        ("unix", "links ←"),
        ("name-tag", "7"),
        ("nameless", "7"),
        ("trigger", "7"),
    ],
)
def test_markers_land_on_their_samples_once(received, key, label):
    assert received(key).samples_of(label) == list(MARKER_SAMPLES)


@pytest.mark.parametrize(
    ("key", "code"), [("from-zero", "clock_mapped"), ("odd-markers", "marker_clock")]
)
def test_markers_on_another_clock_than_the_samples_land_close(received, key, code):
    assert received(key).samples_of("links ←") == pytest.approx(MARKER_SAMPLES, abs=75)
    assert code in received(key).codes


def test_two_streams_with_one_name_are_told_apart(received):
    assert received("twin-a").info.channels[0].name == "O1"
    assert received("twin-b").info.channels[0].name == "O2"
    assert received("twin-a").info.key != received("twin-b").info.key

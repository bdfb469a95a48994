import json
import sys

import numpy as np
import pylsl
import pytest

import bcigui
from bcigui.storage.study.people import study_id
from tests.helpers import background, command_json, unique


def test_a_streamed_file_is_recorded_sample_for_sample(calibration, tmp_path):
    name = unique("file")
    with background("stream", calibration, "--name", name):
        flags = ["--markers", f"{name}-markers", "--seconds", 10, "--out", tmp_path]
        result = command_json("record", "--stream", name, *flags)
    sent, recorded = bcigui.read_recording(calibration), bcigui.read_recording(result["file"])
    assert result["n_samples"] == 2500
    np.testing.assert_array_equal(recorded.data, sent.data[:, :2500])
    assert recorded.channels == sent.channels
    assert (recorded.run.subject, recorded.run.study) == ("01", study_id(tmp_path))
    expected = [(event.sample, event.label) for event in sent.events if event.sample < 2500]
    assert [(event.sample, event.label) for event in recorded.events] == expected


def test_decode_publishes_the_offline_outputs_at_the_newest_samples_time(calibration, model_file):
    name, output = unique("file"), unique("control")
    with (
        background("stream", calibration, "--name", name),
        background("decode", model_file, "--stream", name, "--name", output),
    ):
        inlets = [
            pylsl.StreamInlet(pylsl.resolve_byprop("name", n, timeout=20)[0])
            for n in (name, output)
        ]
        inlets[0].open_stream(20)
        inlets[0].pull_sample(20)
        scores, stamps = zip(*(inlets[1].pull_sample(20) for _ in range(25)), strict=True)
        values, times = inlets[0].pull_chunk(0.5, 5000)
    recording, model = bcigui.read_recording(calibration), bcigui.load_model(model_file)
    offline = dict(bcigui.Decoder(model, recording.names, 250).push(recording.data[:, :20_000]))
    newest = values[np.abs(np.array(times) - stamps[-1]).argmin()]
    last = np.flatnonzero((np.float32(newest) == recording.data.T).all(axis=1))[0]
    np.testing.assert_allclose(
        scores, [offline[last - 10 * i] for i in range(24, -1, -1)], atol=1e-5
    )


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_recording_is_closed_properly(tmp_path):
    name = unique("simulator")
    flags = ["--seconds", 600, "--out", tmp_path, "--json"]
    with (
        background("stream", "--name", name),
        background("record", "--stream", name, *flags) as process,
    ):
        while not any(tmp_path.rglob("*.vhdr")):
            assert process.poll() is None
        process.terminate()
        result = json.loads(process.stdout.read())
    assert bcigui.read_recording(result["file"]).n_samples == result["n_samples"] > 0

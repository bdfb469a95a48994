"""The layouts in which students and public data sets keep their trials, by the commands."""

import json

import numpy as np
import pytest
from scipy.io import savemat

import bcigui
from bcigui.cli.main import main

RATES = {
    "cue_at_3s.mat": 128, "trials_first.mat": 128, "arrays.npz": 128,
    "plain_array/EEG.mat": 125, "channels_in_rows.csv": 256,
}  # fmt: skip


@pytest.fixture
def run(capsys):
    def run_one(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run_one


def test_each_file_reads_as_expected(real_data, run):
    folder = real_data / "own-files"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        path = min((folder / name).iterdir()) if (folder / name).is_dir() else folder / name
        found = run("info", path, *(["--sfreq", RATES[name]] if name in RATES else []))
        eeg = [channel["rms_uv"] for channel in found["channels"] if channel["type"] == "eeg"]
        assert (found["sfreq"], found["n_samples"], len(eeg)) == tuple(
            expected[key] for key in ("sfreq", "n_samples", "n_eeg")
        )
        assert eeg[0] == pytest.approx(expected["rms_uv_first_eeg"], abs=0.3)
        assert found["events"] == expected["events"] or "summed over" in expected["note"]


def test_cues_without_a_class_are_predicted_and_take_their_labels(real_data, run, tmp_path):
    folder, model = real_data / "own-files/unknown_cues", tmp_path / "m.bcigui"
    bcigui.save_model(bcigui.train(folder / "S01T.gdf", cv="none"), model)
    blind = run("apply", model, folder / "S01E.gdf")
    assert (len(blind["trials"]), blind["accuracy"]) == (24, None)
    assert "--events" in blind["warnings"][0]["message"]
    both = run("apply", model, folder, "--events", folder / "S01E.mat")
    assert both["accuracy"] > 0.9 and len(both["trials"]) == 48
    assert [t["predicted"] for t in both["trials"][:24]] == [
        t["predicted"] for t in blind["trials"]
    ]


def test_a_late_task_is_searched_for_and_numbers_can_be_given_other_classes(tmp_path):
    rng, y = np.random.default_rng(0), np.tile([0, 1, 1, 0], 5)
    x = rng.normal(0, 10, (20, 3, 900))
    x[np.arange(20), 2 * y, 550:850] /= 3
    savemat(path := tmp_path / "a.mat", {"x_train": x, "y_train": y, "fs": 100})
    model = bcigui.train(path, {"foot": "0", "rest": "1"})
    assert model.classes == ("foot", "rest") and model.summary["above_chance"]
    assert model.window == pytest.approx((5.5, 8.5), abs=0.5)
    assert "cue_unknown" in [warning["code"] for warning in model.summary["warnings"]]
    stated = bcigui.train(bcigui.read_recording(path, cue_at=5), cv="none")
    assert stated.window == (0.5, 3.5)
    assert "cue_unknown" in [warning.code for warning in bcigui.apply(stated, path).warnings]

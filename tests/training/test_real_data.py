import numpy as np
import pytest

import bcigui
from bcigui.storage.opening.reading import read_recording
from bcigui.training.applying import apply_model
from tests.training.helpers import codes, fit, gathered

FISTS = {"T1": "left", "T2": "right"}


def subject(real_data, number):
    return [read_recording(p) for p in sorted(real_data.glob(f"imagery/S{number:03}R*.edf"))]


def test_csp_and_auto_reach_their_marks_on_imagery(real_data):
    rates = [
        [
            fit(*runs, classes=FISTS, method=m, cv="runs").model.assessment.accuracy
            for m in ("csp", "auto")
        ]
        for runs in (subject(real_data, number) for number in range(1, 9))
    ]
    assert (np.mean(rates, axis=0) >= [0.675, 0.72]).all()


def test_the_live_output_goes_the_cued_way_for_s007(real_data):
    *earlier, last = subject(real_data, 7)
    applied = apply_model(fit(*earlier, classes=FISTS).model, last)
    times = np.array([output.sample for output in applied.outputs]) / last.sfreq
    u = np.array([output.scores[1] for output in applied.outputs]).clip(-1, 1)
    hits = [
        (u[np.abs(times - trial.onset - 2.5) < 1.5].sum() > 0) == (trial.label == "right")
        for trial in applied.predictions
    ]
    assert sum(hits) >= 13


def test_the_eyes_of_s006_are_called_out(real_data):
    runs = subject(real_data, 6)
    assert "eye_movements" in codes(fit(*runs, classes=FISTS, method="lrp"))
    assert not any(branch.is_slow for branch in fit(*runs, classes=FISTS).model.branches)


@pytest.mark.parametrize(("method", "least"), [("lrp", 0.78), ("csp-scp", 0.78), ("prob", 0.88)])
def test_the_berlin_typing_data_are_decoded(real_data, method, least):
    recording = read_recording(real_data / "typing" / "selfpaced-epo.fif")
    assert fit(recording, method=method, cv="10x10").model.assessment.accuracy >= least


def test_three_classes_train_well_in_spite_of_lost_samples(real_data):
    folder = real_data / "three-class"
    runs = [read_recording(path, folder / "channels.tsv") for path in sorted(folder.glob("*.xdf"))]
    trained = fit(*runs, classes={"1": "idle", "2": "left", "3": "right"}, method="csp", cv="auto")
    assert trained.model.assessment.accuracy > 0.66
    about_run02 = {notice.code for notice in trained.model.warnings if "run02" in notice.message}
    assert {"lost_samples", "trials_with_gaps"} <= about_run02


@pytest.mark.parametrize(
    ("name", "n_trials", "code"),
    [("with_filtered_copy", 24, "duplicate_data"), ("blocks_drift.edf", 40, "classes_in_blocks")],
)
def test_files_without_a_signal_are_not_called_working(real_data, name, n_trials, code):
    summary = bcigui.train(real_data / "own-files" / name).summary
    assert (summary["n_trials"], summary["above_chance"]) == (n_trials, False)
    assert code in [warning["code"] for warning in summary["warnings"]]


def test_real_runs_with_the_same_timing_are_neither_copies_nor_blocks(real_data):
    collection = gathered(*subject(real_data, 1), *subject(real_data, 2), classes=FISTS)
    assert (len(collection.trials.labels), codes(collection)) == (90, [])
    assert collection.trials.order.independent_share == 1

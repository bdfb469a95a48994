"""A subject who steers by tensing is found out in the calibration, and after a feedback run."""

import pytest

import bcigui
from bcigui.analysis.skill.assessment import assess_runs
from bcigui.storage.study.run_records import read_run
from tests.helpers import connected, finish, messages_of, short

pytestmark = pytest.mark.usefixtures("no_process")
MUSCLE = "muscle_activity"


def steer(experiment, n_trials=20):
    brisk = {"instructions_time": 0, "countdown": 0, "end_time": 0}
    run = experiment.start_feedback(short("cursor", trials=n_trials, **brisk))
    finish(experiment, run)
    return run


def test_the_calibration_of_a_tensing_subject_warns_and_its_runs_are_marked(tmp_path):
    experiment = connected(tmp_path, profile="muscle", sfreq=125, n_channels=16)
    model = bcigui.train(finish(experiment, experiment.start_calibration(short("imagery"))))
    assert model.artifacts == [MUSCLE]
    assert "works well" not in model.verdict and model.tone != "good"
    run = steer(connected(tmp_path, model, profile="muscle", sfreq=125, n_channels=16, seed=1), 12)
    assert read_run(run.path).deviations == (MUSCLE,)


def test_tensing_with_a_clean_model_marks_the_run_and_what_is_trained_on_it(
    tmp_path, model, calibration
):
    experiment = connected(tmp_path, model, profile="muscle", seed=1)
    said = messages_of(experiment)
    run = steer(experiment)
    record = read_run(run.path)
    assert (record.n_void, record.electrode_failures) == (0, ())  # the guard saw nothing
    assert MUSCLE in record.deviations
    assert record.deviations == run.record.deviations
    assert assess_runs([record]).verdict == "no proof"
    assert any(run.path.name in text and "jaw" in text for text in said)
    assert MUSCLE in bcigui.train([calibration, run.path]).artifacts


def test_a_model_that_learns_from_tensing_carries_the_warning(tmp_path, model):
    experiment = connected(tmp_path, model, "learn", profile="muscle", seed=1)
    assert MUSCLE in read_run(steer(experiment).path).deviations
    learned = experiment.model.model
    assert (learned.n_learned, learned.artifacts) == (20, [MUSCLE])
    assert "works well" not in learned.verdict and learned.tone != "good"


@pytest.mark.parametrize("n_trials", [4, 12])
def test_a_short_run_of_a_relaxed_subject_is_not_marked(tmp_path, model, n_trials):
    run = steer(connected(tmp_path, model, seed=1), n_trials)
    assert MUSCLE not in read_run(run.path).deviations

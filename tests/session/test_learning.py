"""Feedback without calibration, learning during a run, and the check of a calibration."""

import threading
from dataclasses import replace

import pytest

import bcigui
from bcigui.decoding.learning.learners import LEARNERS
from bcigui.eeg.events import ADAPTED, GAP, Marker
from bcigui.errors import BciguiError
from bcigui.storage.model_file import load_model
from tests.helpers import (
    assert_replays_exactly,
    connected,
    finish,
    frame,
    play,
    play_until,
    short,
    summary,
)

HANDS = ("left", "right")


def listen(experiment, protocol):
    listening = experiment.start_without_calibration(protocol, HANDS)
    play_until(experiment, lambda: listening.machine.heard_enough)
    frame(experiment)
    experiment.jobs.wait()
    experiment.end_run()
    return listening


def test_feedback_begins_after_twenty_seconds_and_the_learned_model_is_kept(tmp_path):
    experiment = connected(tmp_path, learner="adapt")
    listening = listen(experiment, short("cursor", trials=20))
    run = experiment.run
    assert (run.plan.model.name, experiment.learner) == ("model-01", "learn")
    play_until(experiment, lambda: run.machine.steering)
    assert experiment.mode.clock.now() < 28
    assert_replays_exactly(finish(experiment, run))
    assert summary(run)["hits"] >= 16
    assert bcigui.read_recording(listening.path).run.kind == "listening"

    learned, evidence = load_model(experiment.model.path)
    assert (experiment.model.name, learned.learning.n_learned) == ("model-02", 20)
    assert "Patterns" in [figure.title for figure in evidence.figures]
    tomorrow = connected(tmp_path)
    tomorrow.open_session(experiment.session.path)
    tomorrow.jobs.wait()
    assert tomorrow.model.name == "model-02"


def test_listening_that_is_aborted_starts_nothing(tmp_path):
    experiment = connected(tmp_path)
    listening = experiment.start_without_calibration(short("cursor"), HANDS)
    play_until(experiment, lambda: listening.machine.heard_enough)
    frame(experiment)
    experiment.end_run()
    experiment.jobs.wait()
    assert (experiment.run, experiment.model) == (None, None)


def test_a_cap_without_motor_electrodes_is_refused_by_name(tmp_path):
    experiment = connected(tmp_path, n_channels=8)
    connection = experiment.connection
    channels = [replace(c, enabled="3" not in c.name) for c in connection.info.channels]
    connection.correct(connection.setup.settings, channels)
    with pytest.raises(BciguiError, match="C3"):
        experiment.start_without_calibration(short("cursor"), HANDS)


def test_a_slow_learner_holds_nothing_up_and_changes_no_trial_in_its_course(
    tmp_path, model, monkeypatch
):
    learner, may_finish = LEARNERS["learn"], threading.Event()

    def slow(model, trial):
        may_finish.wait()
        return learner.after_trial(model, trial)

    monkeypatch.setitem(LEARNERS, "learn", replace(learner, after_trial=slow))
    experiment = connected(tmp_path, model, "learn")
    run = experiment.start_feedback(short("cursor", trials=2, travel_time=20))
    learning = run.decoder.learning
    learning._in_background = True
    play_until(experiment, lambda: summary(run)["n_trials"] == 1 and run.machine.steering)
    may_finish.set()
    learning._lesson.new_model.result()
    play(experiment, 1)
    assert run.decoder.model.learning is None
    play_until(experiment, lambda: run.machine.finished)
    experiment.close()
    assert bcigui.read_recording(run.path).event_counts()[ADAPTED] >= 1
    assert_replays_exactly(run.path)


@pytest.mark.parametrize(("profile", "works"), [("good", True), ("none", False)])
def test_a_calibration_shows_whether_it_is_working(tmp_path, profile, works):
    experiment = connected(tmp_path, profile=profile)
    for index in range(2):
        finish(
            experiment, experiment.start_calibration(short("imagery", trials_per_class=8), index)
        )
    score = experiment.subject.check.score
    assert 24 <= score.n_trials <= 32
    assert score.above_chance == works


@pytest.mark.parametrize(("duration", "n_learned"), [(0.0, 2), (4.0, 1)])
def test_nothing_is_learned_from_a_trial_that_a_gap_reaches_into(
    tmp_path, model, duration, n_learned
):
    experiment = connected(tmp_path, model, "learn")
    run = experiment.start_feedback(short("cursor", trials=2))
    play_until(experiment, lambda: run.machine.steering)
    start = experiment.mode.clock.now() - 4
    run.take_source_markers([Marker(start, GAP, duration), Marker(start, GAP)])
    finish(experiment, run)
    assert run.decoder.model.learning.n_learned == n_learned

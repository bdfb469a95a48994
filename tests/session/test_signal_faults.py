"""Runs in which the simulated equipment fails."""

from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.analysis.skill.assessment import FEEDBACK, WATCHED, assess_runs
from bcigui.eeg.events import ADAPTED, ELECTRODE_FAILED, ELECTRODE_RECOVERED, VOID
from bcigui.session.files.entries import read_entry
from bcigui.session.runs.alarms import present_alarm
from bcigui.session.runs.run import OFTEN_VOID, ON_HOLD
from bcigui.session.study.table import pooled
from bcigui.sources.simulator.subject import SimulatedSubject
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


class Tugged(SimulatedSubject):
    """While `tugged`, every channel is swamped by noise."""

    tugged = False

    def read(self, timeout):
        chunk = super().read(timeout)
        noise = np.random.default_rng(self._delivered).normal(0, 800, chunk.data.shape)
        return replace(chunk, data=chunk.data + noise.astype("f4")) if self.tugged else chunk


def source(experiment):
    return experiment.connection.acquisition.source


def tug(experiment, seconds):
    source(experiment).tugged = True
    scenes = play(experiment, seconds)
    source(experiment).tugged = False
    return scenes


@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize(("fault", "electrode"), [("loose", "C3"), ("flat", "C4")])
def test_a_failing_electrode_is_named_marked_and_taken_back(
    tmp_path, model, feedback, fault, electrode
):
    experiment = connected(tmp_path, model)
    if feedback:
        run = experiment.start_feedback(short("cursor", trials=6))
    else:
        run = experiment.start_calibration(short("imagery", trials_per_class=4))
    play(experiment, 12)
    assert present_alarm(experiment) is None
    source(experiment).set_faults([fault])
    play(experiment, 2)
    alarm = present_alarm(experiment)
    assert (alarm.level, electrode in alarm.text) == ("warning", True)
    source(experiment).set_faults([])
    play(experiment, 12)
    assert present_alarm(experiment) is None
    recording = bcigui.read_recording(finish(experiment, run))
    (failed,), (recovered,) = (
        [event for event in recording.events if event.label == label]
        for label in (ELECTRODE_FAILED, ELECTRODE_RECOVERED)
    )
    assert failed.details["channel"] == recovered.details["channel"] == electrode
    assert failed.sample / 250 == pytest.approx(12.5, abs=1.5)
    (stored,) = recording.run.electrode_failures
    assert (stored.channel, stored.time) == (
        electrode,
        pytest.approx(failed.sample / 250, abs=0.02),
    )
    if feedback:
        assert_replays_exactly(run.path)


def test_a_tug_holds_the_cursor_voids_the_trial_and_teaches_nothing(tmp_path, model):
    experiment = connected(tmp_path, model, "adapt", Tugged)
    run = experiment.start_feedback(short("cursor", trials=4, travel_time=20))
    experiment.tune(replace(experiment.subject.tuning, bias=1))
    play_until(experiment, lambda: summary(run)["n_trials"] == 2 and run.machine.steering)
    play(experiment, 0.4)
    scenes = tug(experiment, 0.8) + play(experiment, 1)
    assert len({scene.position for scene in scenes[8:]}) == 1
    assert not run.machine.paused
    counts = bcigui.read_recording(finish(experiment, run)).event_counts()
    assert (counts[VOID], counts[ADAPTED], summary(run)["n_trials"]) == (1, 4, 4)
    for score in (assess_runs([run.record]), read_entry(run.path).assessment):
        assert (score.n_trials, score.n_disturbed, score.scheme) == (5, 1, FEEDBACK)
        assert score.accuracy == summary(run)["hit_rate"] == summary(run)["hits"] / 5
    assert_replays_exactly(run.path)


def test_a_run_is_judged_as_watched_until_it_ends_as_planned(tmp_path, model):
    experiment = connected(tmp_path, model)
    run = experiment.start_feedback(short("cursor", trials=4))
    play_until(experiment, lambda: summary(run)["n_trials"] == 1)
    assert assess_runs([run.record]).scheme == WATCHED
    experiment.abort()
    row = read_entry(finish(experiment, run))
    assert row.assessment.scheme == pooled([row])[0].assessment.scheme == WATCHED


def test_a_hold_that_lasts_pauses_the_run_until_the_signal_is_back(tmp_path, model):
    experiment = connected(tmp_path, model, make_source=Tugged)
    run = experiment.start_feedback(short("cursor", trials=4))
    play(experiment, 10)
    source(experiment).tugged = True
    play(experiment, 7)
    assert run.machine.pause_reason == ON_HOLD
    assert "paused until the signal is back" in present_alarm(experiment).text
    source(experiment).tugged = False
    finish(experiment, run)
    assert summary(run)["n_trials"] == 4


def test_trial_after_trial_that_is_void_pauses_the_run(tmp_path, model):
    experiment = connected(tmp_path, model, make_source=Tugged)
    run = experiment.start_feedback(short("cursor", trials=4, travel_time=20, blank_time=4))
    while not run.machine.paused:
        frame(experiment)
        if run.machine.steering:
            tug(experiment, 0.4)
    assert (run.machine.pause_reason, summary(run)["n_void"]) == (OFTEN_VOID, 5)
    experiment.toggle_pause()
    finish(experiment, run)
    assert summary(run)["n_trials"] == 4


@pytest.mark.parametrize("fault", ["gain", "new-day"])
def test_the_signal_is_aligned_before_the_run_begins(tmp_path, model, fault):
    experiment = connected(tmp_path, model, "adapt")
    source(experiment).set_faults([fault])
    play(experiment, 20)
    run = experiment.start_feedback(short("cursor", trials=8))
    assert_replays_exactly(finish(experiment, run))
    assert summary(run)["hits"] >= 7


def test_a_change_of_gain_is_told_and_adapting_can_begin_in_mid_run(tmp_path, model):
    experiment = connected(tmp_path, model)
    run = experiment.start_feedback(short("cursor", trials=6))
    play(experiment, 4)
    source(experiment).set_faults(["gain"])
    play(experiment, 12)
    assert "times the calibration's amplitude" in present_alarm(experiment).text
    experiment.set_learner("adapt")
    assert_replays_exactly(finish(experiment, run))


def test_a_channel_that_is_switched_off_needs_no_new_training(tmp_path, model):
    experiment = connected(tmp_path, model)
    connection = experiment.connection
    channels = [replace(c, enabled=c.name != "C3") for c in connection.info.channels]
    connection.correct(connection.setup.settings, channels)
    source(experiment).set_faults(["loose"])
    run = experiment.start_feedback(short("cursor", trials=8))
    assert_replays_exactly(finish(experiment, run))
    assert (summary(run)["electrode_failures"], summary(run)["n_void"]) == ([], 0)
    assert summary(run)["hits"] >= 7

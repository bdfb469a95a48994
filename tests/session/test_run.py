import shutil
import threading
from dataclasses import replace

import mne
import numpy as np
import pytest

import bcigui
from bcigui.eeg.events import ADAPTED, VOID
from bcigui.paradigms import codes
from bcigui.session.amplifier.setup import AmplifierSetup
from bcigui.session.runs import writer
from bcigui.session.runs.run import NO_OUTPUT, NOT_RECORDING, SILENT
from bcigui.sources.replay import Replay
from bcigui.storage.recording.recorder import Recorder
from tests.helpers import (
    assert_replays_exactly,
    connected,
    finish,
    frame,
    play_until,
    short,
    stored,
    summary,
)


def set_latency(experiment, latency):
    connection = experiment.connection
    connection.correct(AmplifierSetup(latency=latency), connection.info.channels)


@pytest.mark.parametrize("latency", [0, 40])
def test_mne_finds_every_sample_and_every_cue_on_its_sample(tmp_path, latency):
    experiment = connected(tmp_path)
    set_latency(experiment, latency)
    run = experiment.start_calibration(short("imagery", trials_per_class=2))
    shown, was_cue = [], False
    while not run.machine.finished:
        is_cue = frame(experiment).cue
        if is_cue and not was_cue:
            shown.append(round((experiment.mode.clock.now() + latency / 1000) * 250))
        was_cue = is_cue
    raw = mne.io.read_raw_brainvision(finish(experiment, run), verbose="error")
    sent, _ = experiment.connection.acquisition.ring.latest(
        experiment.connection.acquisition.ring.count
    )
    np.testing.assert_allclose(raw.get_data() * 1e6, sent, rtol=1e-6)
    events, _ = mne.events_from_annotations(raw, regexp="Stimulus/S  [12]", verbose="error")
    assert len(shown) == 4
    assert events[:, 0].tolist() == shown


@pytest.mark.parametrize("adapt", [False, True])
def test_a_replay_of_a_feedback_run_gives_the_live_outputs(tmp_path, model, adapt):
    experiment = connected(tmp_path, model, "adapt" if adapt else "keep")
    run = experiment.start_feedback(short("cursor", trials=6))
    path = finish(experiment, run)
    recording = bcigui.read_recording(path)
    assert recording.event_counts().get(ADAPTED, 0) == 6 * adapt
    assert_replays_exactly(path)


@pytest.mark.slow
def test_adaptation_restores_the_hit_rate_after_a_drift(tmp_path, model):
    def late_hit_rate(adapt):
        experiment = connected(tmp_path, model, "adapt" if adapt else "keep")
        source = experiment.connection.acquisition.source
        source.set_profile(replace(source.profile, left_amplitude=0.25))
        run = experiment.start_feedback(short("cursor", trials=60, blank_time=0.5, result_time=0.2))
        finish(experiment, run)
        return np.mean([trial["hit"] for trial in summary(run)["outcomes"][30:]])

    assert late_hit_rate(False) < 0.75
    assert late_hit_rate(True) >= 0.85


def test_silence_holds_the_cursor_voids_the_trial_and_the_run_goes_on(tmp_path, model):
    experiment = connected(tmp_path, model)
    run = experiment.start_feedback(short("cursor", trials=2, travel_time=10))
    while not getattr(frame(experiment), "active", False):
        pass
    scenes = [frame(experiment, samples=False) for _ in range(50)]  # two seconds
    assert len({scene.position for scene in scenes[6:] if hasattr(scene, "position")}) == 1
    assert run.machine.pause_reason == SILENT
    run.resume()
    assert run.machine.paused
    counts = bcigui.read_recording(finish(experiment, run)).event_counts()
    assert (counts[VOID], counts[codes.PAUSE], counts[codes.RESUME]) == (1, 1, 1)
    assert summary(run)["n_trials"] == 2


def test_half_second_bursts_are_no_silence(tmp_path):
    experiment = connected(tmp_path)
    run = experiment.start_calibration(short("imagery", trials_per_class=1))
    for number in range(250):
        frame(experiment, samples=number % 13 == 0)
        assert not run.machine.paused
    finish(experiment, run)


def test_a_run_whose_folder_vanishes_goes_on_in_another(tmp_path):
    experiment = connected(tmp_path / "stick")
    run = experiment.start_calibration(short("imagery", trials_per_class=2))
    play_until(experiment, lambda: summary(run.machine)["n_trials"] == 1)
    shutil.move(tmp_path / "stick", tmp_path / "gone")
    run.writer.wait()
    frame(experiment)
    assert run.machine.pause_reason == NOT_RECORDING
    assert "another folder" in run.writer.failure
    experiment.continue_run(tmp_path / "disk")
    counts = bcigui.read_recording(finish(experiment, run)).event_counts()
    assert counts.get("S  1", 0) + counts.get("S  2", 0) == 3


def test_targets_follow_a_replay_from_its_start_to_its_end(tmp_path, calibration, model):
    recording = bcigui.read_recording(calibration)
    experiment = connected(tmp_path, model, make_source=Replay, recording=recording)
    experiment.mode.clock.advance(30)
    experiment.connection.acquisition.pump()
    run = experiment.start_feedback(short("cursor", mode="cues"))
    again = bcigui.read_recording(finish(experiment, run))
    np.testing.assert_array_equal(again.data, recording.data)
    assert summary(run)["n_trials"] == 24
    assert summary(run)["hits"] >= 21
    counts = again.event_counts()
    assert counts["S  1"] == counts["source/S  1"] == 12


@pytest.mark.parametrize("push", [None, lambda data: []], ids=["raises", "gives nothing"])
def test_a_failing_decoder_holds_the_cursor_voids_the_trial_and_pauses(tmp_path, model, push):
    experiment = connected(tmp_path, model)
    run = experiment.start_feedback(short("cursor", trials=2, travel_time=10))
    while not getattr(frame(experiment), "active", False):
        pass
    run.decoder.decoder.steps = push
    scenes = [frame(experiment) for _ in range(100)]
    assert not any(hasattr(scene, "position") for scene in scenes[6:])
    assert run.machine.pause_reason == NO_OUTPUT
    experiment.toggle_pause()
    assert run.machine.paused
    assert (summary(run)["n_trials"], summary(run)["n_void"]) == (0, 1)

    first, n_samples = run.writer, experiment.connection.acquisition.ring.count
    experiment.continue_run()
    assert bcigui.read_recording(finish(experiment, run)).run.n_trials == 2
    first.wait()
    assert bcigui.read_recording(first.path).n_samples == n_samples


def test_the_time_from_sample_to_screen_leaves_the_latency_offset_out(tmp_path, model):
    experiment = connected(tmp_path, model)
    set_latency(experiment, 300)
    run = experiment.start_feedback(short("cursor", trials=2))
    assert stored(finish(experiment, run))["median_lag"] == pytest.approx(1 / 250)


def test_late_frames_are_recorded(tmp_path):
    experiment = connected(tmp_path)
    run = experiment.start_calibration(short("imagery", trials_per_class=1))
    frame(experiment)
    run.presented(late=True)
    recording = bcigui.read_recording(finish(experiment, run))
    assert recording.event_counts()[codes.LATE_FRAME] == recording.run.details["n_late_frames"] == 1


def test_a_drive_that_stops_answering_pauses_the_run_and_loses_nothing(tmp_path, monkeypatch):
    entered, answers = threading.Event(), threading.Event()
    monkeypatch.setattr(Recorder, "flush", lambda _: (entered.set(), answers.wait()))
    experiment = connected(tmp_path)
    run = experiment.start_calibration(short("imagery"))
    entered.wait()
    for _ in range(10):
        frame(experiment)
    monkeypatch.setattr(writer, "_STALLED", 0)
    frame(experiment, samples=False)
    assert run.machine.pause_reason == NOT_RECORDING
    assert "stopped answering" in run.writer.failure
    answers.set()
    run.writer._thread.join()
    assert bcigui.read_recording(run.path).n_samples == 100

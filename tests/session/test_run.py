import shutil
import threading
from dataclasses import replace

import mne
import numpy as np
import pytest

import bcigui
from bcigui.eeg.events import ADAPTED, VOID
from bcigui.paradigms import codes
from bcigui.session.run import NOT_RECORDING, SILENT
from bcigui.session.threads import writer
from bcigui.sources.replay import Replay
from bcigui.storage.bids.paths import companion
from bcigui.storage.bids.recorder import Recorder
from bcigui.training.applying import apply_model
from tests.helpers import Bench, read_trace, short


@pytest.fixture
def model(model_file):
    return bcigui.load_model(model_file)


@pytest.mark.parametrize("latency", [0, 40])
def test_mne_finds_every_sample_and_every_cue_on_its_sample(tmp_path, latency):
    bench = Bench(tmp_path)
    run = bench.start(short("imagery", trials_per_class=2), latency=latency)
    shown, was_cue = [], False
    while not run.machine.finished:
        is_cue = bench.frame().cue
        if is_cue and not was_cue:
            shown.append(round((bench.clock.now() + latency / 1000) * 250))
        was_cue = is_cue
    raw = mne.io.read_raw_brainvision(bench.finish(), verbose="error")
    sent, _ = bench.acquisition.ring.latest(bench.acquisition.ring.count)
    np.testing.assert_allclose(raw.get_data() * 1e6, sent, rtol=1e-6)
    events, _ = mne.events_from_annotations(raw, regexp="Stimulus/S  [12]", verbose="error")
    assert len(shown) == 4
    assert events[:, 0].tolist() == shown


@pytest.mark.parametrize("adapt", [False, True])
def test_a_replay_of_a_feedback_run_gives_the_live_outputs(tmp_path, model, adapt):
    bench = Bench(tmp_path)
    bench.start(short("cursor", trials=6), model).adapt = adapt
    path = bench.finish()
    recording = bcigui.read_recording(path)
    assert recording.event_counts().get(ADAPTED, 0) == 6 * adapt
    replayed = apply_model(bcigui.load_model(companion(path, "model.bcigui")), recording).outputs
    samples, scores = read_trace(companion(path, "outputs.tsv"))
    assert samples.tolist() == [output.sample for output in replayed]
    np.testing.assert_allclose(scores, [output.scores for output in replayed], atol=1e-6)


def test_adaptation_restores_the_hit_rate_after_a_drift(tmp_path, model):
    def late_hit_rate(adapt):
        bench = Bench(tmp_path)
        bench.source.set_profile(replace(bench.source.profile, left_amplitude=0.25))
        bench.start(
            short("cursor", trials=60, blank_time=0.5, result_time=0.2), model
        ).adapt = adapt
        bench.finish()
        return np.mean([trial["hit"] for trial in bench.run.summary()["outcomes"][30:]])

    assert late_hit_rate(False) < 0.75
    assert late_hit_rate(True) >= 0.85


def test_silence_holds_the_cursor_voids_the_trial_and_the_run_goes_on(tmp_path, model):
    bench = Bench(tmp_path)
    run = bench.start(short("cursor", trials=2, travel_time=10), model)
    while not getattr(bench.frame(), "active", False):
        pass
    scenes = [bench.frame(pump=False) for _ in range(50)]  # two seconds
    assert len({scene.position for scene in scenes[6:] if hasattr(scene, "position")}) == 1
    assert run.machine.pause_reason == SILENT
    run.resume()
    assert run.machine.paused
    counts = bcigui.read_recording(bench.finish()).event_counts()
    assert (counts[VOID], counts[codes.PAUSE], counts[codes.RESUME]) == (1, 1, 1)
    assert run.summary()["n_trials"] == 2


def test_half_second_bursts_are_no_silence(tmp_path):
    bench = Bench(tmp_path)
    run = bench.start(short("imagery", trials_per_class=1))
    for number in range(250):
        bench.frame(pump=number % 13 == 0)
        assert not run.machine.paused
    bench.finish()


def test_a_run_whose_folder_vanishes_goes_on_in_another(tmp_path):
    bench = Bench(tmp_path / "stick")
    run = bench.start(short("imagery", trials_per_class=2))
    bench.until(lambda: run.machine.summary()["n_trials"] == 1)
    shutil.move(tmp_path / "stick", tmp_path / "gone")
    run.writer.wait()
    bench.frame()
    assert run.machine.pause_reason == NOT_RECORDING
    assert "another folder" in run.writer.failure
    run.continue_in(replace(bench.place, root=tmp_path / "disk"))
    counts = bcigui.read_recording(bench.finish()).event_counts()
    assert counts.get("S  1", 0) + counts.get("S  2", 0) == 3


def test_targets_follow_a_replay_from_its_start_to_its_end(tmp_path, calibration, model):
    recording = bcigui.read_recording(calibration)
    bench = Bench(tmp_path, Replay, recording=recording)
    bench.clock.advance(30)
    bench.acquisition.pump()
    run = bench.start(short("cursor", mode="cues"), model)
    again = bcigui.read_recording(bench.finish())
    np.testing.assert_array_equal(again.data, recording.data)
    assert run.summary()["n_trials"] == 24
    assert run.summary()["hits"] >= 21
    counts = again.event_counts()
    assert counts["S  1"] == counts["source/S  1"] == 12


def test_a_failing_decoder_does_not_stop_the_recording(tmp_path, model):
    bench = Bench(tmp_path)
    run = bench.start(short("cursor", trials=2), model)
    bench.frame()
    run.inference.decoder = None
    bench.frame()
    assert "decoder has stopped" in bench.acquisition.failures[0]
    for _ in range(8):
        bench.frame()
    run.abort()
    assert bcigui.read_recording(bench.finish()).n_samples == 100


def test_late_frames_are_recorded(tmp_path):
    bench = Bench(tmp_path)
    run = bench.start(short("imagery", trials_per_class=1))
    bench.frame()
    run.presented(late=True)
    recording = bcigui.read_recording(bench.finish())
    assert recording.event_counts()[codes.LATE_FRAME] == recording.run["n_late_frames"] == 1


def test_a_drive_that_stops_answering_pauses_the_run_and_loses_nothing(tmp_path, monkeypatch):
    entered, answers = threading.Event(), threading.Event()
    monkeypatch.setattr(Recorder, "flush", lambda _: (entered.set(), answers.wait()))
    bench = Bench(tmp_path)
    run = bench.start(short("imagery"))
    entered.wait()
    for _ in range(10):
        bench.frame()
    monkeypatch.setattr(writer, "_STALLED", 0)
    bench.frame(pump=False)
    assert run.machine.pause_reason == NOT_RECORDING
    assert "stopped answering" in run.writer.failure
    answers.set()
    run.writer._thread.join()
    assert bcigui.read_recording(run.path).n_samples == 100

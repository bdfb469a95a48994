"""A lab's decoder, and another program's scores, in a run."""

import threading

import numpy as np
import pylsl
import pytest

import bcigui
from bcigui.log import log_file
from bcigui.session.models import scoring
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.runs.alarms import present_alarm
from bcigui.session.study.export import session_rows, study_rows
from bcigui.session.study.subject import ModelInUse
from bcigui.session.study.table import read_study
from bcigui.sources.lsl import scores as score_streams
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.storage.bids.paths import companion
from tests.helpers import (
    assert_replays_exactly,
    connected,
    finish,
    frame,
    messages_of,
    play,
    play_until,
    short,
    stored,
    unique,
)
from tests.plugins.helpers import power

FEW = short("cursor", trials=6)


@pytest.fixture
def trained(calibration):
    def train(*arguments):
        return power(*arguments), bcigui.train(calibration, method="power", cv="halves")

    return train


@pytest.mark.parametrize("learner", ["keep", "adapt", "learn"])
def test_a_run_replays_to_its_outputs(trained, learner, tmp_path):
    _, model = trained("SGDClassifier('log_loss', alpha=0.1)")
    experiment = connected(tmp_path, model, learner, seed=5)
    run = experiment.start_feedback(FEW)
    play(experiment, 12)
    experiment.connection.acquisition.source.set_faults(["flat"])
    assert_replays_exactly(finish(experiment, run))
    assert stored(run.path)["hits"] >= 4
    assert experiment.model.model.n_learned == (
        stored(run.path)["n_trials"] if learner == "learn" else 0
    )


def test_its_runs_are_pooled_apart_from_ours_wherever_they_are_listed(
    trained, model, tmp_path, monkeypatch
):
    experiment = connected(tmp_path, model, seed=5)
    finish(experiment, experiment.start_feedback(FEW))
    experiment.models.use(ModelInUse(trained()[1]))
    finish(experiment, experiment.start_feedback(FEW))
    monkeypatch.setenv("BCIGUI_HOME", str(tmp_path / "another computer"))
    table = read_study(tmp_path)
    assert [row["decoder"] for row in study_rows(table)] == [None, "power 1"]
    assert {cell["decoder"] for cell in session_rows(table)} == {None, "power 1"}


@pytest.mark.parametrize(
    "trouble", [lambda x: 1 / 0, lambda x: np.full((len(x), 2), np.nan), lambda x: [0.5]]
)
def test_a_fault_holds_the_output_and_costs_no_sample(trained, trouble, tmp_path):
    module, model = trained()
    experiment = connected(tmp_path, model, "adapt", seed=5)
    said, began = messages_of(experiment), experiment.mode.clock.now()
    run = experiment.start_feedback(FEW)
    play_until(experiment, lambda: run.machine.steering)
    module.trouble = trouble
    play(experiment, 6)
    assert run.machine.paused and run.decoder.latest.on_hold
    assert 'on hold. The plug-in "power" failed' in present_alarm(experiment).text
    assert log_file().read_text("utf-8").count("failed to score") == 1
    module.trouble = None
    record = stored(finish(experiment, run))
    assert record["duration"] == pytest.approx(experiment.mode.clock.now() - began, abs=0.05)
    assert record["n_trials"] == 6 and record["n_disturbed"] >= 1
    assert "scoring_failed" in record["deviations"] and '"power" failed' in said[-1]
    assert_replays_exactly(run.path)


def test_one_that_hangs_never_holds_up_the_samples(trained, tmp_path, monkeypatch):
    module, model = trained()
    source = connected(tmp_path).connection.acquisition.source
    clock, decoder = source._clock, LiveDecoder(model, source.info, "keep")
    asked, go, threads = threading.Event(), threading.Event(), []

    def hang(x):
        threads.append(threading.current_thread())
        asked.set()
        go.wait()
        return np.tile([0.9, 0.1], (len(x), 1))

    def push(seconds):
        clock.advance(seconds)
        decoder.push(source.read(0))

    module.trouble, now = hang, [0.0]
    monkeypatch.setattr(scoring, "monotonic", lambda: now[0])
    push(1.5)
    assert asked.wait(60) and not decoder.outputs and threading.current_thread() not in threads
    now[0] = 1.0
    push(0.04)
    assert decoder.outputs and all(output.on_hold for output in decoder.outputs)
    assert '"power" is too slow, or hangs' in decoder.scoring_problem and not decoder.stalled
    assert "go.wait()" in log_file().read_text("utf-8")
    go.set()
    with decoder._scorer._changed:
        assert decoder._scorer._changed.wait_for(lambda: not decoder.latest.on_hold, 60)
    decoder.close()
    assert not decoder.scoring_problem
    assert np.allclose(np.diff([output.time for output in decoder.outputs]), 0.04, atol=0.005)


def test_a_failure_to_learn_leaves_the_model_and_the_run_alone(trained, tmp_path):
    _, model = trained("SGDClassifier('log_loss', class_weight='balanced')")  # refuses partial_fit
    experiment = connected(tmp_path, model, "learn", seed=5)
    said, run = messages_of(experiment), experiment.start_feedback(FEW)
    assert_replays_exactly(finish(experiment, run))
    assert run.record.completed and experiment.model.model.id == model.id
    assert '"power" failed to learn' in said[-1]


class Sender:
    """Another program, which knows the cue."""

    def __init__(self, experiment, classes=("left", "right")):
        self.name, self._experiment = unique("scores"), experiment
        self.outlet = ControlOutlet(classes, 25, self.name)
        experiment.models.take_scores(self.name, experiment.connection.info)
        experiment.jobs.wait()

    def send(self, scores):
        stream = self._experiment.model.scores
        while not np.allclose(stream.latest()[0], scores, equal_nan=True):
            self.outlet.push(scores, pylsl.local_clock())
            stream._stop.wait(0.002)


@pytest.fixture
def outside(tmp_path, monkeypatch):
    """An experiment whose scores grow old only when the test says so."""
    experiment, now = connected(tmp_path, learner="learn", seed=5), [0.0]
    monkeypatch.setattr(score_streams, "monotonic", lambda: now[0])
    yield experiment, now
    experiment.close()


def test_another_program_may_send_four_classes(outside):
    experiment, _ = outside
    _sender = Sender(experiment, ("left", "right", "Both feet", "Both hands"))
    assert experiment.model.model.classes == ("left", "right", "foot", "hands")


def test_another_program_steers_and_the_record_says_so(outside, tmp_path):
    experiment, _ = outside
    sender = Sender(experiment, ("Right hand", "Left hand"))
    assert experiment.learner == "keep"
    run = experiment.start_feedback(FEW)
    while not run.machine.finished:
        sender.send([1.0, 0.0] if run.machine.cued_class == "right" else [0.0, 1.0])
        frame(experiment)
    finish(experiment, run)
    (cell,) = session_rows(read_study(tmp_path))
    assert (cell["hit_rate"], cell["decoder"]) == (1.0, f"LSL {sender.name}")
    assert cell["deviations"] == ["outside_scores"]
    with pytest.raises(bcigui.BciguiError, match=f'the LSL stream "{sender.name}"'):
        bcigui.apply(bcigui.load_model(companion(run.path, "model.bcigui")), run.path)
    stream = experiment.model.scores
    experiment.open_next_session("02")
    assert experiment.model is None and not stream._thread.is_alive()


def test_silence_nan_and_a_disturbed_signal_hold_its_scores(outside):
    experiment, now = outside
    sender, source = Sender(experiment), experiment.connection.acquisition.source
    sender.send([0.5, 0.5])
    play(experiment, 12)
    decoder = experiment.decoder
    assert not decoder.latest.on_hold
    now[0] = 1.0
    frame(experiment)
    assert decoder.latest.on_hold and "No scores come" in decoder.scoring_problem
    sender.send([np.nan, 1.0])
    frame(experiment)
    assert decoder.latest.on_hold and "NaN" in decoder.scoring_problem
    sender.send([-1.0, 1.0])
    read, rng = source.read, np.random.default_rng(0)

    def clenching(timeout):
        chunk = read(timeout)
        chunk.data[:] += rng.normal(0, 300, chunk.data.shape)
        return chunk

    source.read = clenching
    play(experiment, 1)
    assert decoder.latest.on_hold and decoder.hold_reason and not decoder.scoring_problem


def test_a_stream_without_labels_is_refused(outside):
    experiment, _ = outside
    said = messages_of(experiment)
    Sender(experiment, ("", ""))
    assert experiment.model is None and "labelled with their classes" in said[-1]

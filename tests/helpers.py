"""What the tests of the session, the window and the commands share."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np

import bcigui
from bcigui.session.experiment import Experiment, Mode
from bcigui.session.subject import ModelInUse
from bcigui.session.threads.trainer import Request
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.paths import SessionPath, companion
from bcigui.storage.preferences import Preferences
from bcigui.storage.protocol_file import load_preset
from bcigui.training.applying import apply_model

BCIGUI = [sys.executable, "-m", "bcigui"]
EXPERIMENTS = []  # of the present test


def unique(name):
    """Other tests' LSL streams are in sight."""
    return f"{name}-{uuid.uuid4().hex[:8]}"


def command(*arguments, **options):
    arguments = [*BCIGUI, *map(str, arguments)]
    return subprocess.run(arguments, capture_output=True, encoding="utf-8", **options)


def command_json(*arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextlib.contextmanager
def background(*arguments):
    """Start a command, and yield its process once it has said that it is ready."""
    arguments = [*BCIGUI, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(arguments, **pipes) as process:
        try:
            assert any("Ctrl+C" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


def bids_errors(root):
    """Return the errors that the BIDS validator finds, or None if it is not installed."""
    validator = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if not validator:
        return None
    command, quiet = [validator, str(root), "--format", "json"], {"DENO_NO_UPDATE_CHECK": "1"}
    result = subprocess.run(command, capture_output=True, env=os.environ | quiet)
    return [i for i in json.loads(result.stdout)["issues"]["issues"] if i["severity"] == "error"]


def read_trace(path):
    """Return the samples and the scores of a trace."""
    table = np.loadtxt(path, str, delimiter="\t", skiprows=1, ndmin=2, encoding="utf-8")
    return table[:, 1].astype(int), table[:, 2:-1].astype(float)


def assert_replays_exactly(path):
    """Check that a feedback run's recording and model give the outputs that it stored."""
    model, recording = (
        bcigui.load_model(companion(path, "model.bcigui")),
        bcigui.read_recording(path),
    )
    replayed = apply_model(model, recording).outputs
    samples, scores = read_trace(companion(path, "outputs.tsv"))
    assert samples.tolist() == [output.sample for output in replayed]
    np.testing.assert_allclose(scores, [output.scores for output in replayed], atol=1e-6)


class TrainingInThisProcess:
    alive = True

    def run(self, request, progress, on_verdict):
        return request.run(lambda kind, *parts: kind == "verdict" and on_verdict(*parts))

    def prepare(self, request):
        pass

    def cancel(self):
        pass

    discard = cancel


def short(paradigm, **changes):
    return replace(load_preset(paradigm, demo=True), **changes)


def connected(root, model=None, learner="keep", make_source=SimulatedSubject, **options):
    """Return an experiment on a source, with a clock that is advanced by hand."""
    experiment = Experiment(Preferences(), Mode(True, ManualClock(), seed=1, threaded=False))
    EXPERIMENTS.append(experiment)
    experiment.session.move(SessionPath(root, "01", "01"))
    experiment.connection.attach(make_source(clock=experiment.mode.clock, **options))
    experiment.set_learner(learner)
    if model:
        experiment.use_model(ModelInUse(model))
    return experiment


def restarted(experiment, **options):
    """Close an experiment, and start again from the disk with a simulator that has new EEG."""
    clock = experiment.mode.clock
    clock.advance(1)
    experiment.close()
    again = Experiment(experiment.preferences, experiment.mode)
    EXPERIMENTS.append(again)
    again.begin()
    again.connection.attach(SimulatedSubject(clock=clock, seed=round(clock.now()) + 100, **options))
    again.jobs.wait()
    return again


def train_here(experiment, settings, wait=True):
    files = tuple(run.file for run in experiment.session.overview.calibration())
    experiment.train(Request(files, None, settings))
    if wait:
        experiment.jobs.wait()


def frame(experiment, samples=True):
    """Let 40 ms pass, and return the scene."""
    experiment.mode.clock.advance(0.04)
    if samples:
        experiment.connection.acquisition.pump()
    experiment.jobs.run_callbacks()
    scene = experiment.frame()
    experiment.presented()
    return scene


def play_until(experiment, condition):
    give_up = experiment.mode.clock.now() + 1000
    while not condition():
        frame(experiment)
        assert experiment.mode.clock.now() < give_up, experiment.run.machine.pause_reason


def play(experiment, seconds):
    return [frame(experiment) for _ in range(round(seconds / 0.04))]


def finish(experiment, run):
    """Play a run to its end, and return its header file."""
    play_until(experiment, lambda: run.machine.finished)
    experiment.end_run()
    experiment.jobs.wait()
    assert not run.writer.failure
    return run.path

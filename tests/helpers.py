"""What the tests of the session, the window and the commands share."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np

import bcigui
from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.description import DEMO
from bcigui.paths import plugins_folder
from bcigui.session.experiment import Experiment, Mode
from bcigui.session.models.trainer import Request
from bcigui.session.runs.run import Run
from bcigui.session.study import steps
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.own_sidecar import RUN_KEY, read_outline, read_sidecar
from bcigui.storage.bids.paths import SessionPath, companion
from bcigui.storage.preferences import Preferences
from bcigui.storage.study.run_records import record_to_json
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

    def run(self, request, progress, on_verdict=None):
        return request.run(lambda kind, *parts: kind == "verdict" and on_verdict(*parts))

    def prepare(self, request):
        pass

    def cancel(self):
        pass

    discard = cancel


def short(paradigm, **changes):
    return replace(PARADIGMS[paradigm].preset(DEMO), **changes)


def connected(root, model=None, learner="keep", make_source=SimulatedSubject, **options):
    """Return an experiment on a source, with a clock that is advanced by hand."""
    experiment = Experiment(Preferences(), Mode(True, ManualClock(), seed=1, threaded=False))
    EXPERIMENTS.append(experiment)
    experiment.session.move(SessionPath(root, "01", "01"))
    experiment.connection.attach(make_source(clock=experiment.mode.clock, **options))
    experiment.set_learner(learner)
    if model:
        experiment.models.use(ModelInUse(model))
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


def plan_for_everyone(experiment, plan, edited=None):
    steps.choose_plan(experiment, plan)
    steps.share_plan(experiment, True, edited)


def messages_of(experiment):
    """Return a list that gets what the status bar is told from now on."""
    said = []
    experiment.changes.message.connect(lambda text, level: said.append(text))
    return said


def contents_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def train_here(experiment, settings, wait=True):
    files = tuple(run.file for run in experiment.session.overview.calibration())
    experiment.training.train(Request(files, None, settings))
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


def summary(run):
    """Return what the sidecar of a run, or of a bare machine, would say of it now."""
    return record_to_json(run.record if isinstance(run, Run) else run.result(RunRecord()))


def stored(path):
    """Return what a run's sidecar says, with its duration and the count of each event."""
    duration, events, has_eog = read_outline(path)
    return read_sidecar(path)[RUN_KEY] | {
        "duration": duration,
        "events": events,
        "has_eog": has_eog,
    }


def example_code(text):
    """Return the example of docs/extending.md that holds this text."""
    page = (Path(__file__).parents[1] / "docs" / "extending.md").read_text(encoding="utf-8")
    return next(code for code in re.findall(r"```python\n(.*?)```", page, re.S) if text in code)


def install(name, code=None):
    """Put a file into the plug-ins folder: this code, or else the example of that name."""
    example = Path(__file__).parents[1] / "examples" / f"{name}.py"
    if code is None:
        code = example.read_text("utf-8") if example.exists() else example_code(f'("{name}"')
    plugins_folder().mkdir(parents=True, exist_ok=True)
    path = plugins_folder() / f"{name}.py"
    path.write_text(textwrap.dedent(code), "utf-8")
    return path

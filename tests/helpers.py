"""What the tests of the session, the window and the commands share."""

import contextlib
import json
import subprocess
import sys
import uuid
from dataclasses import replace

import numpy as np

from bcigui.session.plan import Plan
from bcigui.session.run import Run
from bcigui.session.setup import AmplifierSetup
from bcigui.session.threads.acquisition import Acquisition
from bcigui.session.threads.writer import drain
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.protocol_file import load_preset

BCIGUI = [sys.executable, "-m", "bcigui"]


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


def read_trace(path):
    """Return the samples and the scores of a trace of two classes."""
    table = np.loadtxt(path, delimiter="\t", skiprows=1, usecols=(1, 2, 3), ndmin=2)
    return table[:, 0].astype(int), table[:, 1:]


def short(paradigm, **changes):
    return replace(load_preset(paradigm, demo=True), **changes)


class Bench:
    """Runs on a source, with no window and on a clock that is advanced by hand."""

    def __init__(self, root, make_source=SimulatedSubject, **options):
        self.clock = ManualClock()
        self.source = make_source(clock=self.clock, **options)
        self.acquisition = Acquisition(self.source)
        self.place = SessionPath(root, "01", "01")

    def start(self, protocol, model=None, **setup):
        plan = Plan(protocol, 1, model=model)
        self.run = Run(self.acquisition, AmplifierSetup(**setup), plan, self.place)
        return self.run

    def frame(self, pump=True):
        self.clock.advance(0.04)
        if pump:
            self.acquisition.pump()
        self.run.take_source_markers(drain(self.acquisition.markers))
        if self.run.inference:
            self.run.take_steps(drain(self.run.inference.steps))
        scene = self.run.frame()
        self.run.presented()
        return scene

    def until(self, condition):
        while not condition():
            self.frame()

    def finish(self):
        self.until(lambda: self.run.machine.finished)
        self.run.writer.wait()
        assert not self.run.writer.failure
        return self.run.path

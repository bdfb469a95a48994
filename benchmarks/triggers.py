"""From the presented frame to the trigger's byte at the far end of a pseudo-terminal.

A cursor run goes on in real time at 60 frames a second, with the simulated subject, the decoder
and the recording. Another process reads the terminal. Both use `time.perf_counter`, which is one
clock for all processes on Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import bcigui
from bcigui.decoding.model import Model
from bcigui.eeg.events import Marker
from bcigui.eeg.recording import Recording
from bcigui.outputs.triggers import TriggerSettings, trigger_byte
from bcigui.paradigms import codes
from bcigui.paradigms.feedback.cursor import CursorProtocol
from bcigui.session.experiment import Experiment, Mode
from bcigui.session.study.subject import ModelInUse
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.preferences import Preferences
from benchmarks.common import print_table, require_same
from benchmarks.simulated import calibration

_PERIOD = 1 / 60  # s
_LOADS = {"idle": 0.0, "busy for 8 ms after each frame": 0.008}
_TIMES = {"blank_time": 0.2, "target_time": 0.2, "control_time": 0.5, "result_time": 0.1}
_PROTOCOL = CursorProtocol(trials=30, break_every=0, instructions_time=0, countdown=1, **_TIMES)
_READER = """
import os, time
print(flush=True)
try:
    while data := os.read(0, 99):
        now = time.perf_counter()
        for byte in data:
            print(now, byte)
except OSError:
    pass
"""


def main() -> None:
    model, rows = bcigui.train(_calibration(), method="csp", cv="none"), []
    for title, load in _LOADS.items():
        delays, pulses = _measure(model, load)
        figures = (np.median(delays), np.percentile(delays, 95), delays.max(), np.median(pulses))
        rows.append([title, str(len(delays)), *(f"{1000 * each:.2f} ms" for each in figures)])
    print_table(["main thread", "frames", "median", "95th percentile", "longest", "pulse"], rows)


def _calibration() -> Recording:
    with SimulatedSubject() as source:
        n_eeg = sum(channel.type == "eeg" for channel in source.info.channels)
        return calibration(14, n_eeg, source.info.sfreq)


def _measure(model: Model, load: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the delay of each frame's first trigger, and the length of every pulse."""
    far, near = os.openpty()
    command = [sys.executable, "-c", _READER]
    with subprocess.Popen(command, stdin=far, stdout=subprocess.PIPE, text=True) as reader:
        assert reader.stdout
        reader.stdout.readline()
        with tempfile.TemporaryDirectory() as folder:
            sent = _play(Path(folder), os.ttyname(near), model, load)
        os.close(near)
        times, values = np.loadtxt(reader.stdout).T
    os.close(far)
    wanted = [value for byte, _ in sent for value in (byte, 0)]
    require_same("triggers", values.tolist() == wanted, "the bytes are not those of the events")
    shown = np.array([moment for _, moment in sent])
    return (times[::2] - shown)[~np.isnan(shown)], times[1::2] - times[::2]


def _play(root: Path, port: str, model: Model, load: float) -> list[tuple[int, float]]:
    """Return each byte, with the time of its frame if it is that frame's first, or else NaN."""
    experiment = Experiment(Preferences(), Mode(seed=1))
    experiment.session.move(SessionPath(root, "01", "01"))
    experiment.sending.set_up("triggers", TriggerSettings(port, startup_time=0), True)
    experiment.connection.open(SimulatedSubject)
    experiment.jobs.wait()
    experiment.models.use(ModelInUse(model))
    markers: list[Marker] = []
    experiment.changes.markers.connect(markers.extend)
    run, sent, due = experiment.start_feedback(_PROTOCOL), [], time.perf_counter()
    while experiment.run:
        experiment.frame()
        shown = time.perf_counter()
        experiment.presented(shown)
        while time.perf_counter() < shown + load:  # as the live plots do, but never letting go
            pass
        ours = [marker for marker in markers if isinstance(marker, codes.StageMarker)]
        for marker in ours:
            if byte := trigger_byte(marker.label, run.machine.classes):
                sent.append((byte, shown if marker.visible else np.nan))
                shown = np.nan
        markers.clear()
        due += _PERIOD
        time.sleep(max(0.0, due - time.perf_counter()))
    experiment.close()
    return sent


if __name__ == "__main__":
    main()

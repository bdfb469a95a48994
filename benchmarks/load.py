"""Scope, recorder, decoder and stage at once: `python -m benchmarks.load CHANNELS RATE`.

It needs a display, or `xvfb-run`. A third of the way through, a training starts.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from PyQt6.QtCore import QEventLoop, QTimer

from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.session.runs.run import Run
from bcigui.sources.lsl.stream import open_stream
from bcigui.ui.app import application, make_window
from bcigui.ui.stage.options import WINDOWED
from bcigui.ui.window.main import MainWindow
from benchmarks.common import print_table

# In another process, so that its memory does not count.
_CALIBRATE = """
import sys, pathlib, bcigui
from bcigui.eeg.streaming import Chunk
from bcigui.eeg.events import Marker
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.recording.recorder import Recorder
from benchmarks.simulated import calibration, eeg_only, np
folder, n_channels, sfreq = pathlib.Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
run = eeg_only(calibration(40, n_channels, sfreq))
bcigui.save_model(bcigui.train(run, cv="none"), folder / "model.bcigui")
recorder = Recorder(SessionPath(folder / "earlier", "01", "01"), "imagery", run.channels, sfreq, {})
markers = tuple(Marker(event.sample / sfreq, event.label) for event in run.events)
recorder.append(Chunk(run.data, np.arange(run.n_samples) / sfreq, markers))
recorder.close()
"""


def prepare(folder: Path, n_channels: int, sfreq: int) -> None:
    """Leave an `auto` model in `folder`, and the run that it was trained on under `earlier`."""
    subprocess.run(
        [sys.executable, "-c", _CALIBRATE, folder, str(n_channels), str(sfreq)], check=True
    )


def megabytes() -> float:
    return psutil.Process().memory_info().rss / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", type=int)
    parser.add_argument("rate", type=int)
    parser.add_argument("--minutes", type=float, default=10)
    arguments = parser.parse_args()
    name, size = uuid.uuid4().hex, (arguments.channels, arguments.rate)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BCIGUI_HOME"] = folder
        prepare(Path(folder), *size)
        command = [sys.executable, "-m", "benchmarks.load_sender", name, *map(str, size)]
        with subprocess.Popen(command) as sender:
            try:
                _app, window = application(), make_window()
                rows = _measure(window, Path(folder), name, 60 * arguments.minutes)
                window.shut_down()
            finally:
                sender.kill()
    print_table(("", f"{size[0]} channels × {size[1]} Hz, {arguments.minutes:g} min"), rows)


def _measure(window: MainWindow, folder: Path, name: str, seconds: float) -> list[tuple[str, str]]:
    run = _start(window, folder, name)
    began, cpu, memory = time.monotonic(), time.process_time(), []
    for tenth in range(1, 11):
        _wait(lambda end=began + seconds * tenth / 10: time.monotonic() >= end)
        memory.append(megabytes())
        if tenth == 3:
            window.training.train()
    cores = (time.process_time() - cpu) / (time.monotonic() - began)
    window.experiment.abort()
    _wait(lambda: run.done)
    lost, n_samples = _lost(run.path, len(window.experiment.connection.info.channels))
    median, worst = 1000 * np.percentile(run.lags, [50, 99])
    return [
        ("samples lost", f"{lost} of {n_samples}"),
        ("trainings finished meanwhile", str(len(window.experiment.session.overview.models))),
        ("cores used", f"{cores:.2f}"),
        ("late frames", f"{100 * run.n_late / run.n_frames:.2f} % of {run.n_frames}"),
        ("newest sample → painted, median and 99th", f"{median:.0f} ms, {worst:.0f} ms"),
        ("memory after each tenth (MB)", " ".join(f"{value:.0f}" for value in memory)),
    ]


def _start(window: MainWindow, folder: Path, name: str) -> Run:
    bridge = window.bridge
    bridge.message.connect(lambda text, level: level == "error" and print(text))
    window.show()
    window.begin()
    window.take_files([folder / "earlier"])
    bridge.experiment.models.load(folder / "model.bcigui")
    _wait(lambda: not bridge.experiment.jobs.busy)
    bridge.experiment.connection.open(partial(open_stream, name, None, 60))
    _wait(lambda: bridge.experiment.decoder and bridge.experiment.decoder.latest)
    bridge.stage.options.change(replace(bridge.stage.options.settings, monitor=WINDOWED))
    # In free play the cursor moves in every frame, which is the most that the stage has to draw.
    free = replace(PARADIGMS["cursor"].preset(), mode="free", instructions_time=0, countdown=0)
    window.feedback.editor.set_value(replace(free, time_limit=3600))
    window.feedback.start()
    window.tabs.setCurrentWidget(window.amplifier)
    window.move(0, 0)
    bridge.stage.window.move(window.width() + 10, 0)  # side by side, where there is room
    return bridge.experiment.run


def _wait(condition: Callable[[], object]) -> None:
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start(100)
    loop.exec()
    timer.stop()


def _lost(header: Path, n_channels: int) -> tuple[int, int]:
    counter = np.memmap(header.with_suffix(".eeg"), "<f4", "r")[n_channels - 1 :: n_channels]
    return int(np.abs(np.diff(counter) - 1).sum()), len(counter)


if __name__ == "__main__":
    main()

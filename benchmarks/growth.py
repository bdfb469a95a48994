"""Prints how training's time and memory grow with the trials: `python -m benchmarks.growth`.

The papers' full calibration is written to a temporary folder (1.2 GB) and trained on with the
default settings, figures included, in a process of its own. Ten times the trials is the same four
files read ten times. It needs Linux or macOS.
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import Marker
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recorder import Recorder
from bcigui.storage.reading import read_recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from benchmarks.common import print_table, timed
from benchmarks.simulated import calibration

T = TypeVar("T")

_SFREQ = 1000
_MOST_BYTES = 1.5e9
_FACTOR = 10


def _write_run(folder: Path, seed: int) -> Path:
    run = calibration(105, 128, _SFREQ, ("left", "right", "foot"), seed)
    recorder = Recorder(SessionPath(folder, "01", "01"), "imagery", run.channels, _SFREQ, {})
    for start in range(0, run.n_samples, _SFREQ):
        data = run.data[:, start : start + _SFREQ]
        markers = tuple(
            Marker(event.sample / _SFREQ, event.label, event.duration)
            for event in run.events
            if start <= event.sample < start + _SFREQ
        )
        recorder.append(Chunk(data, (start + np.arange(data.shape[1])) / _SFREQ, markers))
    recorder.close()
    return recorder.path


def _train(paths: list[Path]) -> tuple[int, float, float]:
    """Return the number of trials, the CPU seconds, and the process's peak memory in bytes."""
    trained, seconds = timed(lambda: train(map(read_recording, paths), None, TrainingSettings()))
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return trained.model.summary["n_trials"], seconds, peak


def _apart(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [_apart(_write_run, Path(folder), seed) for seed in range(4)]
        small, large = _apart(_train, paths), _apart(_train, paths * _FACTOR)
    growth = np.divide(large, small)[1:]
    checks = [
        ("under 1.5 GB", small[2] < _MOST_BYTES),
        (f"at most {_FACTOR}× ({growth[0]:.1f}× and {growth[1]:.1f}×)", growth.max() <= _FACTOR),
    ]
    rows = [
        (
            str(n),
            f"{seconds:.1f} s",
            f"{peak / 1e9:.2f} GB",
            f"{text}, {'met' if met else 'MISSED'}",
        )
        for (n, seconds, peak), (text, met) in zip((small, large), checks, strict=True)
    ]
    print_table(("trials of 128 channels × 1000 Hz", "time", "peak memory", "target"), rows)


if __name__ == "__main__":
    main()

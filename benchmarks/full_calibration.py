"""The papers' full calibration on disk: 4 runs of 105 trials, 128 channels at 1000 Hz, 1.1 GB.

Measuring its memory needs Linux or macOS.
"""

import contextlib
import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bcigui.eeg.events import Marker
from bcigui.eeg.streaming import Chunk
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.recording.recorder import Recorder
from benchmarks.simulated import calibration

T = TypeVar("T")

N_RUNS = 4
_SFREQ = 1000


@contextlib.contextmanager
def full_calibration() -> Iterator[list[Path]]:
    """Write the runs to a temporary folder, and yield their paths."""
    with tempfile.TemporaryDirectory() as folder:
        yield [in_new_process(write_run, Path(folder), seed) for seed in range(N_RUNS)]


def write_run(folder: Path, seed: int) -> Path:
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


def in_new_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory() -> float:
    """Return the most bytes that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit

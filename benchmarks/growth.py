"""Prints how training's time and memory grow with the trials: `python -m benchmarks.growth`.

It trains on runs like those of the papers' full calibration, with the default settings, figures
included. Each run is simulated by another process just before it is read, and then deleted: ten
times the trials would fill 11 GB.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from bcigui.eeg.recording import Recording
from bcigui.storage.opening.reading import read_recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from benchmarks.common import print_table
from benchmarks.full_calibration import N_RUNS, in_new_process, peak_memory, write_run

_MOST_BYTES = 1.5e9
_FACTOR = 10


def _new_run(seed: int) -> Recording:
    with tempfile.TemporaryDirectory() as folder:
        return read_recording(in_new_process(write_run, Path(folder), seed))


def _train(n_runs: int) -> tuple[int, float, float]:
    """Return the number of trials, the CPU seconds, and the peak memory in bytes."""
    start = time.process_time()
    recordings = map(_new_run, range(n_runs))
    trained = train(recordings, None, TrainingSettings())
    return trained.model.summary["n_trials"], time.process_time() - start, peak_memory()


def main() -> None:
    small, large = in_new_process(_train, N_RUNS), in_new_process(_train, N_RUNS * _FACTOR)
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
    print_table(("trials of 128 channels × 1000 Hz", "CPU time", "peak memory", "target"), rows)


if __name__ == "__main__":
    main()

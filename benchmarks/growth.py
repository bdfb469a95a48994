"""Prints how training's time and memory grow with the trials: `python -m benchmarks.growth`.

It trains on the papers' full calibration with the default settings, figures included. For ten times
the trials, the files are read ten times, each time with other noise added: exact copies would be
counted once.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bcigui.eeg.recording import Recording
from bcigui.storage.reading import read_recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from benchmarks.common import print_table
from benchmarks.full_calibration import full_calibration, in_new_process, peak_memory

_MOST_BYTES = 1.5e9
_FACTOR = 10
_NOISE_UV = 5


def _with_noise(path: Path, seed: int) -> Recording:
    recording = read_recording(path)
    recording.data[:] += np.random.default_rng(seed).normal(0, _NOISE_UV, recording.n_samples)
    return recording


def _train(paths: list[Path]) -> tuple[int, float, float]:
    """Return the number of trials, the CPU seconds, and the peak memory in bytes."""
    start = time.process_time()
    recordings: Iterator[Recording] = map(_with_noise, paths, range(len(paths)))
    trained = train(recordings, None, TrainingSettings())
    return trained.model.summary["n_trials"], time.process_time() - start, peak_memory()


def main() -> None:
    with full_calibration() as paths:
        small, large = in_new_process(_train, paths), in_new_process(_train, paths * _FACTOR)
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

"""Prints how long one waits for a training: `python -m benchmarks.wait`.

It trains on the papers' full calibration with the default settings. The yardstick is one SciPy
band-pass of the same samples. Training's time includes reading the files, and the band-pass's does
not. Neither includes the imports, which the window's training process has done before Train is
pressed. All times are by the wall clock, so the machine should be idle.
"""

import time
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from bcigui.session.threads.trainer import load_libraries
from bcigui.storage.reading import read_recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from benchmarks.common import print_table
from benchmarks.full_calibration import full_calibration, in_new_process, peak_memory

_TARGETS = {"verdict": 1.5, "verdict and figures": 2.5}  # in band-passes
_ROUNDS = 3


def _band_pass(paths: list[Path]) -> float:
    seconds = 0.0
    for recording in map(read_recording, paths):
        sections = butter(4, (8, 30), "bandpass", fs=recording.sfreq, output="sos")
        start = time.perf_counter()
        sosfilt(sections, recording.data)
        seconds += time.perf_counter() - start
    return seconds


def _train(paths: list[Path]) -> list[float]:
    """Return the seconds until the verdict and until the end, and the peak memory in bytes."""
    load_libraries()
    start, times = time.perf_counter(), []

    def note_the_time(_: object) -> None:
        times.append(time.perf_counter() - start)

    recordings = map(read_recording, paths)
    note_the_time(train(recordings, None, TrainingSettings(), on_verdict=note_the_time))
    return [*times, peak_memory()]


def main() -> None:
    with full_calibration() as paths:
        rounds = [  # taking turns, so that a busy spell slows both
            [in_new_process(_band_pass, paths), *in_new_process(_train, paths)]
            for _ in range(_ROUNDS)
        ]
    band_pass, *times, peak = np.median(rounds, axis=0)
    rows = [("one SciPy band-pass", f"{band_pass:.1f} s", "", "")]
    for (work, target), seconds in zip(_TARGETS.items(), times, strict=True):
        ratio = seconds / band_pass
        result = "met" if ratio <= target else "MISSED"
        rows.append((work, f"{seconds:.1f} s", f"{ratio:.2f}×", f"{target}×, {result}"))
    print_table(("420 trials of 128 channels × 1000 Hz", "time", "band-passes", "target"), rows)
    print(f"Medians of {_ROUNDS} rounds. Training's peak memory is {peak / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()

"""Prints how long one waits for a training: `python -m benchmarks.wait`.

It trains on the papers' full calibration with the default settings, in the window's own training
process. The yardstick is one SciPy band-pass of the same samples, which are in memory already.
All times are by the wall clock, so the machine should be idle. Measuring the memory needs Linux.
"""

import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from bcigui.decoding.model import Model
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.models.trainer import Request
from bcigui.session.models.training_job import TrainingJob
from bcigui.storage.opening.reading import read_recording
from bcigui.training.settings import TrainingSettings
from benchmarks import last_release
from benchmarks.common import print_table, require_same
from benchmarks.full_calibration import full_calibration, in_new_process

_ROUNDS = 3
_OTHER_BAND = TrainingSettings(band=(9.0, 14.0))
_COMMAND = "`bcigui train` with its start-up, on half of the runs as FIF files"
# What is waited for → its target in band-passes
_WAITS = {
    "the verdict, once the runs are prepared": 0.7,
    "the same with its figures": None,
    "the verdict of Train again, with another band": 1.0,
    "preparing the last run": None,
    "the verdict, with nothing prepared": None,
    _COMMAND: 3.5,
}


def _band_pass(paths: list[Path]) -> float:
    seconds = 0.0
    for recording in map(read_recording, paths):
        sections = butter(4, (8, 30), "bandpass", fs=recording.sfreq, output="sos")
        start = time.perf_counter()
        sosfilt(sections, recording.data)
        seconds += time.perf_counter() - start
    return seconds


def _train(job: TrainingJob, request: Request) -> tuple[float, float, Model]:
    """Return the seconds until the verdict and until the end, and the model."""
    start, times = time.perf_counter(), []
    result = job.run(request, lambda *_: None, lambda *_: times.append(time.perf_counter()))
    assert result
    return times[0] - start, time.perf_counter() - start, result[0]


def _in_the_window(paths: list[Path]) -> tuple[list[float], float]:
    """Return the times of `_WAITS` but the last, and the training process's peak bytes."""
    request = Request(tuple(map(RecordingFile, paths)), None, TrainingSettings())
    job, cold = TrainingJob(), TrainingJob()
    try:
        for n_ended in range(1, len(paths) + 1):
            start = time.perf_counter()
            job.prepare(replace(request, files=request.files[:n_ended])).join()
            preparing = time.perf_counter() - start
        verdict, figures, model = _train(job, request)
        again = _train(job, replace(request, settings=_OTHER_BAND))[0]
        unprepared, _, cold_model = _train(cold, request)
        require_same("Prepared runs", model.id == cold_model.id, "the models' weights")
        status = Path(f"/proc/{job.pid}/status").read_text(encoding="ascii")
    finally:
        job.discard()
        cold.discard()
    peak = 1024 * float(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    return [verdict, figures, again, preparing, unprepared], peak


def _as_fif(path: Path) -> Path:
    copy = path.parents[3] / f"{path.stem}.fif"
    read_recording(path).to_mne().save(copy, verbose="error")
    return copy


def _command(files: list[Path]) -> float:
    start, model = time.perf_counter(), files[0].with_name("model.bcigui")
    command = [sys.executable, "-m", "bcigui", "train", *files, "--out", model]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    rounds, peaks = [], []
    with full_calibration() as paths:
        half = [in_new_process(_as_fif, path) for path in paths[: len(paths) // 2]]
        for _ in range(_ROUNDS):  # taking turns, so that a busy spell slows both
            yardstick = in_new_process(_band_pass, paths)
            times, peak = _in_the_window(paths)
            rounds.append([yardstick, *times, _command(half)])
            peaks.append(peak)
    band_pass, *times = np.median(rounds, axis=0)
    rows = [("one SciPy band-pass", f"{band_pass:.1f} s", "", "", "")]
    ratios = {}
    for (work, target), seconds in zip(_WAITS.items(), times, strict=True):
        ratios[work] = ratio = seconds / (band_pass / 2 if work == _COMMAND else band_pass)
        result = f"{target}×, {'met' if ratio <= target else 'MISSED'}" if target else ""
        released = f"{last_release.RATIOS[work]}×" if work in last_release.RATIOS else ""
        rows.append((work, f"{seconds:.1f} s", f"{ratio:.2f}×", released, result))
    title = "420 trials of 128 channels × 1000 Hz"
    print_table((title, "time", "band-passes", "last release", "target"), rows)
    last_release.print_worse(ratios)
    print(f"Medians of {_ROUNDS} rounds. The training process peaks at {max(peaks) / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()

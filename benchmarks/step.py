"""Prints the CPU time of one 40 ms step of the decoder: `python -m benchmarks.step`.

The budget is 5 % of the step at 128 channels and 1000 Hz. Times are means over 20 s of signal, so
they include the guard's frames and the alignment's updates, which do not come with every step.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.decoding.live.decoder import STEP, Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from benchmarks.common import print_table, timed
from benchmarks.simulated import calibration

_CASES = (("auto", 128, 1000), ("csp", 128, 1000), ("lrp", 128, 1000), ("auto", 256, 2048))
_STEPS, _ROUNDS = 500, 5


def main() -> None:
    rows = []
    for method, n_channels, sfreq in _CASES:
        recording = calibration(20, n_channels, sfreq)
        settings = TrainingSettings(method, cv="none")
        model = train([recording], None, settings, Extras(figures=False)).model
        cells = [f"{method}, {n_channels} × {sfreq} Hz"]
        for guard, align in ((False, False), (True, False), (True, True)):
            rounds = [_step_times(model, recording, guard, align) for _ in range(_ROUNDS)]
            times = np.median(rounds, axis=0)
            cells.append(f"{1000 * times.mean():.2f} ms, {100 * times.mean() / STEP:.1f} %")
        rows.append([*cells, f"{1000 * times.max():.1f} ms"])
    print_table(("model", "unguarded", "guarded", "guarded and aligning", "its longest step"), rows)


def _step_times(model: Model, recording: Recording, guard: bool, align: bool) -> list[float]:
    decoder = Decoder(model, recording.names, recording.sfreq, guard=guard)
    decoder.align = align
    edges = np.ceil(np.arange(1, _STEPS + 1) * STEP * recording.sfreq - 1e-9).astype(int)
    chunks = [chunk.copy() for chunk in np.split(recording.data, edges, axis=1)[:-1]]
    with threadpool_limits(1):
        return [timed(lambda chunk=chunk: decoder.push(chunk))[1] for chunk in chunks]


if __name__ == "__main__":
    main()

"""Times one 40 ms step of the decoder beside a peer's, on the same chunks."""

from collections.abc import Callable

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi
from threadpoolctl import threadpool_limits

from bcigui.decoding.live.decoder import STEP, Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording
from benchmarks.common import require_same, timed

_STEPS = 500
_ROUNDS = 31


class FilteredWindow:
    """A peer's buffer: SciPy's filter on every channel, and the latest `length` samples."""

    def __init__(self, sections: Array, first: Array, length: int) -> None:
        self._sections = sections
        self._state = sosfilt_zi(sections)[:, None] * first[:, None]
        self._window = np.zeros((len(first), length))

    def __call__(self, chunk: Array) -> Array:
        filtered, self._state = sosfilt(self._sections, chunk, zi=self._state)
        self._window = np.hstack([self._window[:, chunk.shape[1] :], filtered])
        return self._window


def step_times(
    work: str, model: Model, recording: Recording, peer: Callable[[Array], float]
) -> tuple[float, float]:
    """Return the seconds that a step takes the decoder and the peer, once their outputs agree.

    The two take turns, so that a busy spell of the machine slows both.
    """
    size = round(STEP * recording.sfreq)
    chunks = [recording.data[:, i * size : (i + 1) * size].copy() for i in range(_STEPS)]
    decoder = Decoder(model, recording.names, recording.sfreq)
    with threadpool_limits(1):
        ours = [output.scores[1] for chunk in chunks for output in decoder.push(chunk)]
        theirs = [peer(chunk) for chunk in chunks][-len(ours) :]
        # bcigui scales its output to ±1 at the class means, so the two agree up to a factor.
        factor = np.dot(ours, theirs) / np.dot(theirs, theirs)
        error = np.abs(ours - factor * np.array(theirs)).max() / np.std(ours)
        require_same(work, factor > 0 and error < 0.01, f"by {error:.2g} standard deviations")
        times = [[_pass(step, chunks) for step in (decoder.push, peer)] for _ in range(_ROUNDS)]
    our_time, peer_time = np.median(times, axis=0)
    return our_time, peer_time


def _pass(step: Callable[[Array], object], chunks: list[Array]) -> float:
    def run() -> None:
        for chunk in chunks:
            step(chunk)

    return timed(run)[1] / len(chunks)

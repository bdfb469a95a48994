"""The decoder on a live stream: timestamps, the LSL outlet, and adaptation between chunks."""

from collections import deque
from typing import NamedTuple

from bcigui.decoding.learning.learners import EndedTrial, recentre
from bcigui.decoding.live.decoder import STEP, Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import ADAPTED, Marker
from bcigui.session.threads.writer import Writer
from bcigui.sources.lsl.outlets import ControlOutlet, lsl_offset
from bcigui.sources.source import Source

CONTROL_STREAM = "bcigui-control"
_KEPT = round(60 / STEP)


class Step(NamedTuple):
    """An output, at the time of the newest sample in it."""

    time: float
    sample: int
    scores: Array


def control_outlet(model: Model, source: Source, name: str = CONTROL_STREAM) -> ControlOutlet:
    return ControlOutlet(model.classes, 1 / STEP, name, lsl_offset(source))


class LiveDecoder:
    """One thread calls `push`. Another may take from `steps`, call `adapt` and set `outlet`."""

    def __init__(self, model: Model, source: Source) -> None:
        info = source.info
        names = [channel.name for channel in info.channels]
        self.decoder = Decoder(model, names, info.sfreq, source=info.name)
        self.outlet: ControlOutlet | None = None
        self.steps: deque[Step] = deque(maxlen=_KEPT)
        self.writer: Writer | None = None
        self._recent: deque[Step] = deque(maxlen=_KEPT)
        self._to_adapt: deque[tuple[float, float]] = deque()

    def push(self, chunk: Chunk) -> None:
        first, outlet = self.decoder.n_samples, self.outlet
        outputs = self.decoder.push(chunk.data)
        for sample, scores in outputs:
            step = Step(float(chunk.times[sample - first]), sample, scores)
            if outlet:
                outlet.push(scores, step.time)
            self.steps.append(step)
            self._recent.append(step)
        if outputs and self.writer:
            self.writer.put_outputs(outputs)
        while self._to_adapt and self._to_adapt[0][1] <= chunk.times[-1]:
            self._adapt(*self._to_adapt.popleft(), float(chunk.times[-1]))

    def adapt(self, start: float, stop: float) -> None:
        """Adapt to the steps between two times, once they are all there."""
        self._to_adapt.append((start, stop))

    def _adapt(self, start: float, stop: float, now: float) -> None:
        samples = [step.sample for step in self._recent if start <= step.time <= stop]
        if not samples:
            return
        if features := self.decoder.features_between(samples[0], samples[-1]):
            self.decoder.use(recentre(self.decoder.model, EndedTrial(features)))
        if self.writer:  # with these three numbers a replay adapts in just the same way
            details = {
                "adapted_at": self.decoder.n_samples,
                "adapted_from": samples[0],
                "adapted_to": samples[-1],
            }
            self.writer.mark(Marker(now, ADAPTED, details=details))

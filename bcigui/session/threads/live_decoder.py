"""The decoder on a live stream: timestamps, the LSL outlet, and learning between trials."""

from collections import deque
from typing import NamedTuple

from bcigui.decoding.learning.learners import LEARNERS, EndedTrial
from bcigui.decoding.live.decoder import STEP, Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import ADAPTED, Marker
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.paradigms.machine import TrialSpan
from bcigui.session.threads.writer import Writer
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.sources.source import Source

_KEPT = round(60 / STEP)
_LONGEST_SILENCE = 5 * STEP  # of signal without an output


class TimedOutput(NamedTuple):
    """An output, with the timestamp of the newest sample in it."""

    time: float
    sample: int
    scores: Array


class LiveDecoder:
    """The acquisition thread calls `push`. The main thread takes from `outputs`, and the rest."""

    def __init__(self, model: Model, source: Source, learner: str) -> None:
        info = source.info
        names = [channel.name for channel in info.channels]
        self.decoder = Decoder(model, names, info.sfreq, source=info.name)
        self.classes = model.classes
        self.learner = learner  # a key of `LEARNERS`; may change at any time
        self.outlet: ControlOutlet | None = None
        self.writer: Writer | None = None
        self.outputs: deque[TimedOutput] = deque(maxlen=_KEPT)
        self.latest: TimedOutput | None = None
        self.failure = ""  # why it has stopped, if it has
        self._sfreq = info.sfreq
        # The signal since the last output. The first one has to wait until the window is full.
        self._seconds_owed = -max(branch.n_live for branch in model.branches) / model.sfreq
        self._recent: deque[TimedOutput] = deque(maxlen=_KEPT)
        self._ended: deque[tuple[TrialSpan, str]] = deque()

    @property
    def model(self) -> Model:
        """The model as adapted so far."""
        return self.decoder.model

    @property
    def stalled(self) -> bool:
        """Whether samples keep coming, but outputs do not."""
        return bool(self.failure) or self._seconds_owed > _LONGEST_SILENCE

    def push(self, chunk: Chunk) -> None:
        if self.failure:
            return
        try:
            self._decode(chunk)
            while self._ended and self._ended[0][0].stop <= chunk.times[-1]:
                self._learn(*self._ended.popleft(), float(chunk.times[-1]))
        except Exception as error:  # whatever the decoder does, the recording goes on
            log_exception("The decoder has stopped", error)
            cause = error if isinstance(error, BciguiError) else repr(error)
            self.failure = f"The decoder has stopped: {cause}."

    def trial_ended(self, trial: TrialSpan) -> None:
        """Tell the learner of a trial, as soon as all its samples have come."""
        self._ended.append((trial, self.learner))

    def _decode(self, chunk: Chunk) -> None:
        first, outlet = self.decoder.n_samples, self.outlet
        outputs = self.decoder.push(chunk.data)
        for sample, scores in outputs:
            self.latest = output = TimedOutput(float(chunk.times[sample - first]), sample, scores)
            if outlet:
                outlet.push(scores, output.time)
            self.outputs.append(output)
            self._recent.append(output)
        self._seconds_owed = 0 if outputs else self._seconds_owed + len(chunk.times) / self._sfreq
        if outputs and self.writer:
            self.writer.put_outputs(outputs)

    def _learn(self, trial: TrialSpan, learner: str, now: float) -> None:
        samples = [each.sample for each in self._recent if trial.start <= each.time <= trial.stop]
        after_trial = LEARNERS[learner].after_trial
        features = self.decoder.features_between(samples[0], samples[-1]) if samples else None
        if not (after_trial and features):
            return
        self.decoder.use(after_trial(self.model, EndedTrial(features, trial.label)))
        if self.writer:  # with these details `apply` changes the model in just the same way
            details: dict[str, str | int] = {
                "adapted_at": self.decoder.n_samples,
                "adapted_from": samples[0],
                "adapted_to": samples[-1],
                "learner": learner,
                "task": trial.label,
            }
            self.writer.mark(Marker(now, ADAPTED, details=details))

"""The decoder on a live stream: timestamps, the LSL outlet, and learning between trials."""

import json
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from bcigui.decoding.learning.learners import LEARNERS, EndedTrial
from bcigui.decoding.live.decoder import STEP, Decoder, Output
from bcigui.decoding.model import Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.events import ADAPTED, DECODER_SET, Details, Marker, Trial
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.session.amplifier.electrodes import electrode_markers
from bcigui.session.runs.writer import Writer
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.sources.source import SourceInfo

# `apply` looks a trial's features up when its new model is swapped in, and the decoder remembers
# 30 s of them. So only a trial's last seconds count, and a model that comes too late is dropped.
_LONGEST_TRIAL, _LONGEST_DELAY = 15.0, 14.0  # s
_KEPT = round(60 / STEP)
_LONGEST_SILENCE = 5 * STEP  # of signal without an output


@dataclass(frozen=True)
class _Lesson:
    """One trial that a learner is working on."""

    trial: Trial
    learner: str
    first_sample: int
    last_sample: int
    new_model: Future[Model]


class LiveLearning:
    """Runs a learner beside the decoder, so that learning never holds up samples.

    The main thread calls `trial_ended`; the acquisition thread calls `advance`.
    """

    def __init__(self, decoder: Decoder, in_background: bool) -> None:
        self.in_trial = False  # while this is set, the model stays as it is
        self.latest_model = decoder.model  # as the last lesson left it
        self._decoder, self._in_background = decoder, in_background
        self._waiting: deque[tuple[Trial, str]] = deque()
        self._lesson: _Lesson | None = None

    def trial_ended(self, trial: Trial, learner: str) -> None:
        self._waiting.append((trial, learner))

    def advance(self, now: float, recent: Sequence[tuple[float, int]]) -> Details | None:
        """Start or finish learning from a trial. `recent` has each output's time and sample.

        If the model has changed, return what `apply` needs to change it in the same way.
        """
        if not self._lesson and self._waiting and self._waiting[0][0].stop <= now:
            self._lesson = self._begin(*self._waiting.popleft(), recent)
        lesson = self._lesson
        if not lesson or not lesson.new_model.done() or self.in_trial:
            return None
        self._lesson = None
        if now - lesson.trial.stop > _LONGEST_DELAY:
            return None
        self.latest_model = lesson.new_model.result()
        self._decoder.use(self.latest_model)
        return {
            "adapted_at": self._decoder.n_samples,
            "adapted_from": lesson.first_sample,
            "adapted_to": lesson.last_sample,
            "learner": lesson.learner,
            "task": lesson.trial.label,
        }

    def _begin(
        self, trial: Trial, learner: str, recent: Sequence[tuple[float, int]]
    ) -> _Lesson | None:
        start = trial.stop - _LONGEST_TRIAL
        samples = [
            sample for time, sample in recent if max(start, trial.start) <= time <= trial.stop
        ]
        features = self._decoder.features_between(samples[0], samples[-1]) if samples else None
        if not (LEARNERS[learner].after_trial and features):
            return None
        model, ended, new_model = (
            self._decoder.model,
            EndedTrial(features, trial.label),
            Future[Model](),
        )

        def learn() -> None:
            try:
                new_model.set_result(LEARNERS[learner].told(model, ended))
            except Exception as error:
                new_model.set_exception(error)

        if self._in_background:
            threading.Thread(target=learn, name="learner", daemon=True).start()
        else:
            learn()
        return _Lesson(trial, learner, samples[0], samples[-1], new_model)


class LiveDecoder:
    """The acquisition thread calls `push`; all else is for the main thread.

    With a clock that is advanced by hand, learning must not be `in_background`: the result would
    depend on the computer's speed.
    """

    def __init__(
        self, model: Model, info: SourceInfo, learner: str, in_background: bool = True
    ) -> None:
        names = [channel.name for channel in info.channels]
        self.decoder = Decoder(model, names, info.sfreq, source=info.name)
        self._switched_off = _switched_off(model, info)
        self.decoder.switch_off(self._switched_off)
        self.misfits = list(self.decoder.warnings)  # how the source differs from the model's
        self.learning = LiveLearning(self.decoder, in_background)
        self.classes = model.classes
        self.learner = learner  # a key of `LEARNERS`; may change at any time
        self.outlet: ControlOutlet | None = None
        self.writer: Writer | None = None
        self.outputs: deque[TimedOutput] = deque(maxlen=_KEPT)
        self.markers: deque[Marker] = deque(maxlen=1000)  # of electrodes that fail or recover
        self.latest: TimedOutput | None = None
        self.failure = ""  # why it has stopped, if it has
        # What the guard finds now: each failing electrode's fault, and two plain phrases.
        self.failed: Mapping[str, str] = {}
        self.hold_reason = self.signal_change = ""
        self._sfreq = info.sfreq
        # The signal since the last output. The first one has to wait until the window is full.
        self._stall_duration = -max(branch.n_live for branch in model.branches) / model.sfreq
        self._recent: deque[tuple[float, int]] = deque(maxlen=_KEPT)

    @property
    def model(self) -> Model:
        """The model as adapted so far or, after a failure, as it was after the last trial."""
        return self.learning.latest_model if self.failure else self.decoder.model

    @property
    def stalled(self) -> bool:
        """Whether samples keep coming, but outputs do not."""
        return bool(self.failure) or self._stall_duration > _LONGEST_SILENCE

    def push(self, chunk: Chunk) -> None:
        if self.failure:
            return
        try:
            self._apply_settings(float(chunk.times[0]))
            self._decode(chunk)
            self._read_guard(chunk)
            if details := self.learning.advance(float(chunk.times[-1]), self._recent):
                self._record(Marker(float(chunk.times[-1]), ADAPTED, details=details))
        except Exception as error:  # whatever the decoder does, the recording goes on
            log_exception("The decoder has stopped", error)
            cause = error if isinstance(error, BciguiError) else repr(error)
            self.failure = f"The decoder has stopped: {cause}."

    def _apply_settings(self, now: float) -> None:
        decoder, aligns = self.decoder, LEARNERS[self.learner].aligns
        if aligns != decoder.align or not decoder.n_samples:
            decoder.align = aligns
            details: Details = {
                "at_sample": decoder.n_samples,
                "align": int(aligns),
                "switched_off": json.dumps(self._switched_off),
            }
            self._record(Marker(now, DECODER_SET, details=details))

    def _decode(self, chunk: Chunk) -> None:
        first, outlet = self.decoder.n_samples, self.outlet

        def pass_on(output: Output) -> None:
            timed = TimedOutput(
                float(chunk.times[output.sample - first]), output.scores, output.on_hold
            )
            if outlet:
                outlet.push(timed.scores, timed.time)
            self.latest = timed
            self.outputs.append(timed)
            self._recent.append((timed.time, output.sample))

        outputs = self.decoder.push(chunk.data, pass_on)
        self._stall_duration = (
            0 if outputs else self._stall_duration + len(chunk.times) / self._sfreq
        )
        if outputs and self.writer:
            self.writer.put_outputs(outputs)

    def _read_guard(self, chunk: Chunk) -> None:
        """Copy the guard's findings, so that the main thread never sees them half changed."""
        decoder = self.decoder
        self.failed = dict(decoder.failed)
        self.hold_reason, self.signal_change = decoder.hold_reason, decoder.signal_change
        self.markers += electrode_markers(
            decoder.take_events(), chunk, decoder.n_samples, self._sfreq
        )

    def _record(self, marker: Marker) -> None:
        if self.writer:
            self.writer.mark(marker)


def _switched_off(model: Model, info: SourceInfo) -> list[str]:
    """Return the channels that are off, and those of the model that are no longer typed as EEG."""
    read = match_channels(model.channels, [channel.name for channel in info.channels])
    return [
        channel.name
        for index, channel in enumerate(info.channels)
        if not channel.enabled or (channel.type != "eeg" and index in read)
    ]

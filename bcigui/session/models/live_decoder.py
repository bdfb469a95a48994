"""The decoder on a live stream: timestamps, the LSL outlet, and learning between trials."""

import json
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from bcigui.decoding.learning.learners import LEARNERS, EndedTrial
from bcigui.decoding.live.decoder import STEP, Decoder, Output, ready_to_decode
from bcigui.decoding.model import Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.events import ADAPTED, BLANKED, DECODER_SET, PLUGIN_HELD, Details, Marker, Trial
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.plugin_host.faults import PluginError, log_stack, see_log
from bcigui.session.amplifier.electrodes import electrode_markers
from bcigui.session.models.scoring import PluginScorer, Scorer, StreamScorer
from bcigui.session.runs.writer import Writer
from bcigui.sources.lsl.outlets import ControlOutlet
from bcigui.sources.lsl.scores import ScoreStream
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
        self.problem = ""  # what went wrong in the latest lesson, if a plug-in took part in it
        self._decoder, self._in_background = decoder, in_background
        self._waiting: deque[tuple[Trial, str]] = deque()
        self._lesson: _Lesson | None = None
        self._thread: threading.Thread | None = None

    def trial_ended(self, trial: Trial, learner: str) -> None:
        self._waiting.append((trial, learner))

    def advance(self, now: float, recent: Sequence[tuple[float, int]]) -> Details | None:
        """Start or finish learning from a trial. `recent` has each output's time and sample.

        If the model has changed, return what `apply` needs to change it in the same way.
        """
        if not self._lesson and self._waiting and self._waiting[0][0].stop <= now:
            self._lesson = self._begin(*self._waiting.popleft(), recent)
        lesson = self._lesson
        is_late = lesson and now - lesson.trial.stop > _LONGEST_DELAY
        if lesson and is_late and not lesson.new_model.done():
            self._note_hang()
        if not lesson or not lesson.new_model.done() or self.in_trial:
            return None
        self._lesson = None
        if is_late:
            return None
        try:
            self.latest_model, self.problem = lesson.new_model.result(), ""
        except PluginError as error:
            self.problem = f"{error} The model stays as it was."
            return None
        self._decoder.use(self.latest_model)
        return {
            "adapted_at": self._decoder.n_samples,
            "adapted_from": lesson.first_sample,
            "adapted_to": lesson.last_sample,
            "learner": lesson.learner,
            "task": lesson.trial.label,
        }

    def _note_hang(self) -> None:
        if (stored := self.latest_model.classifier) and self._thread and not self.problem:
            what = f'The plug-in "{stored.name}" is too slow to adapt or learn, or hangs'
            log_stack(what, self._thread)
            self.problem = f"{what}. The model stays as it was. {see_log()}"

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
            self._thread = threading.Thread(target=learn, name="learner", daemon=True)
            self._thread.start()
        else:
            learn()
        return _Lesson(trial, learner, samples[0], samples[-1], new_model)


class LiveDecoder:
    """The acquisition thread calls `push`; all else is for the main thread.

    With a clock that is advanced by hand, learning must not be `in_background`: the result would
    depend on the computer's speed.
    """

    def __init__(
        self,
        model: Model,
        info: SourceInfo,
        learner: str,
        in_background: bool = True,
        scores: ScoreStream | None = None,
    ) -> None:
        if not scores:
            ready_to_decode(model)
        names = [channel.name for channel in info.channels]
        self.decoder = Decoder(model, names, info.sfreq, source=info.name)
        self._switched_off = _switched_off(model, info)
        self.decoder.switch_off(self._switched_off)
        self.misfits = list(self.decoder.warnings)  # how the source differs from the model's
        self.learning = LiveLearning(self.decoder, in_background)
        self.classes = model.classes
        self.learner = learner  # a key of `LEARNERS`; may change at any time
        self.is_blanked = False  # likewise: a device may be swamping the EEG
        self.outlet: ControlOutlet | None = None
        self.writer: Writer | None = None
        self.outputs: deque[TimedOutput] = deque(maxlen=_KEPT)
        self.markers: deque[Marker] = deque(maxlen=1000)  # of electrodes that fail or recover
        self.latest: TimedOutput | None = None
        self.failure = ""  # why it has stopped, if it has
        # What the guard finds now: each failing electrode's fault, and two plain phrases.
        self.failed: Mapping[str, str] = {}
        self.hold_reason = self.signal_change = ""
        # Why a plug-in or another program gives no scores now; and the latest such fault.
        self.scoring_problem = self.last_scoring_problem = ""
        self._scorer = Scorer(self.decoder, self._pass_on)
        if scores:
            self._scorer = StreamScorer(self.decoder, self._pass_on, scores)
        elif model.classifier:
            self._scorer = PluginScorer(self.decoder, self._pass_on, in_background)
        self._sfreq, self._has_plugin = info.sfreq, bool(model.classifier)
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

    def close(self) -> None:
        """Pass on the outputs that are still due. No samples may come any more."""
        self._scorer.close()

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
        if (is_blanked := self.is_blanked) != decoder.blanking.is_on:
            decoder.blanking.is_on = is_blanked
            details = {"at_sample": decoder.n_samples, "held": int(is_blanked)}
            self._record(Marker(now, BLANKED, details=details))

    def _decode(self, chunk: Chunk) -> None:
        first, silence = (
            self.decoder.n_samples,
            self._stall_duration + len(chunk.times) / self._sfreq,
        )
        for step in self.decoder.steps(chunk.data):
            stamp, silence = float(chunk.times[step.sample - first]), 0.0
            self._scorer.take(step, stamp)
            self._recent.append((stamp, step.sample))
        self._scorer.end_chunk()
        self._stall_duration = silence

    def _pass_on(self, output: Output, stamp: float, problem: str) -> None:
        """A plug-in's thread calls this too, but never at the same time."""
        timed = TimedOutput(stamp, output.scores, output.on_hold)
        if outlet := self.outlet:
            outlet.push(timed.scores, timed.time)
        if self._has_plugin and bool(problem) != bool(self.scoring_problem):
            details = {"at_sample": output.sample, "held": int(bool(problem))}
            self._record(Marker(stamp, PLUGIN_HELD, details=details))
        self.scoring_problem = problem
        self.last_scoring_problem = problem or self.last_scoring_problem
        self.latest = timed
        self.outputs.append(timed)
        if self.writer:
            self.writer.put_outputs([output])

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

"""Who turns the live decoder's steps into scores: the model, a plug-in, or another program."""

import threading
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np

from bcigui.decoding.live.decoder import Decoder, Output, Step, lab_scores, without_ties
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.plugin_host.faults import PluginError, log_stack, see_log
from bcigui.sources.lsl.scores import ScoreStream

# Takes an output, its timestamp, and why the scorer has held it, if it has.
PassOn = Callable[[Output, float, str], None]

_DEADLINE = 0.25  # s after which a step's scores would no longer describe the present
# A step may have to wait for the call before its own, so one call may take half of that.
_DEADLINE_BY_HAND = 10.0  # s; on a clock that is advanced by hand, only a hang is too slow
_IDLE = 1.0  # s without a step, after which the thread ends


class Scorer:
    """Our own models score on the acquisition thread, which is quicker than a hand-over."""

    def __init__(self, decoder: Decoder, pass_on: PassOn) -> None:
        self._decoder, self._pass_on = decoder, pass_on

    def take(self, step: Step, stamp: float) -> None:
        self._pass_on(self._decoder.output(step), stamp, "")

    def end_chunk(self) -> None:
        """Take note that no further step comes until the next chunk."""

    def close(self) -> None:
        """Pass on every step that has been taken."""


class StreamScorer(Scorer):
    """Each step gets the latest scores of another program, unless the guard holds it."""

    def __init__(self, decoder: Decoder, pass_on: PassOn, stream: ScoreStream) -> None:
        super().__init__(decoder, pass_on)
        self._stream = stream

    def take(self, step: Step, stamp: float) -> None:
        scores, problem = self._stream.latest()
        if step.features is None or problem:
            scores = np.zeros(len(self._stream.classes))
        else:
            scores = without_ties(scores - scores.mean())
        self._pass_on(Output(step.sample, scores), stamp, problem)


class _Waiting(NamedTuple):
    step: Step
    stamp: float
    model: Model  # as it was at that step; a learner may have changed it since
    due: float  # on `time.monotonic`


class PluginScorer(Scorer):
    """A lab's classifier scores on a thread of its own. What it fails to deliver is a hold.

    The steps that have piled up go to it in one call, since most of a call's time is overhead.
    """

    def __init__(self, decoder: Decoder, pass_on: PassOn, real_time: bool) -> None:
        super().__init__(decoder, pass_on)
        self._real_time, self._deadline = real_time, _DEADLINE if real_time else _DEADLINE_BY_HAND
        self._waiting: deque[_Waiting] = deque()
        self._changed = threading.Condition()  # held to touch `_waiting`, and to pass on
        self._thread: threading.Thread | None = None
        self._is_overdue = self._closed = False  # the first: its present call has missed a step
        self._logged: set[str] = set()

    def take(self, step: Step, stamp: float) -> None:
        due = monotonic() + self._deadline
        with self._changed:
            self._waiting.append(_Waiting(step, stamp, self._decoder.model, due))

    def end_chunk(self) -> None:
        with self._changed:
            if self._waiting and not self._thread:
                self._thread = threading.Thread(target=self._work, name="plug-in", daemon=True)
                self._thread.start()
            self._changed.notify_all()
            if self._real_time:
                self._hold_until(monotonic())
            else:
                self._finish()

    def close(self) -> None:
        with self._changed:
            self._finish()
            self._closed, thread = True, self._thread
            self._changed.notify_all()
        if thread and not self._is_overdue:
            thread.join(_DEADLINE)

    def _finish(self) -> None:
        if not self._is_overdue:
            self._changed.wait_for(lambda: not self._waiting, self._deadline)
        self._hold_until(np.inf)

    def _hold_until(self, now: float) -> None:
        while self._waiting and self._waiting[0].due <= now:
            late = self._waiting.popleft()
            assert late.model.classifier and self._thread
            what = f'The plug-in "{late.model.classifier.name}" is too slow, or hangs'
            if "slow" not in self._logged:
                self._logged.add("slow")
                log_stack(what, self._thread)
            self._is_overdue = True
            problem = f"{what}: one call may take about {self._deadline / 2:.2g} s. {see_log()}"
            self._deliver(late, None, problem)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._is_overdue = False
                self._changed.wait_for(lambda: self._waiting or self._closed, _IDLE)
                if not self._waiting:
                    self._thread = None
                    return
                branch = self._waiting[0].model.branches[0]
                batch = [each for each in self._waiting if each.model.branches[0] is branch]
            scores, problem = self._score(batch)
            with self._changed:
                for each in batch:
                    if self._waiting and self._waiting[0] is each:  # else it came too late
                        self._deliver(
                            self._waiting.popleft(), scores.get(each.step.sample), problem
                        )
                self._changed.notify_all()

    def _score(self, batch: list[_Waiting]) -> tuple[dict[int, Array], str]:
        """Return the scores of each step that the guard has not held, or why there are none."""
        windows = {each.step.sample: each.step.features[0] for each in batch if each.step.features}
        if not windows:
            return {}, ""
        try:
            log = "error" not in self._logged
            scores = lab_scores(batch[0].model, np.array(list(windows.values())), log)
        except PluginError as error:
            self._logged.add("error")
            return {}, str(error)
        return dict(zip(windows, scores, strict=True)), ""

    def _deliver(self, waiting: _Waiting, scores: Array | None, problem: str) -> None:
        scores = np.zeros(len(waiting.model.classes)) if scores is None else scores
        self._pass_on(Output(waiting.step.sample, scores), waiting.stamp, problem)

"""Runs a learner beside the live decoder, so that learning never holds up samples."""

import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from bcigui.decoding.learning.learners import LEARNERS, EndedTrial
from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.model import Model
from bcigui.eeg.events import Details
from bcigui.paradigms.machine import TrialSpan

# `apply` looks a trial's features up when its new model is swapped in, and the decoder remembers
# 30 s of them. So only a trial's last seconds count, and a model that comes too late is dropped.
_LONGEST_TRIAL, _LONGEST_DELAY = 15.0, 14.0  # s


@dataclass(frozen=True)
class _Lesson:
    """One trial that a learner is working on."""

    trial: TrialSpan
    learner: str
    first_sample: int
    last_sample: int
    new_model: Future[Model]


class LiveLearning:
    """The main thread calls `trial_ended`; the acquisition thread calls `advance`."""

    def __init__(self, decoder: Decoder, in_background: bool) -> None:
        self.in_trial = False  # while this is set, the model stays as it is
        self.latest_model = decoder.model  # as the last lesson left it
        self._decoder, self._in_background = decoder, in_background
        self._waiting: deque[tuple[TrialSpan, str]] = deque()
        self._lesson: _Lesson | None = None

    def trial_ended(self, trial: TrialSpan, learner: str) -> None:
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
        self, trial: TrialSpan, learner: str, recent: Sequence[tuple[float, int]]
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

"""Collects what the decoder puts out in cued feedback, for the next speller or menu."""

from collections import deque

import numpy as np

from bcigui.decoding.choosing.answers import FIRST_OUTPUT, LENGTHS, STEP, KnownAnswers, joined
from bcigui.paradigms.machine import TrialSpan
from bcigui.session.threads.live_decoder import TimedOutput


class CuedAnswers:
    def __init__(self, classes: tuple[str, ...]) -> None:
        self.answers: KnownAnswers | None = None
        self.outputs: deque[TimedOutput] = deque(maxlen=round(15 / STEP))
        self._classes = classes

    def add(self, trial: TrialSpan) -> None:
        outputs = [each for each in self.outputs if trial.cued_at <= each.time <= trial.stop]
        times = np.array([each.time - trial.cued_at for each in outputs])
        if trial.label and np.any((times >= FIRST_OUTPUT) & (times <= LENGTHS[0])):
            scores = np.array([[each.scores for each in outputs]])
            labels = np.array([self._classes.index(trial.label)])
            self.answers = joined(self.answers, KnownAnswers.of(times, scores, labels))

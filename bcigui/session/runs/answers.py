"""A subject's answers: collected in cued feedback for a speller, and replayed from its runs."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.decoding.choosing.answers import (
    FIRST_OUTPUT,
    LENGTHS,
    KnownAnswers,
    joined,
    mean_output,
)
from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.decoding.step import STEP
from bcigui.eeg.events import Trial
from bcigui.eeg.recording import Recording
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import model_info, paradigm_of
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.storage.bids.paths import companion
from bcigui.storage.own_words import WORDS_FILE
from bcigui.storage.protocol_file import from_mapping
from bcigui.storage.text import read_text


class CuedAnswers:
    """Collects what the decoder puts out in cued feedback, for the next speller or menu."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self.answers: KnownAnswers | None = None
        self.outputs: deque[TimedOutput] = deque(maxlen=round(15 / STEP))
        self._classes = classes

    def add(self, trial: Trial) -> None:
        outputs = [each for each in self.outputs if trial.onset <= each.time <= trial.stop]
        times = np.array([each.time - trial.onset for each in outputs])
        if trial.label and np.any((times >= FIRST_OUTPUT) & (times <= LENGTHS[0])):
            scores = np.array([[each.scores for each in outputs]])
            labels = np.array([self._classes.index(trial.label)])
            self.answers = joined(self.answers, KnownAnswers.of(times, scores, labels))


def replay_text(model: Model, recording: Recording, outputs: Sequence[Output]) -> str | None:
    """Return the text that these `outputs` of the `recording` give; None if it cannot be told.

    Each question depends on the answers before it. So only the run's own model can replay it, and
    only from the run's start.
    """
    run = recording.run
    if "cued" not in run.details or run.model_id != model.id or run.continues:
        return None
    words = tuple(run.details.get("own_words", ()))  # where the third release kept them
    if run.details.get("n_own_words"):
        if not (recording.path and (file := companion(recording.path, WORDS_FILE)).is_file()):
            return None
        words = tuple(read_text(file).split())
    cued = KnownAnswers.restored(run.details["cued"], len(model.classes))
    info = replace(model_info(model), cued=cued, own_words=words)
    protocol = from_mapping(run.protocol or {})
    machine = paradigm_of(protocol).machine(protocol, run.seed or 0, run.run_index or 0, info)
    machine.replay_by(run.details.get("rules", 1))
    samples = np.array([output.sample for output in outputs])
    scores = np.array([output.scores for output in outputs])
    for event in recording.events:
        machine.replay_event(event.label, event.details)
        if event.label == codes.ANSWER and len(samples):
            stop = int(np.abs(samples - event.sample).argmin()) + 1
            steps = scores[max(0, stop - int(event.details["n_outputs"])) : stop]
            machine.weigh(mean_output(steps, machine.chooser.question_time))
    return machine.text

"""Replays a run of the speller or the menu, from the decoder's outputs to the text."""

from collections.abc import Sequence

import numpy as np

from bcigui.decoding.choosing.answers import KnownAnswers, mean_output
from bcigui.decoding.live.decoder import Output
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import PARADIGMS
from bcigui.paradigms.choosing.asking import Asking
from bcigui.session.runs.plan import feedback_from
from bcigui.storage.protocol_file import from_mapping


def said_again(model: Model, recording: Recording, outputs: Sequence[Output]) -> str | None:
    """Return the text that these `outputs` of the `recording` give; None if it cannot be told.

    Each question depends on the answers before it. So only the run's own model can replay it, and
    only from the run's start.
    """
    run = recording.run
    if "own_words" not in run or run.get("model_id") != model.id or "continues" in run:
        return None
    cued = KnownAnswers.restored(run["cued"], len(model.classes))
    machine = PARADIGMS[run["paradigm"]].machine(
        from_mapping(run["protocol"]), run["seed"], run["run_index"],
        feedback_from(model, cued, tuple(run["own_words"])),
    )  # fmt: skip
    assert isinstance(machine, Asking)
    samples = np.array([output.sample for output in outputs])
    scores = np.array([output.scores for output in outputs])
    for event in recording.events:
        if event.label == codes.ASLEEP and event.details.get("by") == "experimenter":
            machine.chooser.sleep()
        elif event.label == codes.ANSWER and len(samples):
            stop = int(np.abs(samples - event.sample).argmin()) + 1
            steps = scores[max(0, stop - int(event.details["n_outputs"])) : stop]
            machine.weigh(mean_output(steps, machine.chooser.question_time))
    return machine.text

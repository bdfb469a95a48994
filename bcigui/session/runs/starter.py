"""Feedback without calibration: listen during the instructions, make a starter model, begin."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.paradigms.feedback.listening import LISTENING_TIME
from bcigui.paradigms.protocol import Protocol
from bcigui.session.amplifier.acquisition import Acquisition
from bcigui.session.runs.run import Run
from bcigui.training.history import Owner, new_history


@dataclass
class StartWithoutCalibration:
    """The listening is a short run of its own, so that the feedback run replays exactly."""

    owner: Owner
    next_protocol: Protocol | None = None  # set once the starter model is in use
    _fitting: bool = False

    def due_work(self, run: Run, acquisition: Acquisition) -> Callable[[], Model] | None:
        """Return what makes the model, once, as soon as the listening `run` has enough samples."""
        if self._fitting or not run.machine.heard_enough:
            return None
        self._fitting, info = True, acquisition.source.info
        data, _ = acquisition.ring.latest(round(LISTENING_TIME * info.sfreq))
        recording = Recording(info.name, data, info.sfreq, info.channels)
        owner = replace(self.owner, source_kind=info.made_by)
        return partial(_make_model, recording, run.machine.classes, owner)


def _make_model(recording: Recording, classes: tuple[str, ...], owner: Owner) -> Model:
    from bcigui.training.starter import starter_model

    return replace(starter_model(recording, classes), history=new_history(owner))

"""Feedback without calibration: listen during the instructions, make a starter model, begin."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.paradigms.feedback.listening import LISTENING_TIME, Listening
from bcigui.paradigms.protocol import Protocol
from bcigui.session.runs.run import Run
from bcigui.session.threads.acquisition import Acquisition
from bcigui.training.history import Origin, new_history


@dataclass
class StartWithoutCalibration:
    """The listening is a short run of its own, so that the feedback run replays exactly."""

    origin: Origin
    next_protocol: Protocol | None = None  # set once the starter model is in use
    _fitting: bool = False

    def due_work(self, run: Run, acquisition: Acquisition) -> Callable[[], Model] | None:
        """Return what makes the model, once, as soon as the listening `run` has enough samples."""
        assert isinstance(run.machine, Listening)
        if self._fitting or not run.machine.heard_enough:
            return None
        self._fitting, info = True, acquisition.source.info
        data, _ = acquisition.ring.latest(round(LISTENING_TIME * info.sfreq))
        recording = Recording(info.name, data, info.sfreq, info.channels)
        origin = replace(self.origin, source_kind=info.kind)
        return partial(_make_model, recording, run.plan.listens_for, origin)


def _make_model(recording: Recording, classes: tuple[str, ...], origin: Origin) -> Model:
    from bcigui.training.starter import starter_model

    return replace(starter_model(recording, classes), history=new_history(origin))

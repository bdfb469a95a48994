"""Feedback without calibration: listen during the instructions, make a starter model, begin."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.paradigms.feedback.listening import LISTENING_TIME, Listening
from bcigui.paradigms.protocol import Protocol
from bcigui.session.runs.plan import RunPlan
from bcigui.session.runs.run import Run
from bcigui.session.subject import ModelInUse

if TYPE_CHECKING:
    from bcigui.session.experiment import Experiment


class StartWithoutCalibration:
    """The listening is a short run of its own, so that the feedback run replays exactly."""

    def __init__(
        self, experiment: "Experiment", protocol: Protocol, classes: tuple[str, ...]
    ) -> None:
        self.plan = RunPlan(protocol, seed=0, listens_for=classes)
        self.next_protocol: Protocol | None = None  # set once the starter model is in use
        self._experiment = experiment
        self._fitting = False

    def advance(self, run: Run) -> None:
        """Make the model as soon as the listening `run` has enough samples."""
        assert isinstance(run.machine, Listening)
        acquisition = self._experiment.connection.acquisition
        if self._fitting or not (acquisition and run.machine.heard_enough):
            return
        self._fitting, info = True, acquisition.source.info
        data, _ = acquisition.ring.latest(round(LISTENING_TIME * info.sfreq))
        recording = Recording(info.name, data, info.sfreq, info.channels)
        work = partial(_make_model, recording, self.plan.listens_for)
        self._experiment.jobs.start(work, partial(self._keep, run), partial(self._fail, run))

    def _keep(self, run: Run, model: Model) -> None:
        experiment = self._experiment
        if run is experiment.run and not run.machine.finished:
            then = partial(self._end_listening, run)
            experiment.training.keep(
                ModelInUse(model), experiment.subject, experiment.session.path, then
            )

    def _end_listening(self, run: Run) -> None:
        if run is self._experiment.run and not run.machine.finished:
            self.next_protocol = replace(self.plan.protocol, instructions_time=0)
            self._experiment.abort()

    def _fail(self, run: Run, message: str) -> None:
        if run is self._experiment.run:
            self._experiment.end_run()
            self._experiment.messages.refuse(message)


def _make_model(recording: Recording, classes: tuple[str, ...]) -> Model:
    from bcigui.training.starter import starter_model

    return starter_model(recording, classes)

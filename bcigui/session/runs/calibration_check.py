"""Is it working yet? Predicts each trial of a calibration from the trials before it."""

from functools import partial
from typing import TYPE_CHECKING

from bcigui.analysis.skill.assessment import Assessment
from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Trial
from bcigui.session.amplifier.acquisition import Acquisition
from bcigui.session.jobs import Jobs
from bcigui.sources.source import SourceInfo

if TYPE_CHECKING:
    from bcigui.training.running_accuracy import RunningAccuracy

_LATE = 2.0  # s that a trial's last samples may take to arrive


class CalibrationCheck:
    """It goes on from run to run, for as long as the source and the classes stay the same."""

    def __init__(self, jobs: Jobs, info: SourceInfo, classes: tuple[str, ...]) -> None:
        self.info, self.classes = info, classes
        self.score: Assessment | None = None
        self.problem = ""  # why there is no score
        self._jobs = jobs
        self._accuracy: RunningAccuracy | None = None
        self._incomplete: list[Trial] = []
        self._complete: list[tuple[Array, str]] = []
        self._busy = False

    def add(self, trial: Trial) -> None:
        if not self.problem:
            self._incomplete.append(trial)

    def advance(self, acquisition: Acquisition) -> None:
        """Cut out a trial whose samples have come, and have it predicted in the background."""
        ring = acquisition.ring
        if self._incomplete and ring.latest(1)[1][-1] >= self._incomplete[0].stop:
            trial = self._incomplete.pop(0)
            data, times = ring.latest(round((trial.stop - trial.start + _LATE) * self.info.sfreq))
            within = (times >= trial.start) & (times < trial.stop)
            self._complete.append((data[:, within], trial.label))
            self._predict_next()

    def _predict_next(self) -> None:
        if self._complete and not (self._busy or self.problem):
            self._busy = True
            self._jobs.start(partial(self._predict, *self._complete.pop(0)), self._show, self._fail)

    def _predict(self, samples: Array, label: str) -> Assessment | None:
        from bcigui.training.running_accuracy import RunningAccuracy

        if self._accuracy is None:
            self._accuracy = RunningAccuracy(self.info.channels, self.info.sfreq, self.classes)
        return self._accuracy.add(samples, label)

    def _show(self, score: Assessment | None) -> None:
        self.score, self._busy = score, False
        self._predict_next()

    def _fail(self, message: str) -> None:
        self.problem, self._busy = message, False

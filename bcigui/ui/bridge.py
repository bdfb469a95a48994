"""The one bridge from the experiment's changes to Qt signals, and the window's refresh timer."""

import time

from PyQt6.QtCore import QObject, Qt

from bcigui.session.experiment import Experiment
from bcigui.ui.inspector.launcher import Inspector
from bcigui.ui.signal import Signal, make_timer
from bcigui.ui.stage.presenter import StagePresenter

_DRAW_EVERY = 0.04  # s
_LONGEST_WAIT = 0.25  # s that late frames of the stage may keep the plots waiting
_UPDATE_EVERY = 0.2  # s; text that changes faster cannot be read


class Bridge(QObject):
    """What every widget is given. It listens to these signals, and calls `experiment`."""

    # As in `session.changes.Changes`.
    source_changed = Signal()
    channels_changed = Signal()
    notices_changed = Signal()
    subject_changed = Signal()
    session_changed = Signal()
    roster_changed = Signal()
    plan_changed = Signal()
    design_changed = Signal()
    overview_changed = Signal()
    model_changed = Signal()
    decoder_changed = Signal()
    training_requested = Signal(object)
    training_changed = Signal()
    plugins_changed = Signal()
    run_changed = Signal()
    markers = Signal(list)
    outputs = Signal(list)
    message = Signal(str, str)

    draw = Signal()  # live plots may draw
    update = Signal()  # figures and status may change
    _posted = Signal()

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.experiment = experiment
        for name, notifier in vars(experiment.changes).items():
            notifier.connect(getattr(self, name).emit)
        experiment.jobs.posted.connect(self._posted.emit)
        self._posted.connect(self._run_callbacks, Qt.ConnectionType.QueuedConnection)
        self.inspector = Inspector(experiment, self)
        self.stage = StagePresenter(experiment)
        self.run_changed.connect(self.stage.follow_run)
        self.stage.frame_shown.connect(self._after_frame)
        self._drawn = self._updated = 0.0
        self._timer = make_timer(self, self._between_runs)
        self._timer.start(round(1000 * _DRAW_EVERY))

    def tick(self, everything: bool = False) -> None:
        self._drawn = now = time.perf_counter()
        self.experiment.poll()
        self.draw.emit()
        if everything or now - self._updated > _UPDATE_EVERY:
            self._updated = now
            self.experiment.connection.report_problems()
            self.update.emit()

    def close(self) -> None:
        self._timer.stop()
        self.inspector.close()
        self.experiment.close()
        self.stage.close()

    def _run_callbacks(self) -> None:
        self.experiment.jobs.run_callbacks()

    def _between_runs(self) -> None:
        if not self.experiment.run:
            self.tick()

    def _after_frame(self, late: bool) -> None:
        """In a run, plots draw just after a frame of the stage, when there is the most time."""
        if time.perf_counter() - self._drawn > (_LONGEST_WAIT if late else _DRAW_EVERY):
            self.tick()

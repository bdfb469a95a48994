"""Shows the experiment's run on the stage, frame by frame, and passes the subject's keys back.

Between runs it shows the flashes of the amplifier check, by the same path as a cue.
"""

import sys
from dataclasses import replace

from PyQt6.QtCore import QObject

from bcigui.eeg.intent import Press
from bcigui.errors import Notice
from bcigui.paradigms.protocol import filled
from bcigui.session.amplifier.check import CheckInProgress
from bcigui.session.experiment import Experiment
from bcigui.session.runs.run import Run
from bcigui.ui.signal import Signal
from bcigui.ui.stage.keys import KeyFilter
from bcigui.ui.stage.options import IN_TAB, StageOptions
from bcigui.ui.stage.window import StageWindow

_PAUSE_KEY = "⌘P" if sys.platform == "darwin" else "Ctrl+P"
_WAY_OUT = "{key} pauses and shows the controls"
_BETWEEN_TRIALS = ("instructions", "listening", "countdown", "break")
_FIRST_FRAMES = 180


class StagePresenter(QObject):
    scene = Signal(object)  # None once the run is over
    frame_shown = Signal(bool)  # whether it was late

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self.window, self.options = StageWindow(), StageOptions(experiment.preferences)
        self._experiment = experiment
        self._run: Run | None = None
        self._checker = experiment.connection.checker
        self._flashing: CheckInProgress | None = None
        self._was_paused = False
        self._keys = KeyFilter(self)
        self._keys.pressed.connect(self._press)
        self.window.frame_due.connect(self.frame)
        self.window.presented.connect(self.presented)
        self.window.interrupted.connect(experiment.pause)
        self.window.interrupted.connect(self._checker.cancel)
        self._checker.changed.connect(self._follow_check)
        self.options.changed.connect(self._apply_options)
        self._apply_options()

    def frame(self) -> None:
        if self._flashing:
            self.window.set_scene(self._flashing.frame())
            return
        scene, run = self._experiment.frame(), self._run
        if scene and run:
            # A run that follows a file's cues has no instructions, so its first frames say it.
            is_idle = run.machine.status in _BETWEEN_TRIALS or (
                run.plan.protocol.follows_cues and run.n_frames < _FIRST_FRAMES
            )
            names_way_out = is_idle and self.options.covers_controls and not scene.caption
            way_out = names_way_out and filled(run.plan.language.say(_WAY_OUT), key=_PAUSE_KEY)
            self.window.set_scene(replace(scene, caption=way_out) if way_out else scene)
            self.scene.emit(scene)

    def presented(self, at: float | None = None, late: bool = False) -> None:
        if self._flashing:
            self._flashing.presented(at)
        self._experiment.presented(at, late)
        self.frame_shown.emit(late)

    def follow_run(self) -> None:
        if self._experiment.run:
            self._checker.cancel()
        run, is_new = self._experiment.run, self._experiment.run is not self._run
        paused, was_paused = bool(run and run.machine.paused), self._was_paused
        self._run, self._was_paused = run, paused
        if not run:
            self._keys.stop()
            self.window.dismiss()
            self.scene.emit(None)
        elif is_new:
            self._begin(run)
        elif paused and self.options.covers_controls:
            self.window.hide()  # the experimenter must see why the run is paused
        elif was_paused and not paused:
            self._show()

    def close(self) -> None:
        self.options.close()
        self.window.dismiss()
        self.window.deleteLater()

    def _follow_check(self) -> None:
        listening, was_flashing = self._checker.listening, self._flashing
        self._flashing = listening if listening and listening.photodiode is not None else None
        if self._flashing:
            self.window.set_sound(False)
            self.window.open(self.options.screen)
            if not self._experiment.mode.clock:
                self.window.start()
        elif was_flashing:
            self.window.dismiss()
        self.window.set_photodiode(self.options.settings.photodiode or bool(self._flashing))

    def _begin(self, run: Run) -> None:
        if run.plan.protocol.keys:
            self._keys.start(run.plan.protocol.keys)
        self._apply_options()
        if not self._experiment.mode.clock:
            self.window.start()

    def _apply_options(self) -> None:
        settings = self.options.settings
        self.window.set_photodiode(settings.photodiode or bool(self._flashing))
        self._experiment.decoding.publish_markers(settings.publish_markers)
        if self._run:
            if not self.window.set_sound(settings.sound) and settings.sound:
                message = "There is no audio device, so the cues are silent."
                self._experiment.messages.warn([Notice("no_sound", message)])
            if not self._run.machine.paused:
                self._show()

    def _show(self) -> None:
        if self.options.monitor == IN_TAB:
            self.window.hide()
        else:
            self.window.open(self.options.screen)

    def _press(self, press: Press) -> None:
        if self._run:
            self._run.press(press)

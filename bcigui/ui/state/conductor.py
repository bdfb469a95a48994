"""Starts and ends runs, and ties the one in progress to the stage and the keys."""

import sys
from dataclasses import replace

from PyQt6.QtCore import QObject

from bcigui.eeg.events import Marker
from bcigui.eeg.intent import Press
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.protocol import KeyProtocol
from bcigui.session.plan import Plan
from bcigui.session.run import Run
from bcigui.session.threads.live_decoder import Step
from bcigui.sources.lsl.outlets import MarkerOutlet, lsl_offset
from bcigui.ui.signal import Signal
from bcigui.ui.stage.keys import KeyFilter
from bcigui.ui.stage.window import StageWindow
from bcigui.ui.state.connection import Connection
from bcigui.ui.state.decoding import Decoding
from bcigui.ui.state.messages import Messages
from bcigui.ui.state.staging import IN_TAB, Staging
from bcigui.ui.state.workspace import Workspace

_WAY_OUT = f"{'⌘' if sys.platform == 'darwin' else 'Ctrl+'}P pauses and shows the controls"


class Conductor(QObject):
    changed = Signal()  # a run has started, paused, gone on or ended
    scene = Signal(object)  # None once the run is over
    marked = Signal(object)
    frame_shown = Signal(bool)  # whether it was late
    ended = Signal(object)  # the run, with its files closed

    def __init__(
        self,
        connection: Connection,
        workspace: Workspace,
        decoding: Decoding,
        staging: Staging,
        messages: Messages,
    ) -> None:
        super().__init__()
        self.run: Run | None = None
        self.stage = StageWindow()
        self._connection, self._workspace, self._decoding = connection, workspace, decoding
        self._staging, self._messages = staging, messages
        self._outlet: MarkerOutlet | None = None
        self._state: object = None
        self._keys = KeyFilter(self)
        self._keys.pressed.connect(self._press)
        self.stage.frame_due.connect(self.frame)
        self.stage.presented.connect(self.presented)
        self.stage.interrupted.connect(self.pause)
        connection.markers.connect(self._take_markers)
        connection.changed.connect(self._reopen_outlet)
        decoding.stepped.connect(self._take_steps)
        staging.changed.connect(self._apply_staging)

    @property
    def obstacle(self) -> str:
        """Why no run can start now."""
        if self.run:
            return "A run is in progress."
        if not self._connection.acquisition:
            return "Connect a source on the Amplifier tab first."
        return "The amplifier is silent." if self._connection.silent else ""

    def lock_reason(self) -> str:
        """Return why what a run depends on cannot be changed now, if it cannot."""
        return "Not while a run is in progress." if self.run else ""

    def start(self, plan: Plan) -> Run:
        acquisition, setup = self._connection.acquisition, self._connection.setup
        if self.obstacle or not (acquisition and setup):
            raise BciguiError(self.obstacle)
        self._messages.clear()
        self._connection.poll()  # what came before the run is none of its business
        run = Run(acquisition, setup.settings, plan, self._workspace.place, self._decoding.outlet)
        self.run, run.on_marker = run, self._publish
        self._decoding.lend()
        if isinstance(plan.protocol, KeyProtocol):
            self._keys.start(plan.protocol.keys)
        self._apply_staging()
        if not self._connection.clock:
            self.stage.start()
        self._announce()
        return run

    def frame(self) -> None:
        if self.run:
            self._connection.poll()
            self._decoding.poll()
            scene = self.run.frame()
            shown = scene
            if self.run.machine.can_skip and self._staging.covers_controls:
                shown = replace(scene, caption=_WAY_OUT)
            self.stage.set_scene(shown)
            self.scene.emit(scene)

    def presented(self, at: float | None = None, late: bool = False) -> None:
        if run := self.run:
            run.presented(at, late)
            if run.done:
                self._finish(run)
            self._announce()
            self.frame_shown.emit(late)

    def pause(self, reason: str = "") -> None:
        if self.run:
            self.run.pause(reason)
            self._announce()

    def toggle_pause(self) -> None:
        if self.run and self.run.machine.paused:
            self.run.resume()
            self.show_stage()
            self._announce()
        else:
            self.pause()

    def skip(self) -> None:
        if self.run:
            self.run.skip()

    def abort(self) -> None:
        if self.run:
            self.run.abort()
            self._announce()

    def close(self) -> None:
        """End any run, and wait until its files are complete."""
        if run := self.run:
            run.abort()
            run.writer.wait()
            self._finish(run)
        self._outlet = None
        self.stage.dismiss()
        self.stage.deleteLater()

    def _finish(self, run: Run) -> None:
        self.run = None
        self._keys.stop()
        self.stage.dismiss()
        self.scene.emit(None)
        self._decoding.take_back(run.adapted_model if run.adapt else None)
        if run.writer.failure:
            self._messages.refuse(run.writer.failure)
        elif run.writer.n_samples:
            what = "What there is of the aborted run" if run.machine.aborted else "The run"
            self._messages.inform(f"{what} is saved as {run.path.name}.")
        self._workspace.refresh()
        self.ended.emit(run)

    def _announce(self) -> None:
        run = self.run
        state = run and (run, run.machine.status, run.machine.can_skip, run.obstacle)
        if state != self._state:
            self._state = state
            if run and self._staging.covers_controls:  # a pause must show its reason
                self._hide_or_show(run)
            self.changed.emit()

    def _hide_or_show(self, run: Run) -> None:
        if run.machine.paused:
            self.stage.hide()
        elif not self.stage.isVisible():
            self.show_stage()

    def _apply_staging(self) -> None:
        settings = self._staging.settings
        self.stage.set_photodiode(settings.photodiode)
        if settings.publish_markers != (self._outlet is not None):
            self._reopen_outlet()
        if self.run:
            if not self.stage.set_sound(settings.sound) and settings.sound:
                message = "There is no audio device, so the cues are silent."
                self._messages.warn([Notice("no_sound", message)])
            if not self.run.machine.paused:
                self.show_stage()

    def show_stage(self) -> None:
        if self._staging.monitor == IN_TAB:
            self.stage.hide()
        else:
            self.stage.open(self._staging.screen)

    def _reopen_outlet(self) -> None:
        """The outlet is there before a run, so that LabRecorder can find it in time."""
        self._outlet = None
        acquisition = self._connection.acquisition
        if acquisition and self._staging.settings.publish_markers:
            with self._messages.refusals():
                self._outlet = MarkerOutlet(offset=lsl_offset(acquisition.source))

    def _publish(self, marker: Marker) -> None:
        if self._outlet:
            self._outlet.push(marker)
        self.marked.emit(marker)

    def _press(self, press: Press) -> None:
        if self.run:
            self.run.press(press)

    def _take_steps(self, steps: list[Step]) -> None:
        if self.run:
            self.run.take_steps(steps)

    def _take_markers(self, markers: list[Marker]) -> None:
        if self.run:
            self.run.take_source_markers(markers)

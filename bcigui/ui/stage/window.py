"""The subject's own window, with the pace of its frames and the tones of its cues."""

import math
import time

import numpy as np
from PyQt6.QtCore import QBuffer, QIODevice, QObject, QPoint, Qt
from PyQt6.QtGui import QCloseEvent, QGuiApplication, QScreen
from PyQt6.QtWidgets import QWidget

from bcigui.paradigms.scenes import Scene
from bcigui.ui.controls.layouts import fill_column
from bcigui.ui.signal import Parent, Signal, make_timer
from bcigui.ui.stage.painting import changed_area
from bcigui.ui.stage.surfaces import GlSurface, PlainSurface, has_fast_opengl

_WINDOWED_SIZE = (960, 600)

_LONGEST_SWAP = 100  # ms; a covered window may never swap, and the run must not wait for it

_AUDIO_RATE = 48_000  # Hz
_TONE_LENGTH = 0.09  # s
_PITCH = {True: 880.0, False: 440.0}  # Hz at the start and at the end, the same for every class


class StageWindow(QWidget):
    """Between `start` and `stop` it emits `frame_due`, then `presented`, once per display frame.

    Answer `frame_due` with `set_scene`. Frames go on while the window is hidden, so that a run
    can use the mirror alone.
    """

    frame_due = Signal()
    presented = Signal(float, bool)  # time.perf_counter, and whether the frame was late
    interrupted = Signal(str)  # why the subject may no longer see the stage

    def __init__(self, opengl: bool | None = None) -> None:
        """With `opengl` None, the first `open` finds out whether a graphics card does it."""
        super().__init__()
        self.setWindowTitle("bcigui stage")
        self.setAccessibleName("Stage")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self._opengl = opengl
        self._monitor: QScreen | None = None
        self._sound: SoundCues | None = None
        self._pacer = FramePacer(self)
        self._pacer.due.connect(self.frame_due)
        self._pacer.finished.connect(self.presented)
        self._surface: PlainSurface | GlSurface = PlainSurface(self)
        self._layout = fill_column(self, self._surface)
        self.resize(*_WINDOWED_SIZE)
        app: object = QGuiApplication.instance()
        assert isinstance(app, QGuiApplication)
        app.screenRemoved.connect(self._lose_monitor)

    @property
    def uses_opengl(self) -> bool:
        return isinstance(self._surface, GlSurface)

    def open(self, screen: QScreen | None = None) -> None:
        """Show the stage: full screen on `screen`, or with None as an ordinary window."""
        if not self.uses_opengl and (has_fast_opengl() if self._opengl is None else self._opengl):
            self._switch_to_opengl()
        if screen is not self._monitor:
            self.hide()  # window managers leave a full-screen window on the monitor it is on
            self.setWindowState(Qt.WindowState.WindowNoState)
            self.resize(*_WINDOWED_SIZE)
        self._monitor = screen
        if screen is None:
            if not self.isVisible() and (own := self.screen()):  # clear of the run's controls
                self.move(own.availableGeometry().topRight() - QPoint(self.width(), 0))
            self.showNormal()
        else:
            self.setScreen(screen)
            self.setGeometry(screen.geometry())
            self.showFullScreen()
        self._match_display()

    def start(self) -> None:
        self._match_display()
        self._pacer.start()

    def stop(self) -> None:
        self._pacer.stop()

    def dismiss(self) -> None:
        """Stop and hide, without `interrupted`."""
        self.stop()
        self.hide()
        self.set_scene(None)

    def set_photodiode(self, on: bool) -> None:
        """Show a patch in the lower left corner that is white during a cue and else black."""
        self._surface.photodiode = on
        self._surface.update()

    def set_sound(self, on: bool) -> bool:
        """Switch the tones at a cue's start and end, and return whether they can be heard."""
        self._sound = (self._sound or SoundCues()) if on else None
        return self._sound is not None and self._sound.available

    def set_scene(self, scene: Scene | None) -> None:
        surface = self._surface
        old, surface.scene = surface.scene, scene or Scene()
        if self._sound and surface.scene.cue != old.cue:
            self._sound.play(start=surface.scene.cue)
        handle = self.windowHandle()
        if old == surface.scene or handle is None or not handle.isExposed():
            return
        if self.uses_opengl:
            surface.update()
            self._pacer.await_swap()
        else:
            surface.repaint(changed_area(old, surface.scene, surface.size()))

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event is not None
        event.setAccepted(not self._pacer.running)
        self.interrupted.emit("Someone tried to close the stage.")

    def _switch_to_opengl(self) -> None:
        plain, surface = self._surface, GlSurface(self)
        surface.scene, surface.photodiode = plain.scene, plain.photodiode
        surface.frameSwapped.connect(self._pacer.swapped)
        self._layout.replaceWidget(plain, surface)
        self._surface = surface
        plain.hide()
        plain.deleteLater()

    def _match_display(self) -> None:
        screen = self._monitor or self.screen()
        rate = screen.refreshRate() if screen else 0
        self._pacer.period = 1 / (rate if 20 <= rate <= 500 else 60)  # some drivers report nonsense

    def _lose_monitor(self, screen: QScreen) -> None:
        ours = self.isVisible() and screen is (self._monitor or self.screen())
        if screen is self._monitor:
            self._monitor = None
            if ours:
                self.hide()  # or it would cover the experimenter's monitor
        if ours:
            self.interrupted.emit("The stage's monitor was unplugged.")


class FramePacer(QObject):
    """Asks for a frame, waits until it is `finish`ed, and asks for the next when that is due.

    Where swaps wait for the display they set the pace; everywhere else the timer does.
    """

    due = Signal()
    finished = Signal(float, bool)  # time.perf_counter, and whether it was late

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self.period = 1 / 60
        self.running = False
        self._due_at = 0.0
        self._swapping = False
        self._timer = make_timer(self, self._tick, single_shot=True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)

    def start(self) -> None:
        if not self.running:
            self.running, self._due_at = True, time.perf_counter()
            self._timer.start(0)

    def stop(self) -> None:
        self.running = self._swapping = False
        self._timer.stop()

    def await_swap(self) -> None:
        """Hold the present frame open until `swapped`."""
        if self.running and not self._swapping:
            self._swapping = True
            self._timer.start(_LONGEST_SWAP)

    def swapped(self) -> None:
        if self._swapping:
            self._swapping = False
            self._finish(1.5 * self.period)  # the swap itself may wait for up to a period

    def _tick(self) -> None:
        if self._swapping:
            self.swapped()
            return
        self.due.emit()
        if not self._swapping:
            self._finish(self.period)

    def _finish(self, allowance: float) -> None:
        now = time.perf_counter()
        late = now - self._due_at > allowance
        self._due_at = max(self._due_at + self.period, now)
        if self.running:
            self._timer.start(math.ceil(1000 * (self._due_at - now)))
        self.finished.emit(now, late)


def tone(pitch: float) -> bytes:
    """Return a short, soft beep as 16-bit mono samples."""
    n = round(_TONE_LENGTH * _AUDIO_RATE)
    wave = np.sin(2 * np.pi * pitch * np.arange(n) / _AUDIO_RATE) * np.hanning(n)
    return (0.4 * 2**15 * wave).astype(np.int16).tobytes()


class SoundCues:
    """Tones at a cue's start and end. Silent where QtMultimedia or an audio device is missing."""

    def __init__(self) -> None:
        self.available = False
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError:
            return
        device, audio_format = QMediaDevices.defaultAudioOutput(), QAudioFormat()
        audio_format.setSampleRate(_AUDIO_RATE)
        audio_format.setChannelCount(1)
        audio_format.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        if not device.isNull() and device.isFormatSupported(audio_format):
            self._sink = QAudioSink(device, audio_format)
            self._buffer = QBuffer(self._sink)
            self.available = True

    def play(self, start: bool) -> None:
        if self.available:
            self._sink.stop()
            self._buffer.close()
            self._buffer.setData(tone(_PITCH[start]))
            self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
            self._sink.start(self._buffer)

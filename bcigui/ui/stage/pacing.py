"""One tick per display frame."""

import math
import time

from PyQt6.QtCore import QObject, Qt, QTimer

from bcigui.ui.signal import Parent, Signal

_LONGEST_SWAP = 100  # ms; a covered window may never swap, and the run must not wait for it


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
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)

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

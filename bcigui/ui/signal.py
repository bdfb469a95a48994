"""Connecting signals and timers, and names that step around faults in PyQt6 6.12's type stubs."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import QTimer, pyqtBoundSignal, pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal  # the stubs demand an argument that is optional
Parent = Any  # the stubs want a parent to be of its child's own class


def call_on(slot: Callable[..., Any] | pyqtBoundSignal, *signals: pyqtBoundSignal) -> None:
    """Connect each of the `signals` to `slot`."""
    for signal in signals:
        signal.connect(slot)


def make_timer(parent: Parent, slot: Callable[[], object], single_shot: bool = False) -> QTimer:
    """Return a timer that calls `slot`, once it has been started."""
    timer = QTimer(parent)
    timer.setSingleShot(single_shot)
    timer.timeout.connect(slot)
    return timer

"""Qt's signals. PyQt6 6.12 declares an argument of `pyqtSignal` that no caller has to give."""

from collections.abc import Callable

from PyQt6.QtCore import pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal

"""Two names that step around faults in the type stubs of PyQt6 6.12."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import pyqtSignal

Signal: Callable[..., pyqtSignal] = pyqtSignal  # the stubs demand an argument that is optional
Parent = Any  # the stubs want a parent to be of its child's own class

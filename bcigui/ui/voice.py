"""Speech, through the system's own engine."""

import re
from concurrent.futures import Future
from typing import Any

from PyQt6.QtCore import QObject

from bcigui.errors import BciguiError
from bcigui.ui.signal import Parent, Signal

NO_ENGINE = "No speech engine works. On Linux, install speech-dispatcher, espeak-ng and libva-drm2."
_PATIENCE = 10.0  # s


class SystemVoice(QObject):
    """Any thread may call `say` and `stop`. The engine lives on the main thread."""

    _asked = Signal(str, object)
    _stopped = Signal()

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self.engine: Any = None
        self._asked.connect(self._say)
        self._stopped.connect(self._stop)

    def say(self, text: str) -> None:
        problem: Future[str] = Future()
        self._asked.emit(text, problem)
        if message := problem.result(_PATIENCE):
            raise BciguiError(message)

    def stop(self) -> None:
        self._stopped.emit()

    def _say(self, text: str, problem: Future[str]) -> None:
        self.engine = engine = self.engine or self._new_engine()
        if engine and text:
            engine.enqueue(re.sub("[<>]|\\[\\[", " ", text))  # some engines would obey markup
        if engine and engine.state() == engine.State.Error:
            problem.set_result(f"The speech engine says: {engine.errorString()}")
            self.engine = engine.deleteLater()
        else:
            problem.set_result("" if engine else NO_ENGINE)

    def _stop(self) -> None:
        if self.engine:
            self.engine.stop()

    def _new_engine(self) -> Any:
        try:
            from PyQt6.QtTextToSpeech import QTextToSpeech
        except ImportError:
            return None
        for name in _engines(QTextToSpeech.availableEngines()):
            engine = QTextToSpeech(name, self)
            if engine.state() != engine.State.Error:
                return engine
            engine.deleteLater()
        return None


def _engines(available: list[str]) -> list[str]:
    """Return those that make a sound. Qt also has a stand-in for tests."""
    return [name for name in available if name != "mock"]

"""The system's voice, and the way by which an output's thread reaches the main one."""

import re
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PyQt6.QtCore import QLocale, QObject

from bcigui.decoding.choosing.letters import LANGUAGES
from bcigui.errors import BciguiError
from bcigui.session.sending import Sending
from bcigui.ui.signal import Parent, Signal

NO_ENGINE = "No speech engine works. On Linux, install speech-dispatcher, espeak-ng and libva-drm2."
_PATIENCE = 10.0  # s
_BEST_ENGINES = ("darwin", "winrt", "sapi", "speechd")  # Qt's own order differs between starts


class MainThread(QObject):
    _asked = Signal(object, object)

    def __init__(self, parent: Parent) -> None:
        super().__init__(parent)
        self._asked.connect(self._do)

    def call(self, work: Callable[[], Any]) -> Any:
        """From any thread, do `work` on the main one. Return its result, or raise its error."""
        result: Future[Any] = Future()
        self._asked.emit(work, result)
        return result.result(_PATIENCE)

    def _do(self, work: Callable[[], Any], result: Future[Any]) -> None:
        try:
            result.set_result(work())
        except Exception as error:
            result.set_exception(error)


class SystemVoice(QObject):
    """Any thread may call `say` and `stop`. The engine lives on the main thread."""

    _stopped = Signal()

    def __init__(self, main_thread: MainThread, sending: Sending) -> None:
        parent: Parent = main_thread
        super().__init__(parent)
        self.engine: Any = None
        self._main_thread, self._sending = main_thread, sending
        self._usual = QLocale()  # the engine's own
        self._stopped.connect(self._stop)

    def say(self, text: str) -> None:
        self._main_thread.call(lambda: self._say(text))

    def stop(self) -> None:
        self._stopped.emit()

    def _say(self, text: str) -> None:
        self.engine = engine = self.engine or self._new_engine()
        if not engine:
            raise BciguiError(NO_ENGINE)
        if text:
            if (locale := self._locale(self._sending.language)) != engine.locale():
                engine.setLocale(locale)
            engine.enqueue(re.sub("[<>]|\\[\\[", " ", text))  # some engines would obey markup
        if engine.state() == engine.State.Error:
            self.engine = engine.deleteLater()
            raise BciguiError(f"The speech engine says: {engine.errorString()}")

    def _locale(self, language: str) -> QLocale:
        """Return the system's locale if it has this language, or else the language's usual one."""
        wanted = QLocale(language)
        if not language or wanted.language() == self._usual.language():
            return self._usual
        fitting = [e for e in self.engine.availableLocales() if e.language() == wanted.language()]
        if not fitting:
            name = LANGUAGES[language].name if language in LANGUAGES else language
            raise BciguiError(f"The system has no voice for {name}. Install one.")
        return wanted if wanted in fitting else min(fitting, key=lambda locale: locale.name())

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
                self._usual = engine.locale()
                return engine
            engine.deleteLater()
        return None


def _engines(available: list[str]) -> list[str]:
    """Return those that make a sound, the best first. Qt also has a stand-in for tests."""
    others = sorted(set(available) - {*_BEST_ENGINES, "mock"})
    return [name for name in _BEST_ENGINES if name in available] + others

"""What is sent, what every output has, and the thread that each runs on."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol

from bcigui.errors import BciguiError
from bcigui.log import log_exception

STOP_KEY = "F12"
_JOINERS = "\u200c\u200d"  # Persian's half-space and the emoji joiner are parts of a text
_TOO_LATE = 3.0  # s; a command that has waited so long is no longer what the subject means
_CLOSING = 0.5  # s to wait for it


@dataclass(frozen=True)
class Command:
    """A menu's option, a touched target, or a letter. Two letters are "space" and "delete"."""

    text: str
    kind: Literal["option", "target", "letter"] = "option"
    word: str = ""  # the word that this letter has ended

    @property
    def line(self) -> str:
        """The text without control characters, which could pass for a further command."""
        return "".join(c if c.isprintable() or c in _JOINERS else " " for c in self.text).strip()


class Voice(Protocol):
    def say(self, text: str) -> None:
        """Begin to speak, or raise a `BciguiError`. With no text, only check that it can."""

    def stop(self) -> None: ...


def _without_window(work: Callable[[], Any]) -> Any:
    raise BciguiError("It works only in the window.")


@dataclass
class Desktop:
    """What the outputs need of the window. They use it from their own threads."""

    on_stop_key: Callable[[], object]
    has_keyboard: bool = False  # whether key presses would reach bcigui itself
    voice: Voice | None = None
    on_main_thread: Callable[[Callable[[], Any]], Any] = _without_window  # returns the result


class Output:
    """One way out. It is opened, used and closed on a thread of its own, so it may be slow."""

    title: ClassVar[str]
    Settings: ClassVar[type[Any]]  # a frozen dataclass
    startup_time = 0.0  # s after opening in which its receiver would miss a command

    def __init__(self, settings: Any, desktop: Desktop) -> None:
        """Open it, without sending anything."""

    @staticmethod
    def caution() -> str:
        """Return what it cannot do on this computer, if anything."""
        return ""

    def send(self, command: Command) -> None:
        """After a `BciguiError` it stays open. After any other error it is opened anew."""
        raise NotImplementedError

    def interrupt(self) -> None:
        """Stop what is still going on."""

    def close(self) -> None:
        """Give back what was opened."""


def require_text(text: str, what: str) -> None:
    if not text.strip() or not text.isprintable():
        raise BciguiError(f"{what} is empty, or has a character that cannot be sent. Correct it.")


def describe_failure(title: str, error: Exception) -> str:
    """Log why an output has failed, and return that as a sentence."""
    log_exception(f"The output {title} has failed", error)
    return (str(error) or type(error).__name__).rstrip(".") + "."


class Worker:
    """The thread of one output, so that a slow or failing one holds nothing else up."""

    def __init__(self, kind: type[Output], settings: Any, desktop: Desktop) -> None:
        self.title = kind.title
        self.n_sent = 0
        self._failure = ""
        self._open: Callable[[], Output] = lambda: kind(settings, desktop)
        self._output: Output | None = None
        self._turn = 0  # what was put in an earlier turn has been called back
        self._busy_since: float | None = None
        self._closed = threading.Event()
        self._tasks: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
        self._tasks.put(self._opened)
        self._thread = threading.Thread(target=self._run, name=f"output {self.title}", daemon=True)
        self._thread.start()

    @property
    def failure(self) -> str:
        """What is wrong with the output, if anything."""
        since = self._busy_since
        is_stuck = since is not None and time.monotonic() - since > _TOO_LATE
        return "It does not answer." if is_stuck else self._failure

    def test(self) -> None:
        """Send the word "test", however long the receiver takes to start."""
        self.put(Command("test"), math.inf)

    def put(self, command: Command, patience: float = _TOO_LATE) -> None:
        turn, deadline = self._turn, time.monotonic() + patience

        def send() -> None:
            output = self._opened()
            if turn == self._turn and time.monotonic() > deadline:
                raise BciguiError(f'It was too slow, so "{command.line}" was not sent.')
            if turn == self._turn:
                output.send(command)
                self._failure, self.n_sent = "", self.n_sent + 1

        self._tasks.put(send)

    def interrupt(self) -> None:
        """Drop what waits, and stop what is going on."""
        self._turn += 1
        self._tasks.put(lambda: self._output.interrupt() if self._output else None)

    def close(self) -> None:
        self.interrupt()
        self._closed.set()
        self._tasks.put(None)
        self._thread.join(_CLOSING)

    def _opened(self) -> Output:
        if not self._output:
            self._output = self._open()
            self._busy_since = None
            self._closed.wait(self._output.startup_time)
            self._busy_since = time.monotonic()
        return self._output

    def _run(self) -> None:
        while task := self._tasks.get():
            self._busy_since = time.monotonic()
            try:
                task()
            except Exception as error:  # each library has errors of its own
                if not isinstance(error, BciguiError):
                    self._shut()
                self._failure = describe_failure(self.title, error)
            self._busy_since = None
        self._shut()

    def _shut(self) -> None:
        output, self._output = self._output, None
        if output:
            with contextlib.suppress(Exception):  # its device may be gone
                output.close()

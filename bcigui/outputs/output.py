"""What is sent, and what every output has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol

from bcigui.errors import BciguiError


@dataclass(frozen=True)
class Command:
    """A menu's option, a touched target, or a letter. Two letters are "space" and "delete"."""

    text: str
    kind: Literal["option", "target", "letter"] = "option"
    word: str = ""  # the word that this letter has ended

    @property
    def line(self) -> str:
        """The text without control characters, which could pass for a further command."""
        return "".join(c if c.isprintable() else " " for c in self.text).strip()


class Voice(Protocol):
    def say(self, text: str) -> None:
        """Begin to speak, or raise a `BciguiError`. With no text, only check that it can."""

    def stop(self) -> None: ...


@dataclass
class Desktop:
    """What the outputs need of the window. They use it from their own threads."""

    on_stop_key: Callable[[], object]
    has_keyboard: bool = False  # whether key presses would reach bcigui itself
    voice: Voice | None = None


class Output:
    """One way out. It is opened, used and closed on a thread of its own, so it may be slow."""

    title: ClassVar[str]
    Settings: ClassVar[type[Any]]  # a frozen dataclass

    def __init__(self, settings: Any, desktop: Desktop) -> None:
        """Open it, without sending anything."""

    def send(self, command: Command) -> None:
        raise NotImplementedError

    def interrupt(self) -> None:
        """Stop what is still going on."""

    def close(self) -> None:
        """Give back what was opened."""


def require_text(text: str, what: str) -> None:
    if not text.strip() or not text.isprintable():
        raise BciguiError(f"{what} is empty, or has a character that cannot be sent. Correct it.")

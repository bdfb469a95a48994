"""What the program tells its user when something is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass


class BciguiError(ValueError):
    """Bad input. The message names the cause and the cure, and is shown as it is."""


@dataclass(frozen=True)
class Notice:
    """A warning that does not stop the work. Programs may rely on `code`, not on `message`."""

    code: str
    message: str


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return `items` as a phrase for a message: "C3, C4 and Cz"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

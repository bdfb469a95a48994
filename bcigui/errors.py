"""What the program tells its user when something is wrong."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_FILE_NAME = re.compile(r'"[^"]+\.[A-Za-z]\w{1,4}"')
_FILES_LEFT_OUT = ("file_left_out", "no_trials", "duplicate_data")


class BciguiError(ValueError):
    """Bad input. The message names the cause and the cure, and is shown as it is."""


@dataclass(frozen=True)
class Notice:
    """A warning that does not stop the work. Programs may rely on `code`, not on `message`."""

    code: str
    message: str


def said_once(notices: Iterable[Notice]) -> list[Notice]:
    """Make one warning of those that differ only in their file and their numbers.

    Two stay as they are, and files that are left out are all named.
    """
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        form, n_files = _FILE_NAME.subn("", notice.message)
        form = re.sub(r"\b[0-9]+(\.[0-9]+)?", "", form) if n_files else form
        groups.setdefault((notice.code, form), []).append(notice)
    result = []
    for first, *others in groups.values():
        names = [_FILE_NAME.findall(notice.message) for notice in others]
        if len(others) < 2 or not all(names):
            result += [first, *others]
            continue
        most = len(names) if first.code in _FILES_LEFT_OUT else 3
        files = listing(dict.fromkeys(each[0] for each in names), most)
        result.append(Notice(first.code, f"{first.message} Likewise for {files}."))
    return result


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return `items` as a phrase for a message: "C3, C4 and Cz"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))

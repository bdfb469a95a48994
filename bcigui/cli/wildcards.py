"""`*` and `?` in the names of files, which the shells of Windows pass on as they are."""

import glob
import os
from argparse import Namespace
from pathlib import Path

from bcigui.errors import BciguiError, listing


def expand_wildcards(arguments: Namespace) -> None:
    """Replace the patterns among the files that a command reads."""
    values = vars(arguments)
    if "files" in values:
        values["files"] = [file for pattern in values["files"] for file in _matches(pattern)]
    for name in ("file", "model"):
        if isinstance(pattern := values.get(name), Path):
            values[name] = _only_match(pattern)


def _matches(pattern: Path) -> list[Path]:
    text = str(pattern)
    # The question mark of a long Windows path, \\?\C:\…, belongs to its drive.
    if os.path.lexists(text) or not set(text.removeprefix(pattern.drive)) & set("*?"):
        return [pattern]
    # Brackets are common in the names of folders, and no wildcard on Windows.
    if not (found := glob.glob(text.replace("[", "[[]"))):  # noqa: PTH207
        raise BciguiError(f'No file matches "{pattern}".')
    return [Path(name) for name in sorted(found)]


def _only_match(pattern: Path) -> Path:
    found = _matches(pattern)
    if len(found) > 1:
        names = listing(f'"{file.name}"' for file in found)
        raise BciguiError(f'"{pattern}" matches {names}. Name one of them.')
    return found[0]

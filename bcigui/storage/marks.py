"""Keeps the user's marks of bad stretches and channels in a small JSON file of their own.

The recording itself is never changed, so a mark can always be taken back.
"""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.storage.atomic import editing, write_atomically
from bcigui.storage.bids.paths import json_bytes, sidecar
from bcigui.storage.text import read_text

_SUFFIX = "marks.json"

T = TypeVar("T")


def marks_path(path: Path) -> Path:
    """Return the file that holds the marks of the recording `path`.

    It lies next to the recording, as in `run1.edf.marks.json`. BIDS allows no such file there, so
    in a BIDS data set it goes under `sourcedata/bcigui`, like the decoder's outputs.
    """
    path = path.absolute()
    if path.name.startswith("sub-") and path.parent.name == "eeg":
        for root in path.parents[2:4]:  # without and with a folder for the session
            if (root / "dataset_description.json").is_file():
                folder = root / "sourcedata" / "bcigui" / path.parents[1].relative_to(root)
                return folder / sidecar(path, _SUFFIX).name
    return path.with_name(f"{path.name}.{_SUFFIX}")


def read_marks(path: Path) -> Marks:
    """Return the marks of the recording `path`. They are empty if it has none."""
    file = marks_path(path)
    if not file.is_file():
        return Marks()
    try:
        return _parsed(json.loads(read_text(file)))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise BciguiError(
            f'"{file}", which holds what is marked bad in "{path.name}", is damaged. Delete it, '
            "and mark the recording again."
        ) from error


def write_marks(path: Path, marks: Marks, before: Marks | None = None) -> None:
    """Store the marks of the recording `path`. Empty marks remove the file.

    If they were changed from those `before`, what somebody else has changed meanwhile stays.
    """
    file = marks_path(path)
    read_marks(path)  # a damaged file is left as it is
    try:
        with editing(file):
            if before is not None:
                now = read_marks(path)
                stretches = _merged(before.stretches, marks.stretches, now.stretches)
                marks = Marks(stretches, _merged(before.channels, marks.channels, now.channels))
            spans = [
                {"onset": onset, "duration": length} for onset, length in sorted(marks.stretches)
            ]
            if marks:
                contents = {"bad_stretches": spans, "bad_channels": marks.channels}
                write_atomically(file, json_bytes(contents))
            else:
                file.unlink(missing_ok=True)
    except (BciguiError, OSError) as error:
        reason = getattr(error.__cause__ or error, "strerror", None) or "it is read-only or full"
        raise BciguiError(
            f'The marks of "{path.name}" cannot be saved in the folder "{file.parent}": {reason}. '
            "Copy the recording to a folder that you can write to, and mark the copy."
        ) from error


def _merged(before: Sequence[T], ours: Sequence[T], theirs: Sequence[T]) -> tuple[T, ...]:
    kept = [each for each in theirs if each in ours or each not in before]
    return tuple(dict.fromkeys([*kept, *(each for each in ours if each not in before)]))


def _parsed(contents: Any) -> Marks:
    stretches = [(float(s["onset"]), float(s["duration"])) for s in contents["bad_stretches"]]
    channels = contents["bad_channels"]
    if not all(math.isfinite(onset + length) and length >= 0 for onset, length in stretches):
        raise ValueError("a stretch has no valid time")
    if not isinstance(channels, list) or not all(isinstance(name, str) for name in channels):
        raise TypeError("the channels are not a list of names")
    return Marks(tuple(stretches), tuple(channels))

"""MNE's files of events, such as `run_raw-eve.fif`: a row for each event, with sample and code."""

import gzip
import os
import re
import struct
import zlib
from pathlib import Path

from bcigui.eeg.events import Event
from bcigui.errors import BciguiError
from bcigui.storage.text import read_text

ENDINGS = (".eve", *(f"{m}eve.{s}" for m in "-_" for s in ("fif", "fif.gz", "lst", "txt")))
FIF = (".fif", ".fif.gz")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?(e[+-]?[0-9]+)?")
_FIRST_ROW = re.compile(rb"\W*\d+([ \t]+[\d.]+){2,3}[ \t]*(\r|\n|$)")
_EVENTS_BLOCK = struct.pack(">5i", 104, 3, 4, 0, 361)  # the tag that starts FIFFB_MNE_EVENTS


def is_events_file(path: Path) -> bool:
    """Return whether a file holds only MNE's events. A subject may be called Eve, too."""
    name = path.name.casefold()
    if not name.endswith((*FIF, "-eve.txt", "_eve.txt")):
        return name.endswith(ENDINGS)
    try:
        with gzip.open(path) if name.endswith(".gz") else path.open("rb") as file:
            start = file.read(128)
    except (OSError, EOFError, zlib.error):
        return False  # reading it says what is wrong
    return _EVENTS_BLOCK in start if name.endswith(FIF) else bool(_FIRST_ROW.match(start))


def base_name(recording: Path) -> str:
    """Return the name that MNE's files of one run share: `run` for `run_raw.fif.gz`."""
    return re.sub(r"(?<=.)([-_]raw)?(\.fif)?$", "", recording.stem, flags=re.IGNORECASE)


def events_beside(recording: Path) -> Path | None:
    """Return the file of events that has a recording's name, with or without its `_raw`."""
    stems = dict.fromkeys((recording.stem.removesuffix(".fif"), base_name(recording)))
    files = (recording.with_name(stem + ending) for stem in stems for ending in ENDINGS)
    # `Path.is_file` would raise for a name that the ending makes too long.
    return next((file for file in files if os.path.isfile(file)), None)  # noqa: PTH113


def read_events(file: Path, first_sample: int) -> list[Event]:
    """Return the events on the samples of a recording that starts at MNE's `first_sample`."""
    if file.name.casefold().endswith(FIF):
        import mne

        rows = mne.read_events(file, verbose="critical").tolist()
    else:
        rows = _text_rows(file)
    # The code 0 is the end of an event or, in the first row, the start of the recording.
    events = [Event(row[0] - first_sample, str(row[-1])) for row in rows if row[-1]]
    if not events:
        raise BciguiError(f'"{file.name}" holds no events. Give --events another file.')
    return events


def _text_rows(file: Path) -> list[list[int]]:
    """MNE's own reader takes no byte-order mark, and does not say which line is wrong."""
    rows = []
    for number, line in enumerate(read_text(file).splitlines(), 1):
        if not (cells := line.partition("#")[0].split()):
            continue
        if len(cells) not in (3, 4) or not all(map(_NUMBER.fullmatch, cells)):
            raise BciguiError(
                f'Line {number} of "{file.name}" is "{line.strip()[:40]}". MNE\'s events have a '
                "sample, the previous code and the code in each line. Correct it or, if the file "
                "is another kind of table, rename it to .csv."
            )
        rows.append([round(float(cell)) for cell in cells])
    return rows

"""What a reader finds in a file, and the words that all readers share."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError, Notice

BLOCK_BYTES = 2**20  # read at a time: small enough to be transposed inside the cache

_BREAKS = {"boundary", "bad boundary", "bad_acq_skip", "new segment", "new segment/"}
_MARKER_TYPES = ("Stimulus/", "Response/", "Comment/", "BAD/")


@dataclass
class RawRecording:
    """A recording before its sidecars are read and its units and types are checked."""

    data: Array  # (channels, samples), float32, each channel in its own unit
    sfreq: float
    channels: list[Channel]
    units: list[str]
    events: list[Event] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    epoching: Epoching | None = None
    started: datetime | None = None
    # The events that each label column, state or marker stream would give, by its name.
    # `--events` chooses one of these; without it, `cues.choose_cues` does.
    cue_tracks: dict[str, list[Event]] = field(default_factory=dict)


class RateMissing(BciguiError):
    """The file states no sampling rate. Reading it again with `sfreq` will work."""


def damaged(path: Path, cause: str) -> BciguiError:
    """Return the error for a file that is not what its suffix says."""
    return BciguiError(
        f'"{path.name}" cannot be read: {cause}. Check that it is an EEG recording in the format '
        "that its name says, or copy it again."
    )


def cut_off(path: Path, consequence: str = "") -> Notice:
    """Return the notice for a file that ends early."""
    message = f'"{path.name}" is cut off, and is read as far as it goes. {consequence}'
    return Notice("cut_off", message.strip())


def plain_label(text: str) -> str:
    """Return a marker without the type that MNE puts before it; a break becomes `GAP`."""
    if text.strip().casefold() in _BREAKS:
        return GAP
    prefix = next((prefix for prefix in _MARKER_TYPES if text.startswith(prefix)), "")
    return text.removeprefix(prefix).strip()


def code_label(code: float) -> str:
    """Return a numeric marker as text: 769.0 gives `769`."""
    return str(int(code)) if float(code).is_integer() else f"{code:g}"


def sibling(path: Path, name: str, suffix: str) -> Path | None:
    """Return the file beside `path` that has its stem and `suffix`, or else the `name` it gives.

    Copying and renaming leave old names inside headers, and Windows ignores letter case.
    """
    named = name.replace("\\", "/").rpartition("/")[2]
    wanted = [path.stem + (Path(named).suffix or suffix), named, path.stem + suffix]
    files = [file for file in path.parent.iterdir() if file.is_file()]
    for candidate in wanted:
        matches = [file for file in files if file.name.casefold() == candidate.casefold()]
        if matches:
            return min(matches, key=lambda file: file.name != candidate)
    return None


def read_multiplexed(path: Path, dtype: np.dtype, n_channels: int, n_samples: int) -> Array:
    """Return (channels, samples) as float32 from a file that holds one sample after another."""
    data = np.empty((n_channels, n_samples), np.float32)
    step = BLOCK_BYTES // (4 * n_channels)
    with path.open("rb") as file:
        for start in range(0, n_samples, step):
            part = data[:, start : start + step]
            part[:] = np.fromfile(file, dtype, part.size).reshape(-1, n_channels).T
    return data


def gap(sample: int, lost_seconds: float) -> Event:
    """Return the event for the first sample after a loss."""
    return Event(int(sample), GAP, details={"lost_seconds": round(float(lost_seconds), 6)})


def loss_notice(path: Path, seconds: float, places: int) -> Notice:
    """Return the notice for a file with gaps."""
    where = "one place" if places == 1 else f"{places} places"
    return Notice(
        "lost_samples",
        f'"{path.name}" lost about {seconds:.3g} s of samples, in {where}. '
        "Trials that span a gap are left out of training.",
    )

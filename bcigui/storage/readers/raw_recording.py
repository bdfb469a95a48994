"""What a reader finds in a file, and the errors, warnings and helpers that readers share."""

import contextlib
import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.recording import Epoching
from bcigui.eeg.vendors.channel_types import DeclaredChannel, identify_channels
from bcigui.errors import BciguiError, Notice, listing
from bcigui.system.processes import memory_limit

BLOCK_BYTES = 2**20  # read at a time: small enough to be transposed inside the cache

Axes = tuple[str, ...]  # "trials", "channels" and "samples", in the order of an array's axes

_BEST_PACKING, _SMALL = 100, 2**28  # EEG packs to a tenth at best; bytes that do no harm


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
    first_sample: int = 0  # MNE's number for it, from which a file of its events counts
    triggers: Sequence[int] = ()  # the rows of `data` that hold event codes
    counters: Sequence[int] = ()  # the rows that count packets or samples
    # The events that each label column, state or marker stream would give, by its name.
    cue_tracks: dict[str, list[Event]] = field(default_factory=dict)
    likely_cues: list[str] = field(default_factory=list)  # those that may be taken unasked
    pauses: dict[str, list[Event]] = field(default_factory=dict)  # where each of them holds 0
    cue_source: str = ""  # those that were taken
    cue_within: float = 0.0  # as in `Recording`


@dataclass(frozen=True)
class Answers:
    """What the user has said about a file that leaves it open."""

    sfreq: float | None = None
    variable: str | None = None  # the array with the samples; several are separated by commas
    axes: Axes | None = None


class LeftOpen(BciguiError):
    """The file can be read in several ways. The message names the flag that settles it."""


class VariableOpen(LeftOpen):
    """Several arrays could hold the samples."""


class AxesOpen(LeftOpen):
    """The shape of the samples can be read in several ways."""


class RateMissing(LeftOpen):
    """The file states no sampling rate. Reading it again with `sfreq` will work."""


def possible_axes(n_axes: int) -> list[Axes]:
    """Return every way to read an array. With one channel, it may have no axis for channels."""
    kinds = itertools.permutations(("trials", "channels", "samples"), n_axes)
    return [axes for axes in kinds if "samples" in axes]


def shape_in_words(shape: Sequence[int], axes: Axes) -> str:
    return " × ".join(f"{size} {axis}" for size, axis in zip(shape, axes, strict=True))


def check_unpacked_size(path: Path, n_bytes: int) -> None:
    """Refuse a compressed file before it is unpacked, if that could fill the memory."""
    claim = f'"{path.name}" would unpack to {n_bytes / 1e9:.2g} GB'
    if n_bytes > max(_SMALL, _BEST_PACKING * path.stat().st_size):
        raise BciguiError(f"{claim}, far more than EEG of its size can. Check where it came from.")
    if 1.5 * n_bytes > memory_limit():
        raise BciguiError(f"{claim}, which does not fit into memory. Split it into smaller files.")


def identify(data: Array, sfreq: float, declared: Sequence[DeclaredChannel]) -> RawRecording:
    """Return a recording whose channels have their types and positions. Scales `data` in place."""
    for row, channel in zip(data, declared, strict=True):
        if channel.factor != 1:
            row *= channel.factor
    found = identify_channels(declared, data)
    return RawRecording(
        data,
        sfreq,
        list(found.channels),
        [channel.unit for channel in declared],
        warnings=list(found.notices),
        triggers=found.triggers,
        counters=found.counters,
    )


def rate_missing(path: Path, cause: str) -> RateMissing:
    """Return the error for a file that needs `sfreq`."""
    return RateMissing(
        f'"{path.name}" states no sampling rate: {cause}. Give the rate in hertz, as in '
        "--sfreq 250."
    )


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


def sibling(path: Path, name: str, suffix: str) -> Path | None:
    """Return the file beside `path` that has its stem and `suffix`, or else the one called `name`.

    `name` comes from the header, where it goes stale when files are renamed. Letter case is
    ignored, as on Windows.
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

    def read(first: int, stop: int) -> None:
        with path.open("rb") as file:
            file.seek(first * n_channels * dtype.itemsize)
            for start in range(first, stop, step):
                part = data[:, start : min(start + step, stop)]
                part[:] = np.fromfile(file, dtype, part.size).reshape(-1, n_channels).T

    with ThreadPoolExecutor(2, "reading") as pool:  # transposing takes longer than the disk
        list(pool.map(read, (0, n_samples // 2), (n_samples // 2, n_samples)))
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


def report_losses(path: Path, raw: RawRecording) -> None:
    """Give `raw` one notice that sums up all its gaps of known length."""
    losses = [event.details.get("lost_seconds") for event in raw.events if event.label == GAP]
    if seconds := [loss for loss in losses if isinstance(loss, int | float)]:
        others = [notice for notice in raw.warnings if notice.code != "lost_samples"]
        raw.warnings = [*others, loss_notice(path, sum(seconds), len(seconds))]


def true_stretches(flags: Array) -> list[tuple[int, int]]:
    """Return (start, stop) of each stretch in which `flags` is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def parse_start(text: str, *formats: str) -> datetime | None:
    """Return the time in `text` if one of the `strptime` formats fits. It is taken as UTC."""
    for form in formats:
        with contextlib.suppress(ValueError):
            return datetime.strptime(text.strip(), form).replace(tzinfo=UTC)
    return None


def stretched(records: Array, width: int) -> Array:
    """Return (records, samples) with `width` samples a record, by repeating samples."""
    length = records.shape[1]
    return records if length == width else records[:, np.arange(width) * length // width]


def mixed_rates(path: Path, raw: RawRecording, per_record: Sequence[int]) -> list[Notice]:
    """Return a notice if some channels have fewer samples in each record than others."""
    slow = [c.name for c, n in zip(raw.channels, per_record, strict=True) if n < max(per_record)]
    message = f'In "{path.name}", the samples of {listing(slow)} are repeated to fit the rest.'
    return [Notice("mixed_rates", message)] if slow else []

"""What an amplifier's link gives and says about itself, checked against its first samples."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.eeg.events import Marker
from bcigui.eeg.units import MICROVOLTS_PER, infer_unit, parse_unit
from bcigui.eeg.vendors.channel_types import DeclaredChannel, IdentifiedChannels, identify_channels
from bcigui.errors import Notice, listing
from bcigui.sources.source import SourceKind


@dataclass(frozen=True)
class Header:
    """An amplifier's own description, which may be wrong."""

    name: str
    kind: SourceKind
    key: str  # see `SourceInfo.key`
    sfreq: float  # 0 if none is declared
    channels: tuple[DeclaredChannel, ...]
    packet: int = 0  # see `Layout.packet`
    stands_for: SourceKind | None = None  # see `SourceInfo.stands_for`


def check_channels(
    declared: tuple[DeclaredChannel, ...], values: Array, sfreq: float = 0.0
) -> tuple[IdentifiedChannels, float, Array]:
    """Return the types and the unit that the declaration and `values` (channels, samples) give.

    The unit is the µV per value of the EEG, and each channel's unit as a multiple of that.
    """
    found = identify_channels(declared, values)
    channels = found.channels
    rows = pick(channels, "eeg") or [i for i, c in enumerate(channels) if c.type != "other"]
    units = Counter(
        (parse_unit(declared[row].unit) or declared[row].unit, declared[row].factor) for row in rows
    )
    unit, factor = units.most_common(1)[0][0] if rows else ("µV", 1.0)
    usual = MICROVOLTS_PER.get(unit, 1.0)
    sizes = [MICROVOLTS_PER.get(parse_unit(c.unit) or "", usual) * c.factor for c in declared]
    ratios = np.array(sizes) / (usual * factor)
    scale, rescaled = infer_unit(values[rows] * ratios[rows, None] * factor, unit, sfreq)
    notices = filter(None, (_naming_notice(declared, channels), *found.notices, rescaled))
    return replace(found, notices=tuple(notices)), scale * factor, ratios


def _naming_notice(
    declared: tuple[DeclaredChannel, ...], channels: tuple[Channel, ...]
) -> Notice | None:
    pairs = zip(channels, declared, strict=True)
    changed = [new.name for new, old in pairs if new.name != " ".join(old.name.split())]
    message = (
        f"Channels without a name of their own are called {listing(changed)}. "
        "Name them, or choose a cap layout."
    )
    return Notice("names_inferred", message) if changed else None


class Link(Protocol):
    """A connection that delivers values and timestamps as the device sent them."""

    header: Header

    def now(self) -> float:
        """Return the local clock."""

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return all new values (samples, channels) and their timestamps; wait for the first."""

    def correction(self, timeout: float = 0.0) -> float:
        """Return what must be added to a well-behaved sender's stamps to get local time."""

    def markers(self, sample_offset: float) -> list[Marker]:
        """Return the new markers in local time.

        `sample_offset` is what turns the samples' timestamps into local time.
        """

    def take_notices(self) -> list[Notice]: ...

    def close(self) -> None: ...

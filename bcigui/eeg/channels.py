"""Channels: what their names say about them, and how a model finds its own."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from bcigui.eeg.positions import Position, name_key, standard_position
from bcigui.errors import BciguiError, listing

ChannelType = Literal["eeg", "eog", "emg", "other"]
CHANNEL_TYPES: tuple[ChannelType, ...] = ("eeg", "eog", "emg", "other")

_NOT_A_BIOSIGNAL = re.compile(
    r"count|time|stamp|sample|index|packa?ge|packet|acc(?:el|[\W_]*[xyz\d]|$)|gyro|^mag|trig|^trg"
    r"|^sti(?:m|[\W_]*\d)|status|marker|event|batter|valid|^aux|ecg|ekg|resp|gsr|^eda|ppg|temp"
    r"|photo|analog|digital|^other|^misc"
)


@dataclass(frozen=True)
class Channel:
    """One signal. A channel that is not `enabled` is still recorded, but never trained on."""

    name: str
    type: ChannelType = "eeg"
    position: Position | None = None
    enabled: bool = True


def type_from_name(name: str) -> ChannelType | None:
    """Return the type that a name such as `HEOG` or `Counter` gives away."""
    plain = name.strip().casefold()
    if "eog" in plain:
        return "eog"
    if "emg" in plain:
        return "emg"
    return "other" if _NOT_A_BIOSIGNAL.search(plain) else None


def make_channel(name: str, declared: ChannelType = "eeg") -> Channel:
    """Return a channel with its 10-05 position. Its name overrules a declared type of EEG."""
    kind = (type_from_name(name) or "eeg") if declared == "eeg" else declared
    return Channel(name, kind, standard_position(name) if kind == "eeg" else None)


def unique_names(names: Iterable[str]) -> list[str]:
    """Return `names` with the blank ones numbered (`Ch3`) and the repeated ones too (`C3 (2)`)."""
    result: list[str] = []
    taken: set[str] = set()
    for number, name in enumerate(names, 1):
        stem = candidate = " ".join(name.split()) or f"Ch{number}"
        copy = 1
        while candidate.casefold() in taken:
            copy += 1
            candidate = f"{stem} ({copy})"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result


def pick(channels: Sequence[Channel], kind: ChannelType) -> list[int]:
    """Return the indices of the enabled channels of one type."""
    return [i for i, channel in enumerate(channels) if channel.type == kind and channel.enabled]


def index_of(name: str, names: Sequence[str]) -> int | None:
    """Return where `name` is in `names`, under its own spelling or else under another."""
    if name in names:
        return names.index(name)
    key = name_key(name)
    return next((i for i, other in enumerate(names) if name_key(other) == key), None)


def find_channels(wanted: Sequence[str], names: Sequence[str], source: str) -> list[int]:
    """Return where each of a model's channels is among the `names` of a source."""
    found = [index_of(name, names) for name in wanted]
    missing = [name for name, index in zip(wanted, found, strict=True) if index is None]
    if missing:
        raise BciguiError(
            f'This model needs {listing(missing)}, which "{source}" does not have. Name its '
            "channels on the Amplifier tab or with a channel table, or train a new model."
        )
    return [index for index in found if index is not None]

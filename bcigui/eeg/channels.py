"""Channels: what their names say about them, and how a model finds its own."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcigui.eeg.positions import (
    Position,
    bank_index,
    cap_positions,
    name_key,
    standard_position,
    uses_bank_names,
)
from bcigui.errors import BciguiError, listing

ChannelType = Literal["eeg", "eog", "emg", "other"]
CHANNEL_TYPES: tuple[ChannelType, ...] = ("eeg", "eog", "emg", "other")

_NOT_A_BIOSIGNAL = re.compile(
    r"count|time|stamp|sample|index|packa?ge|packet|acc(?:el|[\W_]*[xyz\d]|$)|gyro|^mag|trig|^trg"
    r"|^sti(?:m|[\W_]*\d)|status|marker|event|batter|valid|^aux|ecg|ekg|resp|gsr|^eda|ppg|temp(?!oral)"
    r"|photo|analog|digital|^other|^misc|[\W_]aux|^gyr|^bat$|^cnt$|^dt$|idx$|sync|interpolat"
    r"|(?:^|[\W_]|raw)(?:cq|eq|hsi)(?:[\W_]|$)|quality|impedance|^erg\d|^plet|^aib|^ana\d"
    r"|^(?:di[on]?|ttl(?:[\W_]*in)?)[\W_]*\d*$|^(?:delta|theta|alpha|beta|gamma)$|^[\d.]+ ?hz$"
)
_SAME_SITE = np.cos(np.radians(8))  # about 1.3 cm on the scalp


@dataclass(frozen=True)
class Channel:
    """One signal. A channel that is not `enabled` is still recorded, but never trained on."""

    name: str
    type: ChannelType = "eeg"
    position: Position | None = None
    enabled: bool = True


def type_from_name(name: str) -> ChannelType | None:
    """Return the type that a name such as `HEOG` or `Counter` implies, if any."""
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


def match_channels(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Return where each wanted electrode is in `names`, or None where it is missing.

    "C3" is one electrode in the 10-05 system and another on a cap labelled A1 … D32. If the two
    lists follow different schemes, electrodes are therefore matched by their position.
    """
    in_banks = uses_bank_names(names)
    if in_banks:  # a few names from that cap are too few to show their scheme
        banked = [name for name in wanted if bank_index(name) is not None]
        no_site = any(standard_position(name) is None for name in banked)
        same_scheme = no_site or len(banked) == len(wanted) >= 6  # C1 … C6 without Cz
    else:
        same_scheme = not uses_bank_names(wanted)
    if same_scheme:
        return [index_of(name, names) for name in wanted]
    places = cap_positions(names)
    return [
        _index_at(place, places) if place else _index_unless_banked(name, names)
        for name, place in zip(wanted, cap_positions(wanted), strict=True)
    ]


def _index_at(place: Position, places: Sequence[Position | None]) -> int | None:
    cosines = [np.dot(place, other) if other else -1.0 for other in places]
    return int(np.argmax(cosines)) if max(cosines, default=-1.0) >= _SAME_SITE else None


def _index_unless_banked(name: str, names: Sequence[str]) -> int | None:
    return index_of(name, names) if bank_index(name) is None else None


def find_channels(wanted: Sequence[str], names: Sequence[str], source: str) -> list[int]:
    """Return where each of a model's channels is among the `names` of a source."""
    found = match_channels(wanted, names)
    missing = [name for name, index in zip(wanted, found, strict=True) if index is None]
    if missing:
        raise BciguiError(
            f'This model needs {listing(missing)}, which "{source}" does not have. Name its '
            "channels on the Amplifier tab or with a channel table, or train a new model."
        )
    return [index for index in found if index is not None]

"""What an amplifier says about itself, and how much of that its samples bear out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, ChannelType, make_channel, pick, unique_names
from bcigui.eeg.units import MICROVOLTS_PER, infer_types, infer_unit, parse_unit
from bcigui.errors import Notice, listing
from bcigui.sources.source import SourceKind
from bcigui.sources.watchers import is_trigger_name


@dataclass(frozen=True)
class Declared:
    """One channel in the amplifier's own words; any of them may be blank."""

    name: str = ""
    type: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Header:
    name: str
    kind: SourceKind
    key: str
    sfreq: float  # 0 if none is declared
    channels: tuple[Declared, ...]


@dataclass(frozen=True)
class CheckedChannels:
    """The channels as they turn out to be."""

    channels: tuple[Channel, ...]
    microvolts_per_value: float
    unit_ratios: Array  # (channels,), each channel's unit as a multiple of the EEG's
    triggers: frozenset[int]  # the channels that carry event codes, whatever their names
    notices: tuple[Notice, ...]


def infer_layout(declared: tuple[Declared, ...], values: Array) -> CheckedChannels:
    """Check the declared channels against their first `values` (channels, samples)."""
    names = unique_names(channel.name for channel in declared)
    named = _typed(names, declared)
    channels, retyped = infer_types(values, named)
    rows = pick(channels, "eeg") or [i for i, c in enumerate(channels) if c.type != "other"]
    units = Counter(parse_unit(declared[row].unit) or declared[row].unit for row in rows)
    unit = units.most_common(1)[0][0] if rows else "µV"
    own = [MICROVOLTS_PER.get(parse_unit(channel.unit) or "", np.nan) for channel in declared]
    ratios = np.nan_to_num(np.array(own) / MICROVOLTS_PER.get(unit, 1.0), nan=1.0)
    scale, rescaled = infer_unit(values[rows] * ratios[rows, None], unit)
    triggers = frozenset(
        row
        for row, channel in enumerate(declared)
        if is_trigger_name(channel.type) or (channels[row] != named[row] and _rests(values[row]))
    )
    notices = (_naming(declared, names), _overruled(declared, named), retyped, rescaled)
    return CheckedChannels(tuple(channels), scale, ratios, triggers, tuple(filter(None, notices)))


def _typed(names: list[str], declared: tuple[Declared, ...]) -> list[Channel]:
    """If nothing is declared as EEG, the sender has its own word for it: go by the names."""
    channels = [make_channel(name, _type(c.type)) for name, c in zip(names, declared, strict=True)]
    if pick(channels, "eeg"):
        return channels
    pairs = zip(channels, map(make_channel, names), strict=True)
    return [new if old.type == "other" and new.position else old for old, new in pairs]


def _type(declared: str) -> ChannelType:
    plain = declared.strip().casefold()
    if "eog" in plain:
        return "eog"
    if "emg" in plain:
        return "emg"
    vague = plain in ("", "exg", "signal", "data", "unknown", "ref", "ecog")
    return "eeg" if vague or "eeg" in plain else "other"


def _rests(row: Array) -> bool:
    """Whether it mostly holds its value, as a trigger does and a counter does not."""
    return bool(np.mean(row[1:] == row[:-1]) > 0.9)


def _naming(declared: tuple[Declared, ...], names: list[str]) -> Notice | None:
    changed = [
        new for new, old in zip(names, declared, strict=True) if new != " ".join(old.name.split())
    ]
    message = (
        f"Channels without a name of their own are called {listing(changed)}. "
        "Name them, or choose a cap layout."
    )
    return Notice("names_inferred", message) if changed else None


def _overruled(declared: tuple[Declared, ...], channels: list[Channel]) -> Notice | None:
    pairs = zip(channels, declared, strict=True)
    changed = [new.name for new, old in pairs if new.type != "eeg" and "eeg" in old.type.casefold()]
    message = f"Declared as EEG, but named as something else: {listing(changed)}."
    return Notice("type_inferred", message) if changed else None

"""Which channels are EEG, judged by their declared type, unit, name and samples.

A gyroscope or a battery level that passes for EEG can give a decoder skill that is not real.
Any sign of another kind of signal therefore rules EEG out, and where some channels are known to
be electrodes, the others need evidence of their own.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, ChannelType, type_from_name, unique_names
from bcigui.eeg.positions import (
    Position,
    bank_index,
    biosemi_cap,
    cap_positions,
    name_key,
    uses_bank_names,
)
from bcigui.eeg.scalp import with_measured_positions
from bcigui.eeg.units import (
    infer_types,
    infer_unit,
    is_other_quantity,
    names_no_unit,
    parse_unit,
    spread,
)
from bcigui.eeg.vendors.counters import PacketCounter, is_counter_name
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import Notice, listing

_VAGUE_TYPES = ("", "n/a", "exg", "signal", "data", "unknown", "ref", "ecog")
_OTHER_SIGNALS = re.compile(r"aux|bip|bio|adc|dac|audio|pupil|gaze|seeg|dbs|meg|grad|nirs")
# Built like a 10-05 name, though perhaps not on its list (CFC3, CB1), or a pair of such names.
_SITE = r"(?:(?:fp|af|fa|cb|sp|[fctpoi]){1,3}(?:\d{1,2}|z)[ahp']?|[am][12]|nz)"
_ELECTRODE_NAME = re.compile(rf"(?:eeg[\W_]*)?{_SITE}(?:\s*[-_:/]\s*{_SITE})?\.*(?: \(\d+\))?")
_EEG_NAME = re.compile(r"eeg[\W_]*(?:ch(?:an(?:nel)?)?)?[\W_]*\d*(?: \(\d+\))?")
_NUMBERED = re.compile(r"(?:(?:exg[\W_]*)?ch(?:an(?:nel)?)?|e|el|electrode|exg)?[\W_]*\d+")
_EXTERNAL_INPUT = re.compile(
    r"(?:(?:1-)?ex[gt]?|(?:eeg[\W_]*)?x|bip(?:olar)?)[\W_]*\d+(?:\s*[-:]\s*\w+)?|cm|cmf|cms|drl|gnd"
)
_LIKE_A_SENSOR = "because the signal is like a sensor's or a spectrum"

_FIRST_SAMPLES = 5000  # are looked at
_FEWEST_SAMPLES = 32
_FIRST_CHANNELS = 4  # so many channels at the beginning show what EEG is like in this stream
_FAINT_UV, _FAINT_SHARE = 0.6, 0.1  # limits for a sensor's typical step: its own, and of the EEG's
_HUGE_UV = 50_000.0  # a typical step, as that of a sensor beside EEG in volts seems to be
_GRAVITY = (1.0, 9.81, 1000.0)  # in g, m/s² and mg
_HIGHEST_LEVEL = 100.0  # of a battery or a flag; a saturated electrode rests far beyond


@dataclass(frozen=True)
class DeclaredChannel:
    """One channel as a stream or a file describes it. Any field may be blank."""

    name: str = ""
    type: str = ""
    unit: str = ""
    place: Position | None = None  # measured, in any unit: x right, y to the nose, z up
    factor: float = 1.0  # a value times this is in `unit`


@dataclass(frozen=True)
class IdentifiedChannels:
    """What the channels turn out to be."""

    channels: tuple[Channel, ...]
    triggers: tuple[int, ...]  # the rows that carry event codes
    counters: tuple[int, ...]  # the rows that count packets or samples, those named so first
    notices: tuple[Notice, ...]


def identify_channels(declared: Sequence[DeclaredChannel], data: Array) -> IdentifiedChannels:
    """Return each channel's unique name, type and position. `data` is (channels, samples)."""
    names = unique_names(channel.name for channel in declared)
    named = [replace(channel, name=name) for channel, name in zip(declared, names, strict=True)]
    types = _types(named)
    doubtful = _without_evidence(named, [row for row, kind in enumerate(types) if kind == "eeg"])
    types = ["other" if row in doubtful else kind for row, kind in enumerate(types)]
    placed = _placed(named, types)
    channels, retyped = infer_types(data, placed)
    unnamed = [
        row for row, c in enumerate(placed) if not (c.position or _has_electrode_name(c.name))
    ]
    counting = [row for row in unnamed if channels[row] != placed[row]]
    sensors = _find_sensors(data, [row for row in unnamed if channels[row].type == "eeg"], counting)
    for row in sensors:
        channels[row] = replace(channels[row], type="other")
    triggers = [
        row
        for row, channel in enumerate(named)
        if channels[row].type == "other"
        and (
            is_trigger(channel.name, channel.type)
            or (channels[row] != placed[row] and row not in sensors and _mostly_constant(data[row]))
        )
    ]
    counters = [
        row
        for row, channel in enumerate(channels)
        if channel.type == "other" and is_counter_name(channel.name)
    ]
    counters += [
        row
        for row, channel in enumerate(channels)
        if channel.type == "other"
        and (row in counting or _NUMBERED.fullmatch(channel.name.casefold()))
        and PacketCounter(data[row, :_FIRST_SAMPLES]).counts_in_ones
    ]
    notices = (
        _overruled_notice(named, placed),
        _not_eeg_notice([names[row] for row in doubtful], "for lack of an electrode's name"),
        retyped,
        _not_eeg_notice([names[row] for row in sensors], _LIKE_A_SENSOR),
        _cap_notice(named, channels),
    )
    return IdentifiedChannels(
        tuple(channels), tuple(triggers), tuple(counters), tuple(filter(None, notices))
    )


def declared_type(word: str) -> ChannelType | None:
    """Return the type that a vendor's word stands for, or None if the word does not say."""
    plain = word.strip().casefold()
    if plain in _VAGUE_TYPES:
        return None
    if kind := type_from_name(plain):
        return kind
    return "eeg" if "eeg" in plain and plain != "seeg" else "other"


def is_external_input(name: str) -> bool:
    """Return whether a channel is named like an input beside the cap: EX1, X1, BIP1, CM."""
    return bool(_EXTERNAL_INPUT.fullmatch(name.casefold()))


def _types(channels: Sequence[DeclaredChannel]) -> list[ChannelType]:
    """Return "eeg" for each channel whose type, name and unit do not rule that out."""
    types = [_type(channel) for channel in channels]
    if "eeg" not in types:  # the sender may have a word of its own for EEG
        types = [
            _type(replace(channel, type="")) if _may_be_mistyped(channel) else kind
            for channel, kind in zip(channels, types, strict=True)
        ]
    pairs = list(zip(channels, types, strict=True))
    in_volts = [bool(parse_unit(channel.unit)) for channel, kind in pairs if kind == "eeg"]
    if sum(in_volts) < len(in_volts) / 2:  # such as a whole cap in "counts"
        return types
    return [
        kind if kind != "eeg" or parse_unit(c.unit) or names_no_unit(c.unit) else "other"
        for c, kind in pairs
    ]


def _type(channel: DeclaredChannel) -> ChannelType:
    kind = declared_type(channel.type) or "eeg"
    if kind != "eeg":
        return kind
    return type_from_name(channel.name) or ("other" if is_other_quantity(channel.unit) else "eeg")


def _may_be_mistyped(channel: DeclaredChannel) -> bool:
    word = channel.type.strip().casefold()
    specific = word != "misc" and (type_from_name(word) or _OTHER_SIGNALS.search(word))
    return not specific and _has_electrode_name(channel.name)


def _has_electrode_name(name: str) -> bool:
    return bool(_ELECTRODE_NAME.fullmatch(name_key(name)))


def _without_evidence(channels: Sequence[DeclaredChannel], rows: list[int]) -> list[int]:
    """Return those of `rows` that nothing marks as EEG, if something does mark others."""
    names = {row: channels[row].name.casefold() for row in rows}
    in_banks = uses_bank_names(list(names.values()))
    electrodes = {
        row
        for row, name in names.items()
        if _has_electrode_name(name) or (in_banks and bank_index(name) is not None)
    }
    external = {row for row in rows if electrodes and is_external_input(names[row])}
    known = electrodes | {
        row
        for row in set(rows) - external
        if declared_type(channels[row].type) == "eeg"
        or _EEG_NAME.fullmatch(names[row])
        or _is_place(channels[row].place)
    }
    numbered = {row for row in set(rows) - external - known if _NUMBERED.fullmatch(names[row])}
    # E1 … E128 beside Cz are a cap. Ch9 beside eight named electrodes is a spare input.
    if len(numbered) > 3 * len(known) and len(numbered) >= len(rows) / 2:
        known |= numbered
    return [row for row in rows if known and row not in known]


def _is_place(place: Position | None) -> bool:
    return place is not None and bool(np.isfinite(place).all()) and any(place)


def _placed(declared: Sequence[DeclaredChannel], types: Sequence[ChannelType]) -> list[Channel]:
    positions = cap_positions([channel.name for channel in declared])
    channels = [
        Channel(channel.name, kind, position if kind == "eeg" else None)
        for channel, kind, position in zip(declared, types, positions, strict=True)
    ]
    places = np.array([channel.place or (np.nan,) * 3 for channel in declared]).reshape(-1, 3)
    return with_measured_positions(channels, places)


def _mostly_constant(row: Array) -> bool:
    """Return whether a row holds its value, as a trigger channel does and a counter does not."""
    return bool(np.mean(row[1:] == row[:-1]) > 0.9)


def _overruled_notice(declared: list[DeclaredChannel], channels: list[Channel]) -> Notice | None:
    names = [
        new.name
        for new, old in zip(channels, declared, strict=True)
        if new.type != "eeg" and declared_type(old.type) == "eeg"
    ]
    message = f"Declared as EEG, but the name or the unit says otherwise: {listing(names)}."
    return Notice("type_inferred", message) if names else None


def _not_eeg_notice(names: list[str], reason: str) -> Notice | None:
    message = (
        f"Not taken as EEG, {reason}: {listing(names)}. "
        "If that is wrong, set the type on the Amplifier tab or in a channel table."
    )
    return Notice("type_inferred", message) if names else None


def _cap_notice(declared: list[DeclaredChannel], channels: list[Channel]) -> Notice | None:
    names = [channel.name for channel in channels]
    size = biosemi_cap(names)
    if not size or any(_is_place(channel.place) for channel in declared):
        return None
    message = (
        f"The channels are named A1, A2, …, so they are placed as on BioSemi's cap of {size} "
        "electrodes. For another cap, give the positions in a channel table."
    )
    return Notice("positions_inferred", message)


def _find_sensors(data: Array, rows: list[int], counting: list[int]) -> list[int]:
    """Return those of `rows` in (channels, samples) that hold no EEG, judged by their samples.

    `counting` are further rows, which are known to hold counters or codes.

    A bad electrode may look like anything, and taking one out of the middle of a cap would shift
    the names of all that follow. So it takes more than one odd channel: an accelerometer's three
    axes, a block of odd channels after the EEG, or a whole stream of magnitudes.
    """
    if data.shape[1] < _FEWEST_SAMPLES or not rows:
        return []
    data = np.nan_to_num(data[:, :_FIRST_SAMPLES].astype(float), posinf=0, neginf=0)
    if _are_magnitudes(data[rows]):
        return rows
    triples = (list(range(row, row + 3)) for row in rows if {row + 1, row + 2} <= set(rows))
    axes = next((triple for triple in triples if _feels_gravity(data[triple])), [])
    tail = _odd_tail(data, [row for row in rows if row not in axes], [*axes, *counting])
    return sorted([*axes, *tail])


def _are_magnitudes(data: Array) -> bool:
    """Return whether (channels, samples) are spectral bins or band powers, and no voltages.

    Those are never negative, yet often near zero, with a long tail of high values.
    """
    moving = data[np.ptp(data, axis=1) > 0].astype(float)
    if len(moving) < 4 or moving.min() < 0:
        return False
    mean, deviation = moving.mean(axis=1, keepdims=True), moving.std(axis=1, keepdims=True)
    skewness = np.mean(((moving - mean) / deviation) ** 3, axis=1)
    return bool(np.median(mean / deviation) < 2.5 and np.median(skewness) > 0.4)


def _feels_gravity(axes: Array) -> bool:
    """Return whether (3, samples) are alike, and make a vector with the length of gravity."""
    steps = np.abs(np.diff(axes)).mean(axis=1)
    length, means = np.linalg.norm(axes, axis=0), np.abs(axes.mean(axis=1))
    # Three electrodes that share an offset of 577 µV would make 1000 too.
    if not 0 < steps.max() < 20 * steps.min() or means.max() < 1.2 * means.min():
        return False
    return any(
        np.mean(np.abs(length / gravity - 1) < 0.05) > 0.9
        and np.median(np.abs(np.diff(length))) < 0.01 * gravity
        for gravity in _GRAVITY
    )


def _odd_tail(data: Array, rows: list[int], known: list[int]) -> list[int]:
    """Return the last of `rows`, from a sensor on, if half or more of those are unlike the EEG."""
    first = [row for row in rows if np.ptp(data[row])][:_FIRST_CHANNELS]
    if not first:
        return []
    scale = infer_unit(data[first], "")[0]
    usual = scale * spread(data[first])
    always_moves = np.median(np.diff(data[first]) == 0, axis=1).max() == 0
    sensors = set(known)
    flat: set[int] = set()
    for row in rows:
        step = scale * spread(data[row : row + 1])
        if not step:
            (sensors if 0 < data[row, 0] <= _HIGHEST_LEVEL else flat).add(row)
        elif (
            step < min(_FAINT_UV, _FAINT_SHARE * usual)
            or (step > _HUGE_UV and scale > 1)
            or (always_moves and _is_sampled_slowly(data[row]))
        ):
            sensors.add(row)
    later = sorted(row for row in {*rows, *known} if row > first[0])
    for place, row in enumerate(later):
        tail = later[place:]
        odd = [other in sensors or other in flat for other in tail]
        if row in sensors and np.mean(odd) >= 0.5 and (odd[-1] or row in known):
            return [other for other in tail if other in rows]
    return []


def _is_sampled_slowly(row: Array) -> bool:
    """Return whether a row holds each value for a while, and not only its extremes."""
    between = (row[1:] > row.min()) & (row[1:] < row.max())
    return bool(between.mean() > 0.5 and np.mean(np.diff(row)[between] == 0) > 0.6)

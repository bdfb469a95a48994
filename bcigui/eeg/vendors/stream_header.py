"""What an LSL stream says of itself and its channels in its XML header, live or in an XDF file."""

import math
import re
from dataclasses import replace
from xml.etree import ElementTree

from bcigui.eeg.channels import type_from_name
from bcigui.eeg.scalp.positions import Position
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.layouts import Announcement

_CONTROL_CHARACTER = re.compile(r"&#0*(?:[12]?\d|3[01]);|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_DERIVED = re.compile(r"fft|psd|spectr|power")


def parse_header(xml: str) -> ElementTree.Element:
    """Return the `<info>` element. liblsl passes on control characters, which XML forbids."""
    return ElementTree.fromstring(_CONTROL_CHARACTER.sub(" ", xml))


def announcement(info: ElementTree.Element) -> Announcement:
    def text(tag: str) -> str:
        return info.findtext(tag, "").strip()

    return Announcement(
        text("name"),
        text("type"),
        int(text("channel_count") or 0),
        float(text("nominal_srate") or 0),
        text("channel_format") == "string",
        text("source_id"),
    )


def instead_of_eeg(info: ElementTree.Element) -> str:
    """Return what the stream carries, if it is a known sender's and no EEG."""
    named = any(channel.name for channel in _described_channels(info))
    return "" if named else announcement(info).layout.instead_of_eeg


def declared_channels(info: ElementTree.Element) -> tuple[DeclaredChannel, ...]:
    """Return one entry for each channel.

    If the header names none, a known layout or else the stream's type says what they are.
    """
    channels, stream = _described_channels(info), announcement(info)
    if any(channel.name for channel in channels):
        return channels
    if (layout := stream.layout).n_eeg:
        others = (DeclaredChannel(name, "Misc") for name in layout.others)
        return (*[DeclaredChannel("", "EEG", "µV")] * layout.n_eeg, *others)
    kind = stream.type.casefold()
    if _DERIVED.search(kind):
        kind = "misc"
    if "eeg" in kind or not type_from_name(kind):
        return channels
    return tuple(replace(channel, type=channel.type or kind) for channel in channels)


def _described_channels(info: ElementTree.Element) -> tuple[DeclaredChannel, ...]:
    count = int(info.findtext("channel_count", "0"))
    nodes = info.findall("desc/channels/channel") or info.findall("desc/channel")
    channels = [_channel(node) for node in nodes[:count]]
    return (*channels, *[DeclaredChannel()] * (count - len(channels)))


def _channel(node: ElementTree.Element) -> DeclaredChannel:
    factor = _number(_text(node, "scalingfactor"))
    return DeclaredChannel(
        _text(node, "label") or _text(node, "name"),
        _text(node, "type"),
        _text(node, "unit") or _text(node, "units"),
        _place(_child(node, "location")),
        factor if 0 < factor < math.inf else 1.0,
    )


def _place(location: ElementTree.Element | None) -> Position | None:
    if location is None:
        return None
    x, y, z = (_number(_text(location, axis)) for axis in "xyz")
    return (x, y, z) if math.isfinite(x + y + z) and (x or y or z) else None


def _child(node: ElementTree.Element, tag: str) -> ElementTree.Element | None:
    """Senders differ in spelling: `scaling_factor` and `ScalingFactor`, `X` and `x`."""
    return next((child for child in node if child.tag.casefold().replace("_", "") == tag), None)


def _text(node: ElementTree.Element, tag: str) -> str:
    child = _child(node, tag)
    return "" if child is None else (child.text or "").strip()


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))  # C++ senders write in the system's locale
    except ValueError:
        return math.nan

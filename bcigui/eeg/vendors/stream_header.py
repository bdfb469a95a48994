"""What an LSL stream says of itself, live or in XDF, and what known senders leave unsaid."""

import math
import re
from dataclasses import dataclass, replace
from xml.etree import ElementTree

from bcigui.eeg.channels import type_from_name
from bcigui.eeg.positions import Position
from bcigui.eeg.vendors.channel_types import DeclaredChannel, declared_type

OWN_ID = "bcigui-"  # the source id of our own streams begins so
_MARKER_TYPE = re.compile("marker|event|trigger|stim|annotation", re.IGNORECASE)
_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG

# What a Unicorn sends first, over LSL and in its files.
UNICORN_SENSORS = tuple(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")

_CONTROL_CHARACTER = re.compile(r"&#0*(?:[12]?\d|3[01]);|[\x00-\x08\x0b\x0c\x0e-\x1f]")
_DERIVED = re.compile(r"fft|psd|spectr|power")


@dataclass(frozen=True)
class Layout:
    """One kind of stream, and how it must be read. The default is a stream that is as it says."""

    # It is recognised by a pattern in its lines `name=…`, `type=…`, `id=…` and `rate=…` …
    pattern: str = ""
    n_channels: tuple[int, ...] = ()  # … and, if any are given, by one of these numbers.

    # These three apply only if the stream names none of its channels.
    n_eeg: int = 0  # so many channels come first, and are EEG in µV
    others: tuple[str, ...] = ()  # the names of those that follow
    instead_of_eeg: str = ""  # what the whole stream holds, if that is no EEG

    is_markers: bool = False
    holds_codes: bool = False  # it repeats a marker while the trigger lines hold it; 0 ends it
    packet: int = 0  # samples in a packet, if its timestamps jump too far after a lost one
    id_names_device: bool = False  # another source id is another headset


_OPENBCI_GUI = r"^id=.*openbcigui"  # all of its streams may have the type EEG and the board's rate
_MUSE = r"^(?:name|id)=.*muse(?s:.*)^rate=256$"
LAYOUTS = {
    "Unicorn LSL": Layout(
        r"unicorn|^id=un-\d|^type=data\n.*\nrate=250$",
        (17,),
        n_eeg=8,
        others=(*UNICORN_SENSORS, "Battery", "Counter", "Validation"),
        id_names_device=True,
    ),
    "OpenBCI GUI, Marker": Layout(rf"{_OPENBCI_GUI}|^name=obci_", (1,), is_markers=True),
    "OpenBCI GUI, FFT": Layout(
        rf"{_OPENBCI_GUI}|^name=obci_", (125,), instead_of_eeg="the OpenBCI GUI's spectrum"
    ),
    "OpenBCI GUI, BandPower": Layout(
        _OPENBCI_GUI, (5, 6), instead_of_eeg="the OpenBCI GUI's band powers"
    ),
    "OpenBCI GUI, Accel/Aux": Layout(
        _OPENBCI_GUI, (2, 3), instead_of_eeg="the OpenBCI GUI's auxiliary inputs"
    ),
    "ANT eego, markers": Layout(r"^(?:name|id)=.*eego.*marker", (1,), holds_codes=True),
    "muselsl": Layout(_MUSE, (5,), n_eeg=4, others=("Right AUX",), packet=12, id_names_device=True),
    "muselsl, other inputs": Layout(_MUSE, packet=12, id_names_device=True),
}


@dataclass(frozen=True)
class Announcement:
    """What an LSL stream says of itself before anyone connects to it."""

    name: str
    type: str
    n_channels: int
    sfreq: float  # 0 if irregular
    is_text: bool
    source_id: str

    @property
    def layout(self) -> Layout:
        if self.source_id.startswith(OWN_ID):  # a replay, whatever name it was given
            return Layout()
        lines = f"name={self.name}\ntype={self.type}\nid={self.source_id}\nrate={self.sfreq:g}"
        fitting = (
            layout
            for layout in LAYOUTS.values()
            if self.n_channels in (layout.n_channels or [self.n_channels])
            and re.search(layout.pattern, lines, re.IGNORECASE | re.MULTILINE)
        )
        return next(fitting, Layout())

    @property
    def is_markers(self) -> bool:
        """Whether the stream carries markers rather than a sampled signal."""
        single_codes = not self.sfreq and self.n_channels == 1 and not self._says_eeg
        says_so = self.is_text or bool(_MARKER_TYPE.search(self.type))
        return says_so or single_codes or self.layout.is_markers

    @property
    def may_be_markers(self) -> bool:
        """Whether it can serve as markers. Only the values tell codes from one channel of EEG."""
        return self.is_markers or self.n_channels == 1

    @property
    def likeness_to_eeg(self) -> int:
        """2 if the stream says or is known to be EEG, 1 if it could be, and 0 if hardly."""
        if self.is_markers or self.layout.instead_of_eeg:
            return 0
        if self._says_eeg or self.layout.n_eeg:
            return 2
        return int(declared_type(self.type) is None and self.sfreq >= _SLOWEST_EEG)

    @property
    def _says_eeg(self) -> bool:
        return self.type.casefold() in ("eeg", "exg")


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
    factor = number_in(_text(node, "scalingfactor"))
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
    x, y, z = (number_in(_text(location, axis)) for axis in "xyz")
    return (x, y, z) if math.isfinite(x + y + z) and (x or y or z) else None


def _child(node: ElementTree.Element, tag: str) -> ElementTree.Element | None:
    """Senders differ in spelling: `scaling_factor` and `ScalingFactor`, `X` and `x`."""
    return next((child for child in node if child.tag.casefold().replace("_", "") == tag), None)


def _text(node: ElementTree.Element, tag: str) -> str:
    child = _child(node, tag)
    return "" if child is None else (child.text or "").strip()


def number_in(text: str) -> float:
    """Return the number in a header's field, or NaN."""
    try:
        return float(text.replace(",", "."))  # C++ senders write in the system's locale
    except ValueError:
        return math.nan

"""What is known about particular LSL senders where their streams do not say it, live or in XDF."""

import re
from dataclasses import dataclass

from bcigui.eeg.vendors.channel_types import declared_type

OWN_ID = "bcigui-"  # the source id of our own streams begins so
_MARKER_TYPE = re.compile("marker|event|trigger|stim|annotation", re.IGNORECASE)
_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG

# What a Unicorn sends first, over LSL and in its files.
UNICORN_SENSORS = tuple(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")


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

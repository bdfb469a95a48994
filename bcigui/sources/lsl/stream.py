"""An amplifier that sends over Lab Streaming Layer."""

import re

from bcigui.eeg.events import Marker
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.stream_header import declared_channels
from bcigui.errors import Notice
from bcigui.sources.amplifier import Amplifier
from bcigui.sources.header import Header
from bcigui.sources.lsl.discovery import Found, StreamDescription, find, resolve, scan
from bcigui.sources.lsl.inlet import Inlet
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.markers import MarkerReader

__all__ = ["StreamDescription", "open_stream", "scan"]

# Source ids that are drawn anew at each start: pylsl's default hash, and pairs of hex numbers.
_PASSING_ID = re.compile(r"-?\d{15,}|\(0x\w+, 0x\w+\)")


def open_stream(
    stream: StreamDescription | str,
    markers: StreamDescription | str | None = None,
    timeout: float = 5.0,
) -> Amplifier:
    """Connect to a stream of samples and, if given, one of markers.

    Each is a description from `scan`, a name, or `name@source_id`, and is awaited for `timeout`.
    """
    visible = resolve()
    samples = find(stream, visible, timeout)
    description = samples.description
    check_limits(description.name, description.n_channels, description.sfreq or 1.0)
    events = find(markers, visible, timeout, markers=True) if markers else None
    return Amplifier.over(_LslLink(samples, events))


class _LslLink:
    def __init__(self, samples: Found, markers: Found | None) -> None:
        self._inlets = [Inlet(found) for found in (markers, samples) if found]
        # Markers first: a sender may start as soon as its samples have a consumer.
        channels = [declared_channels(inlet.subscribe()) for inlet in self._inlets]
        names = [channel.name for channel in channels[0]]
        self._markers = MarkerReader(self._inlets[0], names) if markers else None
        self.header = _header(samples.description, channels[-1])
        self.now = load_pylsl().local_clock
        self.pull = self._inlets[-1].pull
        self.correction = self._inlets[-1].correction

    def markers(self, sample_offset: float | None) -> list[Marker]:
        return self._markers.read(sample_offset) if self._markers else []

    def take_notices(self) -> list[Notice]:
        notices = self._markers.notices if self._markers else None
        return [notices.popleft() for _ in range(len(notices))] if notices else []

    def close(self) -> None:
        for inlet in self._inlets:
            inlet.close()


def _header(stream: StreamDescription, channels: tuple[DeclaredChannel, ...]) -> Header:
    source_id = "" if _PASSING_ID.fullmatch(stream.source_id) else stream.source_id
    key = f"lsl:{stream.name}:{source_id}:{stream.n_channels}"
    return Header(stream.name, "lsl", key, stream.sfreq, channels)

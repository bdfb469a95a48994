"""Publishing over Lab Streaming Layer: the decoder's output, markers, and whole sources."""

import socket
import threading
from collections.abc import Sequence
from typing import Any

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.eeg.streaming import Chunk
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.stream_header import OWN_ID
from bcigui.errors import BciguiError
from bcigui.sources.lsl.inlet import buffer_seconds
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.replay import Replay
from bcigui.sources.source import Source

_TYPES = {"eeg": "EEG", "eog": "EOG", "emg": "EMG", "other": "Misc"}
_POLL = 0.05  # s between looks at the stop event
_LINGER = 1.0  # s; closing an outlet drops what its consumers have not fetched yet


def lsl_offset(source: Source) -> float:
    """Return what must be added to the times of `source` to put them on LSL's clock."""
    if source.info.kind == "lsl":
        return 0.0
    clock = load_pylsl().local_clock
    # The thread may be interrupted between two readings, so take the tightest of a few.
    readings = [(clock(), source.now(), clock()) for _ in range(5)]
    before, now, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float((before + after) / 2 - now)


class _Outlet:
    def __init__(
        self,
        name: str,
        kind: str,
        channels: Sequence[DeclaredChannel],
        rate: float,
        value_format: str,
        made_by: str = "",
    ) -> None:
        if not name.strip():
            raise BciguiError("An LSL stream needs a name. Give it one, such as bcigui.")
        pylsl = load_pylsl()
        # With an id that stays the same, consumers find the stream again after a restart.
        source_id = f"{OWN_ID}{socket.gethostname()}-{name}"
        info = pylsl.StreamInfo(name, kind, len(channels), rate, value_format, source_id)
        parent = info.desc().append_child("channels")
        for channel in channels:
            node = parent.append_child("channel")
            node.append_child_value("label", channel.name)
            node.append_child_value("type", channel.type)
            node.append_child_value("unit", channel.unit)
        if made_by:
            info.desc().append_child_value("made_by", made_by)
        try:
            self._outlet: Any = pylsl.StreamOutlet(info, 0, buffer_seconds(len(channels), rate))
        except RuntimeError as error:
            raise BciguiError(
                f'The LSL stream "{name}" could not be opened. Check that the network is up and '
                "that the firewall lets this program listen."
            ) from error

    def has_consumers(self) -> bool:
        return bool(self._outlet.have_consumers())

    def close(self) -> None:
        """Withdraw the stream. Nothing may be pushed afterwards."""
        self._outlet = None


class ControlOutlet(_Outlet):
    """The decoder's output, one channel per class. `offset` is the source's `lsl_offset`."""

    def __init__(
        self, classes: Sequence[str], rate: float, name: str = "bcigui-control", offset: float = 0.0
    ) -> None:
        channels = [DeclaredChannel(label, "Control") for label in classes]
        super().__init__(name, "Control", channels, rate, "float32")
        self._offset = offset

    def push(self, scores: Array | Sequence[float], time: float) -> None:
        self._outlet.push_sample(scores, time + self._offset)


class MarkerOutlet(_Outlet):
    """Markers as strings. `offset` is the source's `lsl_offset`."""

    def __init__(self, name: str = "bcigui-markers", offset: float = 0.0) -> None:
        super().__init__(name, "Markers", [DeclaredChannel("marker", "Markers")], 0.0, "string")
        self._offset = offset

    def push(self, marker: Marker) -> None:
        self._outlet.push_sample([marker.label], marker.time + self._offset)


class _SampleOutlet(_Outlet):
    def __init__(self, name: str, source: Source) -> None:
        channels = [
            DeclaredChannel(c.name, _TYPES[c.type], "" if c.type == "other" else "microvolts")
            for c in source.info.channels
        ]
        super().__init__(name, "EEG", channels, source.info.sfreq, "float32", source.info.made_by)

    def push(self, chunk: Chunk, offset: float) -> None:
        self._outlet.push_chunk(chunk.data.T, (chunk.times + offset).tolist())


def broadcast(
    source: Source, name: str, stop: threading.Event, wait_for_consumer: bool = False
) -> None:
    """Play `source` as the amplifier `name`, with `name-markers`, until it ends or `stop` is set.

    A replay plays from its start; with `wait_for_consumer`, once the first consumer has connected.
    """
    samples, markers = _SampleOutlet(name, source), MarkerOutlet(f"{name}-markers")
    try:
        while wait_for_consumer and not samples.has_consumers() and not stop.wait(_POLL):
            pass
        if wait_for_consumer and not markers.has_consumers():
            stop.wait(_LINGER / 2)  # it may be about to connect to the markers as well
        if isinstance(source, Replay):
            source.rewind()
        offset = lsl_offset(source)
        while not stop.is_set() and not source.finished:
            chunk = source.read(_POLL)
            for marker in chunk.markers:
                markers.push(Marker(marker.time + offset, marker.label))
            if len(chunk.times):
                samples.push(chunk, offset)
        if samples.has_consumers() or markers.has_consumers():
            stop.wait(_LINGER)
    finally:
        samples.close()
        markers.close()

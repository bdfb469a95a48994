"""An amplifier that sends over Lab Streaming Layer."""

from bcigui.eeg.events import Marker
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.stream_header import OWN_ID, declared_channels, instead_of_eeg
from bcigui.errors import BciguiError, Notice
from bcigui.sources.amplifier import Amplifier
from bcigui.sources.header import Header
from bcigui.sources.lsl.discovery import Found, StreamDescription, find, resolve, scan
from bcigui.sources.lsl.inlet import Inlet, lasting_id
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.lsl.markers import MarkerReader
from bcigui.sources.source import SourceKind

__all__ = ["StreamDescription", "open_stream", "scan"]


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
        marker_inlet = Inlet(markers, markers=True) if markers else None
        self._samples = Inlet(samples)
        # Markers first: a sender may start as soon as its samples have a consumer.
        for inlet in filter(None, (marker_inlet, self._samples)):
            inlet.subscribe()
        self.header = _header(self._samples)
        self._markers = MarkerReader(marker_inlet) if marker_inlet else None
        self.now = load_pylsl().local_clock
        self.pull = self._samples.pull
        self.correction = self._samples.correction

    def markers(self, sample_offset: float) -> list[Marker]:
        return self._markers.read(sample_offset) if self._markers else []

    def take_notices(self) -> list[Notice]:
        queues = [each.notices for each in (self._samples, self._markers) if each]
        return [queue.popleft() for queue in queues for _ in range(len(queue))]

    def close(self) -> None:
        self._samples.close()
        if self._markers:
            self._markers.close()


def _header(inlet: Inlet) -> Header:
    stream = inlet.description
    if contents := instead_of_eeg(inlet.header):
        raise BciguiError(
            f'"{stream.name}" carries {contents}, and no EEG. Choose the stream with the time '
            "series, or set the sender to send one."
        )
    key = f"lsl:{stream.name}:{lasting_id(stream)}:{stream.n_channels}"
    channels = declared_channels(inlet.header)
    stands_for: SourceKind | None = None
    if stream.source_id.startswith(OWN_ID):  # `bcigui stream`; earlier releases do not say which
        is_simulated = inlet.header.findtext("desc/made_by") == "simulator"
        stands_for = "simulator" if is_simulated else "replay"
    return Header(stream.name, "lsl", key, stream.sfreq, channels, stream.layout.packet, stands_for)

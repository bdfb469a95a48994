"""Finding Lab Streaming Layer streams."""

import time
from dataclasses import dataclass
from typing import Any

from bcigui.eeg.vendors.marker_streams import is_marker_stream
from bcigui.errors import BciguiError, listing
from bcigui.sources.lsl.liblsl import load_pylsl

WHAT_TO_CHECK = (
    "Check that the amplifier's program is running with its LSL output switched on, that both "
    "computers are on one network with no VPN between them, and that the firewall lets both "
    "programs through (UDP 16571, and TCP and UDP 16572–16604)."
)
# s for every stream to answer. liblsl asks its KnownPeers only 0.5 s after it has asked everyone.
ROUND = 1.0


@dataclass(frozen=True)
class StreamDescription:
    """A stream as it announces itself."""

    name: str
    type: str
    n_channels: int
    sfreq: float  # 0 if irregular
    is_text: bool
    source_id: str
    host: str
    uid: str  # differs between any two streams, and between two starts of one
    address: str  # finds this stream and no other: its name, or name@… if that is shared

    @property
    def is_markers(self) -> bool:
        return is_marker_stream(self.type, self.n_channels, self.sfreq, self.is_text)

    @property
    def label(self) -> str:
        """A line for a list of streams."""
        rate = f"{self.sfreq:g} Hz" if self.sfreq else "no fixed rate"
        what = "markers" if self.is_markers else f"{self.n_channels} channels, {rate}"
        return f"{self.address} ({what}, on {self.host})"


@dataclass(frozen=True)
class Found:
    """A visible stream, with what is needed to connect to it."""

    description: StreamDescription
    handle: Any  # pylsl.StreamInfo
    namesakes: frozenset[str]  # the uids of all streams with its name, its own included


def scan(timeout: float = ROUND) -> list[StreamDescription]:
    """Return the streams that answer within `timeout` seconds (1 at least), in order of name."""
    return [found.description for found in resolve(max(timeout, ROUND))]


def find(
    wanted: StreamDescription | str, visible: list[Found], timeout: float, markers: bool = False
) -> Found:
    """Return the one stream of samples, or of markers, that is `wanted`.

    A string is a name, or `name@source_id`, `name@host` or `name@uid`. If it is not among
    those `visible`, it is awaited for `timeout` seconds.
    """
    deadline = time.monotonic() + timeout
    name = wanted if isinstance(wanted, str) else wanted.address
    while True:
        if matches := _matching(visible, wanted):
            return _only(matches, name, markers)
        if time.monotonic() >= deadline:
            others = listing(f'"{found.description.address}"' for found in visible)
            seen = f"Found only {others}." if visible else "No stream is visible at all."
            raise BciguiError(f'No LSL stream "{name}" was found. {seen} {WHAT_TO_CHECK}')
        visible = resolve()


def resolve(timeout: float = ROUND) -> list[Found]:
    """Return every stream that answers, with the means to connect to it."""
    handles = {handle.uid(): handle for handle in load_pylsl().resolve_streams(timeout)}
    ordered = sorted(handles.values(), key=lambda h: (h.name(), h.source_id(), h.uid()))
    return [_describe(one, [h for h in ordered if h.name() == one.name()]) for one in ordered]


def _describe(handle: Any, namesakes: list[Any]) -> Found:
    address, source_id = handle.name(), handle.source_id()
    if len(namesakes) > 1:
        telling = source_id and [other.source_id() for other in namesakes].count(source_id) == 1
        address += f"@{source_id if telling else handle.uid()[:8]}"
    description = StreamDescription(
        handle.name(),
        handle.type(),
        handle.channel_count(),
        handle.nominal_srate(),
        handle.channel_format() == load_pylsl().cf_string,
        source_id,
        handle.hostname(),
        handle.uid(),
        address,
    )
    return Found(description, handle, frozenset(other.uid() for other in namesakes))


def _matching(visible: list[Found], wanted: StreamDescription | str) -> list[Found]:
    if isinstance(wanted, str):
        return [found for found in visible if wanted in _spellings(found.description)]
    same = [found for found in visible if found.description.uid == wanted.uid]
    return same or _matching(visible, wanted.address)  # it may have restarted since the scan


def _spellings(stream: StreamDescription) -> list[str]:
    details = (stream.source_id, stream.host, stream.uid, stream.uid[:8])
    return [stream.name, *(f"{stream.name}@{detail}" for detail in details)]


def _only(matches: list[Found], name: str, markers: bool) -> Found:
    fitting = [found for found in matches if found.description.is_markers == markers]
    if not fitting:
        has, lacks = ("samples", "markers") if markers else ("markers", "samples")
        raise BciguiError(f'The stream "{name}" carries {has}. Choose one that carries {lacks}.')
    if len(fitting) > 1:
        choices = listing(found.description.label for found in fitting)
        raise BciguiError(
            f'{len(fitting)} streams are called "{name}". Choose one as name@source_id: {choices}.'
        )
    return fitting[0]

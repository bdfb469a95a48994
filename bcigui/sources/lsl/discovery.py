"""Finding Lab Streaming Layer streams."""

import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bcigui.eeg.vendors.stream_header import Announcement
from bcigui.errors import BciguiError, listing
from bcigui.sources.lsl.liblsl import load_pylsl

WHAT_TO_CHECK = (
    "Check that the amplifier's program is running with its LSL output switched on, that both "
    "computers are on one network with no VPN between them, and that the firewall lets both "
    "programs through (UDP 16571, and TCP and UDP 16572–16604)."
)
if sys.platform == "darwin":
    WHAT_TO_CHECK += (
        " In System Settings, under Privacy & Security, also allow Local Network for the program "
        "that starts bcigui, such as Terminal."
    )
# s for every stream to answer. liblsl asks its KnownPeers only 0.5 s after it has asked everyone.
ROUND = 1.0
_FORMATS = ("unknown", "float32", "double64", "string", "int32", "int16", "int8", "int64")


@dataclass(frozen=True)
class StreamDescription(Announcement):
    """A stream as it announces itself, and where it is."""

    value_format: str
    host: str
    uid: str  # differs between any two streams, and between two starts of one
    address: str  # finds this stream and no other: its name, or name@… if that is shared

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

    A string is a name, or `name@source_id`, `name@host`, `name@type` or `name@uid`. If it is not
    among those `visible`, it is awaited for `timeout` seconds.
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
    found = []
    for handle in ordered:
        namesakes = [other for other in ordered if other.name() == handle.name()]
        uids = frozenset(other.uid() for other in namesakes)
        found.append(Found(describe(handle, namesakes), handle, uids))
    return found


def describe(handle: Any, namesakes: Sequence[Any] = ()) -> StreamDescription:
    """Describe a `pylsl.StreamInfo`. Its address tells it from its `namesakes`."""
    address = handle.name()
    if others := [_details(other) for other in namesakes if other is not handle]:
        telling = (d for d in _details(handle) if d and not any(d in other for other in others))
        address += f"@{next(telling, handle.uid())}"
    return StreamDescription(
        handle.name(),
        handle.type(),
        handle.channel_count(),
        handle.nominal_srate(),
        handle.channel_format() == load_pylsl().cf_string,
        handle.source_id(),
        _FORMATS[handle.channel_format()],
        handle.hostname(),
        handle.uid(),
        address,
    )


def _details(handle: Any) -> list[str]:
    """Return what may follow the @ in an address, the most lasting first."""
    return [handle.source_id(), handle.hostname(), handle.type(), handle.uid()[:8], handle.uid()]


def _matching(visible: list[Found], wanted: StreamDescription | str) -> list[Found]:
    if isinstance(wanted, str):
        return [found for found in visible if wanted in _spellings(found.handle)]
    same = [found for found in visible if found.description.uid == wanted.uid]
    # It may have restarted since the scan, but not on another computer.
    namesakes = _matching(visible, wanted.address)
    return same or [found for found in namesakes if found.description.host == wanted.host]


def _spellings(handle: Any) -> list[str]:
    return [handle.name(), *(f"{handle.name()}@{detail}" for detail in _details(handle))]


def _only(matches: list[Found], name: str, markers: bool) -> Found:
    """Of several streams with one name, such as a headset's EEG and its motion, take the EEG."""
    if markers:
        fitting = [found for found in matches if found.description.is_markers]
        fitting = fitting or [found for found in matches if found.description.may_be_markers]
    else:
        fitting = [found for found in matches if not found.description.is_markers]
        best = max((found.description.likeness_to_eeg for found in fitting), default=0)
        fitting = [found for found in fitting if found.description.likeness_to_eeg == best]
    if not fitting:
        has, lacks = ("samples", "markers") if markers else ("markers", "samples")
        raise BciguiError(f'The stream "{name}" carries {has}. Choose one that carries {lacks}.')
    if len(fitting) > 1:
        choices = listing(found.description.label for found in fitting)
        raise BciguiError(
            f'{len(fitting)} streams are called "{name}". Choose one as name@source_id: {choices}.'
        )
    return fitting[0]

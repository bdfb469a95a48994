"""One subscription to an LSL stream, which survives a restart of its sender."""

import re
import socket
import time
from collections import deque
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import unique_names
from bcigui.eeg.vendors.stream_header import declared_channels, parse_header
from bcigui.errors import BciguiError, Notice, listing
from bcigui.sources.lsl.discovery import ROUND, WHAT_TO_CHECK, Found, StreamDescription, describe
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.source import MARKERS_STOPPED, STREAM_CHANGED

_BUFFER_VALUES = 2**24  # 64 MB as float32: 32 s at 256 channels and 2048 Hz
_MOST_SAMPLES = 1024  # in one pull
_CONNECT_TIMEOUT, _RECONNECT_TIMEOUT = 5.0, 2.0  # s
_QUIET = 1.0  # s without samples before a restarted sender is looked for
_FORGET = 2.0  # s without an answer before a stream counts as gone
_UPKEEP = 0.5  # s between checks of the clock correction and for a restarted sender
_OVERLAP = 0.25  # s for which a restarting sender may have its old and its new stream open

_RAN_BESIDE = "was already running beside it"

# Source ids that are drawn anew at each start: pylsl's default hash, and pairs of hex numbers.
_PASSING_ID = re.compile(r"-?\d{15,}|\(0x\w+, 0x\w+\)")


def buffer_seconds(n_channels: int, sfreq: float) -> int:
    """Return how much liblsl may queue for a reader that falls behind."""
    return int(np.clip(_BUFFER_VALUES / (n_channels * (sfreq or 100)), 2, 360))


class Inlet:
    """Reads one stream, from one thread.

    liblsl's own recovery is switched off. It would go on with any stream of the same name, type,
    size and source id, also from another computer, at another rate or with other channels. This
    class follows a restarted sender only once it finds no difference, and otherwise stays
    silent and says why in `notices`.
    """

    def __init__(self, found: Found, markers: bool = False) -> None:
        self.description, self._is_markers = found.description, markers
        self.notices: deque[Notice] = deque()
        self._pylsl = load_pylsl()
        self._failures = (self._pylsl.util.TimeoutError, self._pylsl.util.LostError)
        self._elders = found.namesakes  # they ran beside this stream, so none is its restart
        self._refused: set[str] = set()  # uids
        self._correction = 0.0
        self._resolver: Any = None  # only in a silence: it keeps querying the whole network
        self._searching_since = 0.0
        self._first = found.handle
        self._inlet: Any = None
        self._lost = False  # whether the connection has ended

    def subscribe(self) -> None:
        """Start the samples flowing, and fetch the stream's XML `header`."""
        try:
            inlet, self.header = self._open(self._first, _CONNECT_TIMEOUT)
        except self._failures as error:
            raise BciguiError(
                f'"{self.description.name}" is visible, but takes no connection. {WHAT_TO_CHECK}'
            ) from error
        self._use(inlet, self._first)

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return the new values (samples, channels) and their stamps, as `Link.pull` does."""
        # The first sample is taken alone: once the sender has gone, liblsl hands out no more.
        values, stamps = self._pull(timeout, 1)
        if not len(stamps):
            if self._lost:
                time.sleep(timeout)
            self._upkeep()
            return values, stamps
        self._heard = self._pylsl.local_clock()
        parts = [(values, stamps)]
        while len(parts) == 1 or len(parts[-1][1]) == _MOST_SAMPLES:
            parts.append(self._pull(0.0, _MOST_SAMPLES))
        values, stamps = (np.concatenate(part) for part in zip(*parts, strict=True))
        return values, stamps

    def correction(self, timeout: float = 0.0) -> float:
        """Return the latest known offset from the sender's machine's clock to this one's."""
        if timeout:
            self._update_correction(timeout)
        self._upkeep()
        return self._correction

    def close(self) -> None:
        # pylsl disconnects when it is let go.
        self._inlet = self._resolver = None

    def _pull(self, timeout: float, most: int) -> tuple[Array, Array]:
        if not self._lost:
            try:
                values, stamps = self._inlet.pull_chunk(timeout, most)
                return values, stamps
            except self._pylsl.util.LostError:
                self._lost, self._resolver = True, None
        return np.empty((0, self.description.n_channels), self._inlet.np_dtype), np.empty(0)

    def _open(self, handle: Any, timeout: float) -> tuple[Any, ElementTree.Element]:
        """Return an open pylsl inlet, and the stream's XML header."""
        seconds = buffer_seconds(handle.channel_count(), handle.nominal_srate())
        inlet = self._pylsl.StreamInlet(handle, max_buflen=seconds, recover=False, as_numpy=True)
        info = inlet.info(timeout)
        inlet.open_stream(timeout)
        try:
            return inlet, parse_header(info.as_xml())
        except UnicodeDecodeError as error:  # such as a "µV" in Windows' code page
            return inlet, parse_header(error.object.decode("latin-1"))

    def _use(self, inlet: Any, handle: Any) -> None:
        self._inlet, self._uid, self._lost = inlet, handle.uid(), False
        self._heard = self._kept_up = self._pylsl.local_clock()
        self._resolver = None
        self._refused.clear()
        self._update_correction(0.0)  # starts the measurement

    def _upkeep(self) -> None:
        now = self._pylsl.local_clock()
        if now - self._kept_up > _UPKEEP or self._lost:
            self._kept_up = now
            self._search(now)
            self._update_correction(0.0)

    def _update_correction(self, timeout: float) -> None:
        try:
            measured = self._inlet.time_correction(timeout)
        except self._failures:
            return  # the last one stands
        # One machine has one clock, and measuring it against itself would only add noise.
        same_host = self.description.host == socket.gethostname()
        self._correction = 0.0 if same_host and abs(measured) < 0.05 else measured

    def _search(self, now: float) -> None:
        if now - self._heard < _QUIET and not self._lost:
            self._resolver = None
        elif self._resolver is None:
            self._resolver = self._pylsl.ContinuousResolver(forget_after=_FORGET)
            self._searching_since = now
        elif self._lost or now - self._searching_since > ROUND:
            visible = {handle.uid(): handle for handle in self._resolver.results()}
            if self._uid not in visible:
                self._follow_restart(list(visible.values()))
            elif self._lost:  # only the connection broke
                self._try(visible[self._uid])

    def _follow_restart(self, visible: list[Any]) -> None:
        ours = self.description
        untried = [h for h in visible if h.name() == ours.name and h.uid() not in self._refused]
        for handle in sorted(untried, key=lambda handle: handle.source_id() != ours.source_id):
            other = describe(handle)
            if other.type != ours.type and other.n_channels != ours.n_channels:
                continue  # a device's other signal, such as its accelerometer
            if differences := _announced_differences(ours, other):
                self._refuse(handle, differences)
            elif other.uid in self._elders:
                self._refuse(handle, [_RAN_BESIDE])
            elif self._try(handle):
                return

    def _try(self, handle: Any) -> bool:
        """Go on with this stream if its header and its age show that it is ours."""
        try:
            inlet, header = self._open(handle, _RECONNECT_TIMEOUT)
            correction = 0.0
            if self.description.host != socket.gethostname():  # it may have been rebooted
                correction = inlet.time_correction(_RECONNECT_TIMEOUT)
        except self._failures:
            return False  # it is tried again for as long as it is visible
        differences = _header_differences(self.header, header)
        if handle.uid() != self._uid and handle.created_at() + correction < self._heard - _OVERLAP:
            differences.append(_RAN_BESIDE)
        if differences:
            self._refuse(handle, differences)
            return False
        if notice := _new_id_notice(self.description, describe(handle)):
            self.notices.append(notice)
        self._correction = correction
        self._use(inlet, handle)
        return True

    def _refuse(self, handle: Any, differences: list[str]) -> None:
        self._refused.add(handle.uid())
        message = (
            f'"{self.description.name}" stopped. Another stream of that name is not used, because '
            f"it {listing(differences)}. Start the sender as it was, or connect again."
        )
        notice = Notice(MARKERS_STOPPED if self._is_markers else STREAM_CHANGED, message)
        self.notices.append(notice)


def lasting_id(stream: StreamDescription) -> str:
    """Return the stream's source id, or "" if its sender draws a new one at each start."""
    return "" if _PASSING_ID.fullmatch(stream.source_id) else stream.source_id


def _announced_differences(ours: StreamDescription, other: StreamDescription) -> list[str]:
    """Return phrases for what differs, such as "sends 500 Hz instead of 250 Hz"."""
    if other.host != ours.host:
        return [f'is on the computer "{other.host}" instead of "{ours.host}"']
    facts = [
        ("sends {:g} Hz instead of {:g} Hz", other.sfreq, ours.sfreq),
        ("has {} channels instead of {}", other.n_channels, ours.n_channels),
        ('has the type "{}" instead of "{}"', other.type, ours.type),
        ("sends {} values instead of {}", other.value_format, ours.value_format),
    ]
    if ours.layout.id_names_device:
        facts.append(('is the device "{}" instead of "{}"', lasting_id(other), lasting_id(ours)))
    return [phrase.format(new, old) for phrase, new, old in facts if new != old]


def _header_differences(ours: ElementTree.Element, other: ElementTree.Element) -> list[str]:
    """Return such phrases for the XML headers of two streams with as many channels."""
    before, after = declared_channels(ours), declared_channels(other)
    old_names, new_names = (unique_names(c.name for c in each) for each in (before, after))
    differences = []
    if rows := [row for row, name in enumerate(old_names) if name != new_names[row]]:
        new, old = (listing(names[row] for row in rows) for names in (new_names, old_names))
        differences.append(f"has {new} in place of {old}")
    elif changed := [name for name, a, b in zip(old_names, before, after, strict=True) if a != b]:
        differences.append(f"gives {listing(changed)} another unit, scale, type or position")
    old, new = (each.findtext("desc/acquisition/serial_number", "") for each in (ours, other))
    if old != new:
        differences.append(f'has the serial number "{new}" instead of "{old}"')
    return differences


def _new_id_notice(ours: StreamDescription, other: StreamDescription) -> Notice | None:
    """Return a warning if all that differs is the source id, which many senders make up."""
    message = (
        f'"{ours.name}" came back with the source id "{other.source_id}" instead of '
        f'"{ours.source_id}", and is otherwise the same. Check that it is the same amplifier.'
    )
    return Notice("source_id_changed", message) if lasting_id(other) != lasting_id(ours) else None

"""One subscription to an LSL stream, which survives a restart of its sender."""

import contextlib
import socket
import time
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.vendors.stream_header import parse_header
from bcigui.errors import BciguiError
from bcigui.sources.lsl.discovery import ROUND, WHAT_TO_CHECK, Found
from bcigui.sources.lsl.liblsl import load_pylsl

_BUFFER_VALUES = 2**24  # 64 MB as float32: 32 s at 256 channels and 2048 Hz
_MOST_SAMPLES = 1024  # in one pull
_CONNECT_TIMEOUT = 5.0  # s
_QUIET = 1.0  # s without samples before a restarted sender is looked for
_FORGET = 2.0  # s without an answer before a stream counts as gone
_UPKEEP = 0.5  # s between checks of the clock correction and for a restarted sender


def buffer_seconds(n_channels: int, sfreq: float) -> int:
    """Return how much liblsl may queue for a reader that falls behind."""
    return int(np.clip(_BUFFER_VALUES / (n_channels * (sfreq or 100)), 2, 360))


class Inlet:
    """Reads one stream.

    liblsl reconnects to a restarted sender only if its source id is unchanged. This class also
    follows one that comes back with a new id.
    """

    def __init__(self, found: Found) -> None:
        self.description = found.description
        self._pylsl = load_pylsl()
        self._failures = (self._pylsl.util.TimeoutError, self._pylsl.util.LostError)
        self._known_uids = found.namesakes  # none of these is a restarted sender
        self._correction = 0.0
        self._inlet: Any = None
        self._resolver: Any = None  # only in a silence: it keeps querying the whole network
        self._searching_since = 0.0
        self._attach(found.handle)

    def subscribe(self) -> ElementTree.Element:
        """Start the samples flowing, and return the stream's XML header."""
        try:
            info = self._inlet.info(_CONNECT_TIMEOUT)
            self._inlet.open_stream(_CONNECT_TIMEOUT)
        except self._failures as error:
            raise BciguiError(
                f'"{self.description.name}" is visible, but takes no connection. {WHAT_TO_CHECK}'
            ) from error
        self._update_correction(0.0)  # starts the measurement
        try:
            return parse_header(info.as_xml())
        except UnicodeDecodeError as error:  # such as a "µV" in Windows' code page
            return parse_header(error.object.decode("latin-1"))

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return the new values (samples, channels) and their stamps, as `Link.pull` does."""
        try:
            values, stamps = self._inlet.pull_chunk(timeout, _MOST_SAMPLES, min_samples=1)
        except self._pylsl.util.LostError:
            time.sleep(timeout)
            values, stamps = np.empty((0, self.description.n_channels)), np.empty(0)
        if len(stamps) == _MOST_SAMPLES and (queued := self._inlet.samples_available()):
            more_values, more_stamps = self._inlet.pull_chunk(0.0, queued)
            values, stamps = np.vstack([values, more_values]), np.hstack([stamps, more_stamps])
        if len(stamps):
            self._heard = time.monotonic()
        else:
            self._upkeep()
        return values, stamps

    def has_samples(self) -> bool:
        self._upkeep()
        return bool(self._inlet.samples_available())

    def correction(self, timeout: float = 0.0) -> float:
        """Return the latest known offset from the sender's machine's clock to this one's."""
        if timeout:
            self._update_correction(timeout)
        self._upkeep()
        return self._correction

    def close(self) -> None:
        # pylsl disconnects when it is let go.
        self._inlet = self._resolver = None

    def _attach(self, handle: Any) -> None:
        seconds = buffer_seconds(handle.channel_count(), handle.nominal_srate())
        self._inlet = self._pylsl.StreamInlet(handle, max_buflen=seconds, as_numpy=True)
        self._uid, self._source_id = handle.uid(), handle.source_id()
        self._format = handle.channel_format()
        self._same_host = handle.hostname() == socket.gethostname()
        self._heard = self._kept_up = time.monotonic()

    def _upkeep(self) -> None:
        now = time.monotonic()
        if now - self._kept_up > _UPKEEP:
            self._kept_up = now
            self._search(now)
            self._update_correction(0.0)

    def _update_correction(self, timeout: float) -> None:
        try:
            measured = self._inlet.time_correction(timeout)
        except self._failures:
            return  # the last one stands
        # One machine has one clock, and measuring it against itself would only add noise.
        self._correction = 0.0 if self._same_host and abs(measured) < 0.05 else measured

    def _search(self, now: float) -> None:
        if now - self._heard < _QUIET:
            self._resolver = None
        elif self._resolver is None:
            self._resolver = self._pylsl.ContinuousResolver(forget_after=_FORGET)
            self._searching_since = now
        elif now - self._searching_since > ROUND:
            self._follow_restart()

    def _follow_restart(self) -> None:
        visible = {h.uid(): h for h in self._resolver.results() if self._looks_alike(h)}
        newcomers = [handle for uid, handle in visible.items() if uid not in self._known_uids]
        if self._uid in visible or not newcomers:
            return
        recovered = [h for h in newcomers if self._source_id and h.source_id() == self._source_id]
        successor = (recovered or newcomers)[0]
        self._uid = successor.uid()
        if not recovered:
            self._attach(successor)
            with contextlib.suppress(*self._failures):
                self._inlet.open_stream(0.0)  # liblsl goes on connecting in the background

    def _looks_alike(self, handle: Any) -> bool:
        ours = self.description
        return handle.name() == ours.name and (
            (handle.hostname(), handle.channel_count(), handle.nominal_srate())
            == (ours.host, ours.n_channels, ours.sfreq)
            and handle.channel_format() == self._format
        )

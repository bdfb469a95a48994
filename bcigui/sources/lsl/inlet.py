"""One subscription to an LSL stream, which outlives a restart of its sender."""

import contextlib
import functools
import socket
import time
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError
from bcigui.sources.lsl.discovery import ROUND, WHAT_TO_CHECK, Found
from bcigui.sources.lsl.liblsl import MOST_SAMPLES, Puller, load_pylsl, waiting_samples

_BUFFER_VALUES = 2**24  # 64 MB as float32: 32 s at 256 channels and 2048 Hz
_CONNECT_TIMEOUT = 5.0  # s
_QUIET = 1.0  # s without samples before a successor is looked for
_FORGET = 2.0  # s without an answer before a stream counts as gone
_UPKEEP = 0.5  # s between looks at the clock correction and for a successor


def buffer_seconds(n_channels: int, sfreq: float) -> int:
    """Return how much liblsl may queue for a reader that falls behind."""
    return int(np.clip(_BUFFER_VALUES / (n_channels * (sfreq or 100)), 2, 360))


class Inlet:
    """liblsl finds a restarted sender only if it has kept its source id; this finds the others."""

    def __init__(self, found: Found) -> None:
        self.description = found.description
        self._pylsl = load_pylsl()
        self._failures = (self._pylsl.util.TimeoutError, self._pylsl.util.LostError)
        self._bystanders = found.namesakes
        self._correction = 0.0
        self._inlet: Any = None
        self._waiting: Any = None
        self._fetch: Any = None
        self._resolver: Any = None  # only in a silence: it keeps querying the whole network
        self._searching_since = 0.0
        self._attach(found.handle)

    def subscribe(self) -> Any:
        """Start the samples flowing, and return the full pylsl.StreamInfo."""
        try:
            info = self._inlet.info(_CONNECT_TIMEOUT)
            self._inlet.open_stream(_CONNECT_TIMEOUT)
        except self._failures as error:
            raise BciguiError(
                f'"{self.description.name}" is visible, but takes no connection. {WHAT_TO_CHECK}'
            ) from error
        self._update_correction(0.0)  # starts the measurement
        return info

    def pull(self, timeout: float) -> tuple[Array, Array]:
        """Return the new values (samples, channels) and their stamps, as `Link.pull` does."""
        values, stamps = self._pull(timeout)
        if not len(stamps):
            self._upkeep()
            return values, stamps
        self._heard = time.monotonic()
        if len(stamps) < MOST_SAMPLES:
            return values, stamps
        pulls = [(values.copy(), stamps)]
        while len(stamps) == MOST_SAMPLES:
            values, stamps = self._pull(0.0)
            pulls.append((values.copy(), stamps))
        values, stamps = (np.concatenate(part) for part in zip(*pulls, strict=True))
        return values, stamps

    def has_samples(self) -> bool:
        """Much cheaper than an empty pull."""
        self._upkeep()
        return bool(self._waiting())

    def correction(self, timeout: float = 0.0) -> float:
        """Return the latest known offset from the sender's machine's clock to this one's."""
        if timeout:
            self._update_correction(timeout)
        self._upkeep()
        return self._correction

    def close(self) -> None:
        # pylsl disconnects when it is let go.
        self._inlet = self._resolver = self._waiting = self._fetch = None

    def _attach(self, handle: Any) -> None:
        seconds = buffer_seconds(handle.channel_count(), handle.nominal_srate())
        self._inlet = self._pylsl.StreamInlet(handle, max_buflen=seconds, as_numpy=True)
        self._waiting = waiting_samples(self._inlet)
        self._fetch = (
            functools.partial(self._inlet.pull_chunk, max_samples=MOST_SAMPLES, min_samples=1)
            if self.description.is_text
            else Puller(self._inlet)
        )
        self._uid, self._source_id = handle.uid(), handle.source_id()
        self._format = handle.channel_format()
        self._same_host = handle.hostname() == socket.gethostname()
        self._heard = self._kept_up = time.monotonic()

    def _pull(self, timeout: float) -> tuple[Array, Array]:
        try:
            return self._fetch(timeout)
        except self._pylsl.util.LostError:
            time.sleep(timeout)
            return np.empty((0, self.description.n_channels), self._inlet.np_dtype), np.empty(0)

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
        newcomers = [handle for uid, handle in visible.items() if uid not in self._bystanders]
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

"""The thread that reads a source and hands its samples on, and whether they keep coming."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from bcigui.eeg.events import Marker
from bcigui.eeg.streaming import Chunk, RingBuffer
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.session.amplifier.electrodes import ElectrodeWatch
from bcigui.session.models.live_decoder import LiveDecoder
from bcigui.session.runs.writer import Writer
from bcigui.sources.replay import Replay
from bcigui.sources.source import Source

_RATE_SECONDS = 10.0
_STALE = 0.2  # s without samples after which an output no longer describes the present
_SILENT = (0.9, 1.8)  # s without samples before the alarm; longer for a sender that bursts
_RING_SECONDS = 30.0
_RING_VALUES = 2**25  # 128 MB; a stream that is very wide and fast gets fewer seconds
_POLL = 0.05  # s


class StreamHealth:
    """One thread calls `note_chunk`; any may ask. Times are on the source's clock."""

    def __init__(self, now: float) -> None:
        self._last_arrival = now
        self.rate: float | None = None  # Hz, from the timestamps of the last seconds
        self._usual_wait = _SILENT[1] / 3  # the longest usual wait between two chunks
        self._count = 0
        self._counts: deque[tuple[float, int]] = deque()  # (time of the newest sample, count)

    def note_chunk(self, now: float, n_samples: int, newest: float) -> None:
        wait, self._last_arrival = now - self._last_arrival, now
        if wait > _SILENT[1]:
            self._counts.clear()
        else:
            self._usual_wait = max(wait, self._usual_wait * (1 - wait / 2))
        self._count += n_samples
        counts = self._counts
        if not counts or newest - counts[-1][0] >= 0.5:
            counts.append((newest, self._count))
            while newest - counts[0][0] > _RATE_SECONDS:
                counts.popleft()
            if len(counts) > 2:
                self.rate = (self._count - counts[0][1]) / (newest - counts[0][0])

    def stale(self, now: float) -> bool:
        return now - self._last_arrival > max(_STALE, 1.5 * self._usual_wait)

    def silent(self, now: float) -> bool:
        return now - self._last_arrival > min(max(_SILENT[0], 3 * self._usual_wait), _SILENT[1])


@dataclass(frozen=True)
class Consumers:
    """Who gets the samples. Consumers that are set together start on the same sample."""

    writer: Writer | None = None
    analysis: LiveDecoder | ElectrodeWatch | None = None


class Acquisition:
    """Reads a source. The decoder runs on this thread too, since a step takes so little time.

    Call `start`, or, where the source's clock is advanced by hand, `pump` after each advance.
    """

    def __init__(self, source: Source) -> None:
        info = source.info
        n_channels = len(info.channels)
        self.source = source
        capacity = min(round(_RING_SECONDS * info.sfreq), _RING_VALUES // n_channels)
        self.ring = RingBuffer(n_channels, capacity)
        self.health = StreamHealth(source.now())
        self.markers: deque[Marker] = deque(maxlen=1000)  # the source's, for whoever takes them
        self.failures: deque[str] = deque(maxlen=10)
        self.consumers = Consumers()
        self.closed = False
        self._listener: Callable[[Chunk], object] | None = None
        self._lock = threading.Lock()  # held while a chunk is handed on
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._after_rewind: Consumers | None = None

    def start(self) -> None:
        self._thread.start()

    def set_consumers(self, consumers: Consumers, rewind: bool = False) -> None:
        """Change the consumers between two chunks. With `rewind`, a replay starts again."""
        with self._lock:
            waits = rewind and isinstance(self.source, Replay)
            self.consumers, self._after_rewind = (
                (Consumers(), consumers) if waits else (consumers, None)
            )
            if waits:
                self.markers.clear()

    def set_listener(self, listener: Callable[[Chunk], object] | None) -> None:
        """Have each chunk shown to the amplifier check too, whoever the consumers are."""
        with self._lock:
            self._listener = listener

    @property
    def at_end(self) -> bool:
        """Whether a replay has reached its end during a run."""
        return self.source.finished and self.consumers.writer is not None

    def pump(self, timeout: float = 0.0) -> None:
        """Read once and hand the samples on."""
        if isinstance(self.source, Replay):
            self._rewind_if_due(self.source)
        chunk = self.source.read(timeout)
        if len(chunk.times) or chunk.markers:
            self._hand_on(chunk)

    def close(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()
        with self._lock:
            self.source.close()
            self.closed = True

    def _rewind_if_due(self, replay: Replay) -> None:
        """Outside a run, a replay goes round and round."""
        with self._lock:
            if self._after_rewind or (replay.finished and not self.consumers.writer):
                replay.rewind()
                self.consumers, self._after_rewind = self._after_rewind or self.consumers, None

    def _hand_on(self, chunk: Chunk) -> None:
        with self._lock:
            if self.consumers.writer:  # first, so that no fault of the decoder can cost a sample
                self.consumers.writer.put(chunk)
            if self.consumers.analysis and len(chunk.times):
                self.consumers.analysis.push(chunk)
            if self._listener:
                self._listener(chunk)
            if not self._after_rewind:
                self.markers.extend(chunk.markers)
        if len(chunk.times):
            self.ring.write(chunk.data, chunk.times)
            self.health.note_chunk(self.source.now(), len(chunk.times), float(chunk.times[-1]))

    def _run(self) -> None:
        failing = False
        while not self._stop.is_set():
            try:
                self.pump(_POLL)
                failing = False
            except Exception as error:  # a device may come back, so keep trying
                if not failing:
                    self._report(f'"{self.source.info.name}" cannot be read', error)
                failing = True
                self._stop.wait(10 * _POLL)

    def _report(self, what: str, error: Exception) -> None:
        log_exception(what, error)
        self.failures.append(f"{what}: {error if isinstance(error, BciguiError) else repr(error)}")

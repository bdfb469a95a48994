"""The thread that reads a source and hands its samples on."""

import threading
from collections import deque
from dataclasses import dataclass, replace

from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import Marker
from bcigui.eeg.ring import RingBuffer
from bcigui.errors import BciguiError
from bcigui.log import log_exception
from bcigui.session.threads.live_decoder import LiveDecoder
from bcigui.session.threads.stream_health import StreamHealth
from bcigui.session.threads.writer import Writer
from bcigui.sources.replay import Replay
from bcigui.sources.source import Source

_RING_SECONDS = 30.0
_RING_VALUES = 2**25  # 128 MB; a stream that is very wide and fast gets fewer seconds
_POLL = 0.05  # s


@dataclass(frozen=True)
class Taps:
    """Who gets the samples. Taps that are set together start on the same sample."""

    inference: LiveDecoder | None = None
    writer: Writer | None = None


class Acquisition:
    """Owns a source. Decoding runs on its thread, since a step takes less time than a hand-over.

    Call `start`, or, where the source's clock is advanced by hand, `pump` after each advance.
    """

    def __init__(self, source: Source) -> None:
        info = source.info
        n_channels = len(info.channels)
        self.source = source
        capacity = min(round(_RING_SECONDS * info.sfreq), _RING_VALUES // n_channels)
        self.ring = RingBuffer(n_channels, capacity)
        self.pulse = StreamHealth(source.now())
        self.markers: deque[Marker] = deque(maxlen=1000)  # the source's, for whoever takes them
        self.failures: deque[str] = deque(maxlen=10)
        self.taps = Taps()
        self._lock = threading.Lock()  # held while a chunk is handed on
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="acquisition", daemon=True)
        self._after_rewind: Taps | None = None

    def start(self) -> None:
        self._thread.start()

    def set_taps(self, taps: Taps, rewind: bool = False) -> None:
        """Change the taps between two chunks. With `rewind` they get a replay from its start."""
        with self._lock:
            waits = rewind and isinstance(self.source, Replay)
            self.taps, self._after_rewind = (Taps(), taps) if waits else (taps, None)
            if waits:
                self.markers.clear()

    @property
    def at_end(self) -> bool:
        """Whether a replay has played to its end into the present taps."""
        return self.source.finished and self.taps.writer is not None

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
        self.source.close()

    def _rewind_if_due(self, replay: Replay) -> None:
        """Outside a run, a replay goes round and round."""
        with self._lock:
            if self._after_rewind or (replay.finished and not self.taps.writer):
                replay.rewind()
                self.taps, self._after_rewind = self._after_rewind or self.taps, None

    def _hand_on(self, chunk: Chunk) -> None:
        with self._lock:
            taps = self.taps
            if taps.inference and len(chunk.times):
                self._decode(taps.inference, chunk)
            if taps.writer:
                taps.writer.put(chunk)
            if not self._after_rewind:
                self.markers.extend(chunk.markers)
        if len(chunk.times):
            self.ring.write(chunk.data, chunk.times)
            self.pulse.beat(self.source.now(), len(chunk.times), float(chunk.times[-1]))

    def _decode(self, inference: LiveDecoder, chunk: Chunk) -> None:
        try:
            inference.push(chunk)
        except Exception as error:  # whatever the decoder does, the recording goes on
            self.taps = replace(self.taps, inference=None)
            self._report("The decoder has stopped", error)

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

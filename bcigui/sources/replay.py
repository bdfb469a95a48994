"""A recording, played as if an amplifier were sending it."""

import sys
from collections import deque

from bcigui.eeg.events import Marker
from bcigui.eeg.recording import Recording
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.sources.source import Source, SourceInfo
from bcigui.sources.timing.clock import Clock, Pacer, RealClock


class Replay(Source):
    """Plays from the moment it is made. A marker comes in the chunk that holds its sample."""

    def __init__(self, recording: Recording, clock: Clock | None = None) -> None:
        name = recording.name
        if recording.epoching:
            raise BciguiError(
                f'"{name}" holds cut-out epochs, which cannot be played as a stream. Replay the '
                "continuous recording, or use this file for training."
            )
        if not recording.n_samples:
            raise BciguiError(f'"{name}" holds no samples. Choose another recording.')
        info = SourceInfo(
            name,
            "replay",
            recording.sfreq,
            recording.channels,
            key=f"replay:{name}:{len(recording.channels)}",
            notices=recording.warnings,
        )
        super().__init__(info)
        self.recording = recording
        self._clock = clock or RealClock()
        self.rewind()

    def rewind(self) -> None:
        """Play from the first sample, starting now. Not while another thread reads."""
        self._events = deque(self.recording.events)
        self._pacer = Pacer(self._clock, self.info.sfreq)
        self._delivered = 0

    @property
    def finished(self) -> bool:
        return self._delivered == self.recording.n_samples

    def now(self) -> float:
        return self._clock.now()

    def read(self, timeout: float) -> Chunk:
        first = self._delivered
        # Past the end nothing comes, so the whole timeout passes and a reader does not spin.
        awaited = sys.maxsize if self.finished else first
        stop = min(self._pacer.wait(awaited, timeout), self.recording.n_samples)
        self._delivered = stop
        data = self._microvolts(self.recording.data[:, first:stop])
        return Chunk(data, self._pacer.times(first, stop), self._take_markers())

    def _take_markers(self) -> tuple[Marker, ...]:
        markers = []
        while self._events and (self._events[0].sample < self._delivered or self.finished):
            event = self._events.popleft()
            time = self._pacer.time_of(event.sample)
            markers.append(Marker(time, event.label, event.duration, event.details))
        return tuple(markers)

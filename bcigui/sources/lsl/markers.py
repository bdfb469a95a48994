"""An LSL marker stream, put on the clock of the samples."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.eeg.vendors.marker_streams import MarkerDecoder
from bcigui.errors import Notice
from bcigui.sources.lsl.inlet import Inlet
from bcigui.sources.lsl.liblsl import load_pylsl

# How far from its arrival a marker may lie, in seconds, for its clock to be recognised. Two
# clocks that each start at zero are easily close by chance, so that test is the stricter.
_NEAR_ON_LSL_CLOCK, _NEAR_ON_SAMPLE_CLOCK = 30.0, 2.0


class MarkerReader:
    """Reads markers that are stamped by LSL's clock, by the amplifier's own, or by a third."""

    def __init__(self, inlet: Inlet, names: Sequence[str]) -> None:
        """`names` are the channels of the marker stream."""
        self.notices: deque[Notice] = deque()
        self._inlet = inlet
        self._now = load_pylsl().local_clock
        self._polled = self._now()
        self._waiting: list[tuple[Marker, float, float]] = []  # each arrived between two times
        self._warned = False
        self._decoder = MarkerDecoder(inlet.description.type, names, inlet.description.sfreq)

    def read(self, sample_offset: float | None) -> list[Marker]:
        """Return the new markers; with no `sample_offset` yet, keep them for later."""
        since, self._polled = self._polled, self._now()
        if self._inlet.has_samples():
            markers = self._markers(*self._inlet.pull(0.0))
            self._waiting += [(marker, since, self._polled) for marker in markers]
        if sample_offset is None or not self._waiting:
            return []
        waiting, self._waiting = self._waiting, []
        return [
            replace(marker, time=self._local_time(marker.time, sample_offset, since, until))
            for marker, since, until in waiting
        ]

    def _markers(self, values: Array, stamps: Array) -> list[Marker]:
        if self._inlet.description.is_text:
            return self._decoder.push([[*map(_text, row)] for row in values], stamps)
        return self._decoder.push(values, stamps)

    def _local_time(self, stamp: float, sample_offset: float, since: float, until: float) -> float:
        def distance(time: float) -> float:
            return max(since - time, time - until, 0.0)

        readings = [
            (stamp + self._inlet.correction(), _NEAR_ON_LSL_CLOCK),
            (stamp + sample_offset, _NEAR_ON_SAMPLE_CLOCK),
        ]
        if believable := [time for time, limit in readings if distance(time) < limit]:
            return min(believable, key=distance)
        if not self._warned:
            self._warned = True
            message = (
                f'The markers of "{self._inlet.description.name}" are on a clock of their own, so '
                "they are placed where they arrive. Have their sender use LSL's local_clock."
            )
            self.notices.append(Notice("marker_clock", message))
        return until


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")

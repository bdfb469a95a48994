"""An LSL marker stream, put on the clock of the samples."""

import threading
from collections import deque
from dataclasses import replace

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.eeg.vendors.marker_streams import MarkerDecoder
from bcigui.eeg.vendors.stream_header import declared_channels
from bcigui.errors import Notice
from bcigui.log import log_exception
from bcigui.sources.lsl.inlet import Inlet
from bcigui.sources.lsl.liblsl import load_pylsl
from bcigui.sources.source import MARKERS_STOPPED
from bcigui.sources.timing.timestamps import StampHistory

# How far from its arrival a marker may lie, in seconds, for its clock to be recognised. Two
# clocks that each start at zero are easily close by chance, so that test is the stricter.
_NEAR_ON_LSL_CLOCK, _NEAR_ON_SAMPLE_CLOCK = 30.0, 2.0
_POLL = 0.1  # s
_CLOCK_TIMEOUT = 2.0  # s


class MarkerReader:
    """Reads markers that are stamped by LSL's clock, by the amplifier's own, or by a third.

    A thread of its own waits for them. It gets the last marker of a script that ends right after
    sending it, and reconnecting to a restarted script does not hold up the samples.
    """

    def __init__(self, inlet: Inlet) -> None:
        stream = inlet.description
        self.notices = inlet.notices
        self._inlet = inlet
        self._now = load_pylsl().local_clock
        self._waiting: deque[tuple[Marker, float, float]] = deque()  # arrival, clock correction
        self._warned = False
        names = [channel.name for channel in declared_channels(inlet.header)]
        self._decoder = MarkerDecoder(stream, names, self.notices.append)
        # Codes at a fixed rate come with the samples, and their timestamps have the same faults.
        self._history = StampHistory(stream.sfreq) if self._decoder.is_sampled else None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="markers", daemon=True)
        self._thread.start()

    def read(self, sample_offset: float) -> list[Marker]:
        """Return the new markers, as `Link.markers` does."""
        waiting = [self._waiting.popleft() for _ in range(len(self._waiting))]
        return [
            replace(marker, time=self._local_time(marker.time, sample_offset, *circumstances))
            for marker, *circumstances in waiting
        ]

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._inlet.close()

    def _run(self) -> None:
        timeout = _CLOCK_TIMEOUT  # only the first marker waits for the clocks to be compared
        try:
            while not self._stop.is_set():
                values, stamps = self._inlet.pull(_POLL)
                arrival = self._now()
                for marker in self._markers(values, stamps):
                    self._waiting.append((marker, arrival, self._inlet.correction(timeout)))
                    timeout = 0.0
        except Exception as error:  # the experimenter must learn that no more cues will come
            what = f'The markers of "{self._inlet.description.name}" are no longer read'
            log_exception(what, error)
            self.notices.append(Notice(MARKERS_STOPPED, f"{what}: {error!r}. Connect again."))

    def _markers(self, values: Array, stamps: Array) -> list[Marker]:
        if self._inlet.description.is_text:
            return self._decoder.push([[*map(_text, row)] for row in values], stamps)
        if not self._history or not len(stamps):
            return self._decoder.push(values, stamps)
        self._history.add(stamps)
        self._history.judge_if_due()
        return self._decoder.push(values, self._history.newest_times(len(stamps)))

    def _local_time(
        self, stamp: float, sample_offset: float, arrival: float, correction: float
    ) -> float:
        readings = [
            (stamp + correction, _NEAR_ON_LSL_CLOCK),
            (stamp + sample_offset, _NEAR_ON_SAMPLE_CLOCK),
        ]
        if believable := [time for time, limit in readings if abs(time - arrival) < limit]:
            return min(believable, key=lambda time: abs(time - arrival))
        if not self._warned:
            self._warned = True
            message = (
                f'The markers of "{self._inlet.description.name}" are on a clock of their own, so '
                "they are placed where they arrive. Have their sender use LSL's local_clock."
            )
            self.notices.append(Notice("marker_clock", message))
        return arrival


def _text(value: bytes) -> str:
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("latin-1")

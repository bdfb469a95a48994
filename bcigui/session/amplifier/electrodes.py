"""The electrodes' state by the guard's rules: for the quality map, and as markers of a run."""

from collections import deque
from collections.abc import Mapping, Sequence

from bcigui.analysis.quality import Quality, assess
from bcigui.decoding.live.electrodes import ElectrodeEvent, ElectrodeMonitor
from bcigui.decoding.live.symptoms import bad_eeg_channels, bad_eog_channels
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, pick
from bcigui.eeg.events import ELECTRODE_FAILED, ELECTRODE_RECOVERED, Marker
from bcigui.eeg.run_record import ElectrodeFailure
from bcigui.eeg.streaming import Chunk
from bcigui.log import log_exception
from bcigui.sources.source import SourceInfo


def signal_quality(data: Array, channels: Sequence[Channel], sfreq: float) -> list[Quality]:
    """Judge each row of (channels, samples) in µV. With under half a second, return no result."""
    eeg, others = pick(channels, "eeg"), pick(channels, "eog") + pick(channels, "emg")
    faults: dict[int, str] = {}
    if eeg:
        found = bad_eeg_channels([data[eeg]], [channels[row].name for row in eeg], sfreq)
        faults |= {eeg[row]: fault for row, fault in found.items()}
    if others:
        found = bad_eog_channels([data[others]], sfreq)
        faults |= {others[row]: fault for row, fault in found.items()}
    return assess(data, sfreq, faults, cap=eeg)


def electrode_markers(
    events: Sequence[ElectrodeEvent], chunk: Chunk, n_samples: int, sfreq: float
) -> list[Marker]:
    """Return markers for the events that `chunk` revealed. It ends after `n_samples` samples."""
    return [
        Marker(
            float(chunk.times[-1]) - (n_samples - 1 - event.sample) / sfreq,
            ELECTRODE_FAILED if event.fault else ELECTRODE_RECOVERED,
            details={"channel": event.channel, **({"fault": event.fault} if event.fault else {})},
        )
        for event in events
    ]


class ElectrodeWatch:
    """For runs without a decoder. A decoder watches the electrodes itself."""

    def __init__(self, info: SourceInfo) -> None:
        self.markers: deque[Marker] = deque()
        self.failure = ""  # why it has stopped, if it has
        self._rows, self._sfreq = pick(info.channels, "eeg"), info.sfreq
        names = [info.channels[row].name for row in self._rows]
        self._monitor = ElectrodeMonitor(names, info.sfreq) if names else None
        self._n_samples = 0

    @property
    def failed(self) -> Mapping[str, str]:
        """The name of each electrode that is failing now, with its fault."""
        return dict(self._monitor.failed) if self._monitor else {}

    def push(self, chunk: Chunk) -> None:
        if not self._monitor:
            return
        self._n_samples += len(chunk.times)
        try:
            self._monitor.push(chunk.data[self._rows])
            events = self._monitor.take_events()
        except Exception as error:  # whatever happens here, the recording goes on
            log_exception("The electrodes are no longer watched", error)
            self._monitor, self.failure = None, f"The electrodes are no longer watched: {error!r}."
            return
        self.markers.extend(electrode_markers(events, chunk, self._n_samples, self._sfreq))


def electrode_failure(marker: Marker, seconds: float) -> ElectrodeFailure:
    """Return what a run's record keeps of the marker of a failure, `seconds` into its file."""
    return ElectrodeFailure(str(marker.details["channel"]), str(marker.details["fault"]), seconds)

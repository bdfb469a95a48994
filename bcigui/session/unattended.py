"""Recording and decoding for the commands, which read the source on the caller's thread."""

import threading
from dataclasses import dataclass
from pathlib import Path

from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import GAP
from bcigui.errors import BciguiError, Notice
from bcigui.session.experiment import Experiment
from bcigui.session.runs.plan import describe_source
from bcigui.session.threads.acquisition import Acquisition, Consumers
from bcigui.session.threads.writer import Writer
from bcigui.storage.bids.recorder import Recorder, check_space

_POLL = 0.1  # s
_GRACE = 2.0  # s that the last samples, or their markers, may be late
_LATE_MARKERS = 0.3  # s


@dataclass(frozen=True)
class Recorded:
    path: Path
    n_samples: int
    warnings: list[Notice]


class _CountingWriter(Writer):
    """Writes a given number of samples, and the markers that lie among them."""

    def __init__(self, recorder: Recorder, sfreq: float, n_samples: int) -> None:
        super().__init__(recorder, sfreq)
        self.n_left, self.n_gaps = n_samples, 0
        self._last_time = -float("inf")

    def put(self, chunk: Chunk) -> None:
        if n := min(self.n_left, len(chunk.times)):
            self.n_left, self._last_time = self.n_left - n, float(chunk.times[n - 1])
        markers = tuple(m for m in chunk.markers if self.n_left or m.time <= self._last_time)
        self.n_gaps += sum(marker.label == GAP for marker in markers)
        super().put(Chunk(chunk.data[:, :n], chunk.times[:n], markers))


def record(experiment: Experiment, task: str, seconds: float, stop: threading.Event) -> Recorded:
    """Record `seconds` of the source, or less if `stop` is set or the source falls silent."""
    acquisition, session = experiment.connection.acquisition, experiment.session.path
    assert acquisition
    info = acquisition.source.info
    check_space(session.root, len(info.channels), info.sfreq, seconds)
    about = {"kind": "recording", **describe_source(info)}
    recorder = Recorder(session, task, info.channels, info.sfreq, about)
    writer = _CountingWriter(recorder, info.sfreq, max(1, round(seconds * info.sfreq)))
    acquisition.set_consumers(Consumers(writer))
    try:
        warnings = _fill(writer, acquisition, seconds, stop)
    finally:
        writer.finish({})
        writer.wait()
    if writer.failure:
        raise BciguiError(writer.failure)
    if not writer.n_samples:
        raise BciguiError(f'"{info.name}" sent no samples. Check that the amplifier is running.')
    return Recorded(writer.path, writer.n_samples, warnings)


def _fill(
    writer: _CountingWriter, acquisition: Acquisition, seconds: float, stop: threading.Event
) -> list[Notice]:
    source, warnings, went_silent = acquisition.source, [], False
    deadline = source.now() + seconds + _GRACE
    while writer.n_left and source.now() < deadline and not (stop.is_set() or writer.failure):
        acquisition.pump(_POLL)
        went_silent |= acquisition.health.silent(source.now())
    deadline = source.now() + _LATE_MARKERS
    while not writer.n_left and source.now() < deadline:
        acquisition.pump(_POLL)
    if writer.n_gaps:
        message = f"Samples were lost or invalid in {writer.n_gaps} place(s), each marked as {GAP}."
        warnings.append(Notice("lost_samples", message))
    if went_silent:
        message = f'"{source.info.name}" fell silent, so the recording is short or has a gap.'
        warnings.append(Notice("amplifier_silent", message))
    return warnings


def decode(experiment: Experiment, seconds: float, stop: threading.Event) -> None:
    """Feed the experiment's decoder for `seconds`, or until `stop` is set."""
    acquisition, decoder = experiment.connection.acquisition, experiment.decoder
    assert acquisition and decoder
    deadline = acquisition.source.now() + seconds
    while not stop.is_set() and acquisition.source.now() < deadline:
        acquisition.pump(_POLL)
        if decoder.failure:
            raise RuntimeError(decoder.failure)

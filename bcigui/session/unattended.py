"""Recording, decoding and streaming for the commands, which need no window."""

import threading
from dataclasses import dataclass, replace
from pathlib import Path

from bcigui.eeg.events import ELECTRODE_FAILED, GAP, Marker
from bcigui.eeg.faults import FAULT_PHRASES
from bcigui.eeg.run_record import ElectrodeFailure
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paradigms.calibration.imagery import Imagery, ImageryProtocol
from bcigui.session.amplifier.acquisition import Acquisition, Consumers
from bcigui.session.amplifier.electrodes import ElectrodeWatch, electrode_failure
from bcigui.session.experiment import Experiment
from bcigui.session.jobs import drain
from bcigui.session.runs.plan import with_source
from bcigui.session.runs.writer import Writer, open_recorder
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.source import SourceInfo
from bcigui.storage.recording.recorder import Recorder
from bcigui.storage.study.run_records import record_to_json

_POLL = 0.1  # s
_GRACE = 2.0  # s that the last samples, or their markers, may be late
_LATE_MARKERS = 0.3  # s
_PROTOCOL = ImageryProtocol(
    classes=("left", "right"),
    practice_trials=0,
    break_every=0,
    instructions_time=0,
    countdown=0,
    end_time=0,
)


@dataclass(frozen=True)
class Recorded:
    path: Path
    n_samples: int
    warnings: list[Notice]


class _CountingWriter(Writer):
    """Writes a given number of samples, their markers, and the electrodes that fail among them."""

    def __init__(self, recorder: Recorder, info: SourceInfo, n_samples: int) -> None:
        super().__init__(recorder, info.sfreq)
        self.n_left, self.n_gaps = n_samples, 0
        self.watch = ElectrodeWatch(info)
        self.failures: list[ElectrodeFailure] = []
        self._first_time: float | None = None
        self._last_time = -float("inf")

    def put(self, chunk: Chunk) -> None:
        if n := min(self.n_left, len(chunk.times)):
            self.n_left, self._last_time = self.n_left - n, float(chunk.times[n - 1])
        markers = tuple(m for m in chunk.markers if self.n_left or m.time <= self._last_time)
        self.n_gaps += sum(marker.label == GAP for marker in markers)
        kept = Chunk(chunk.data[:, :n], chunk.times[:n], markers)
        super().put(kept)
        if n:
            self._first_time = (
                float(kept.times[0]) if self._first_time is None else self._first_time
            )
            self.watch.push(kept)
            for finding in drain(self.watch.markers):
                self._note(finding, finding.time - self._first_time)

    def _note(self, finding: Marker, seconds: float) -> None:
        self.mark(finding)
        if finding.label == ELECTRODE_FAILED:
            self.failures.append(electrode_failure(finding, round(seconds, 2)))


def record(experiment: Experiment, task: str, seconds: float, stop: threading.Event) -> Recorded:
    """Record `seconds` of the source, or less if `stop` is set or the source falls silent."""
    acquisition, setup = experiment.connection.acquisition, experiment.connection.setup
    assert acquisition and setup
    info = acquisition.source.info
    about = with_source(replace(experiment.session.new_record(), kind="recording"), info)
    session, mains_hz = experiment.session.path, setup.settings.mains_hz
    recorder = open_recorder(session, task, info, about, seconds, mains_hz)
    writer = _CountingWriter(recorder, info, max(1, round(seconds * info.sfreq)))
    acquisition.set_consumers(Consumers(writer))
    try:
        warnings = _fill(writer, acquisition, seconds, stop)
    finally:
        writer.finish(record_to_json(replace(about, electrode_failures=tuple(writer.failures))))
        writer.wait()
    if writer.failure:
        raise BciguiError(writer.failure)
    if not writer.n_samples:
        raise BciguiError(f'"{info.name}" sent no samples. Check that the amplifier is running.')
    return Recorded(writer.path, writer.n_samples, warnings + _electrode_warnings(writer))


def _electrode_warnings(writer: _CountingWriter) -> list[Notice]:
    firsts = {failure.channel: failure for failure in reversed(writer.failures)}
    phrases = listing(
        f"{name} {FAULT_PHRASES[failure.fault]} at {failure.time:.0f} s"
        for name, failure in sorted(firsts.items(), key=lambda item: item[1].time)
    )
    messages = (phrases and f"Electrode {phrases}. Check the contact.", writer.watch.failure)
    return [Notice("electrode_failed", message) for message in messages if message]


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


class CuedSubject(SimulatedSubject):
    """Imagines the left or the right hand, run after run. The cues come as markers."""

    def __init__(self, profile: str, seed: int) -> None:
        super().__init__(profile, seed=seed)
        self._seed = seed
        self._machine = Imagery(_PROTOCOL, seed)

    def read(self, timeout: float) -> Chunk:
        if self._machine.finished:
            self._machine = Imagery(_PROTOCOL, self._seed, self._machine.run_index + 1)
        self._machine.update(self.now())
        self.intend(self._machine.intent)
        return replace(super().read(timeout), markers=tuple(self._machine.take_markers()))

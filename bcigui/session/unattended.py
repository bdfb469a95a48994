"""Recording and decoding without a window."""

import threading
from dataclasses import dataclass
from pathlib import Path

from bcigui.eeg.chunk import Chunk
from bcigui.eeg.events import GAP
from bcigui.errors import BciguiError, Notice
from bcigui.session.plan import describe_source
from bcigui.session.threads.live_decoder import LiveDecoder
from bcigui.session.threads.stream_health import StreamHealth
from bcigui.session.threads.writer import Writer
from bcigui.sources.source import Source
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.bids.recorder import Recorder, check_space

_POLL = 0.1  # s
_GRACE = 2.0  # s that the last samples, or their markers, may be late
_LATE_MARKERS = 0.3  # s


@dataclass(frozen=True)
class Recorded:
    path: Path
    n_samples: int
    warnings: list[Notice]


def record(
    source: Source, place: SessionPath, task: str, seconds: float, stop: threading.Event
) -> Recorded:
    """Record `seconds` of a source, or less if `stop` is set or the source falls silent."""
    info = source.info
    check_space(place.root, len(info.channels), info.sfreq, seconds)
    about = {"kind": "recording", **describe_source(info)}
    writer = Writer(Recorder(place, task, info.channels, info.sfreq, about), info.sfreq)
    try:
        warnings = _copy(source, writer, seconds, stop)
    finally:
        writer.finish({})
        writer.wait()
    if writer.failure:
        raise BciguiError(writer.failure)
    if not writer.n_samples:
        raise BciguiError(f'"{info.name}" sent no samples. Check that the amplifier is running.')
    return Recorded(writer.path, writer.n_samples, [*info.notices, *warnings])


def _copy(source: Source, writer: Writer, seconds: float, stop: threading.Event) -> list[Notice]:
    left, last = max(1, round(seconds * source.info.sfreq)), -float("inf")
    deadline, pulse = source.now() + seconds + _GRACE, StreamHealth(source.now())
    warnings, n_gaps, went_silent = [], 0, False
    while source.now() < deadline and not (stop.is_set() or writer.failure):
        chunk = source.read(_POLL)
        n = min(left, len(chunk.times))
        if n:
            left, last = left - n, float(chunk.times[n - 1])
            pulse.beat(source.now(), n, last)
            if not left:
                deadline = source.now() + _LATE_MARKERS
        markers = tuple(marker for marker in chunk.markers if left or marker.time <= last)
        writer.put(Chunk(chunk.data[:, :n], chunk.times[:n], markers))
        n_gaps += sum(marker.label == GAP for marker in markers)
        went_silent |= bool(left) and pulse.silent(source.now())
        warnings += source.take_notices()
    if n_gaps:
        message = f"Samples were lost or invalid in {n_gaps} place(s), each marked as {GAP}."
        warnings.append(Notice("lost_samples", message))
    if went_silent:
        message = f'"{source.info.name}" fell silent, so the recording is short or has a gap.'
        warnings.append(Notice("amplifier_silent", message))
    return warnings


def decode(source: Source, inference: LiveDecoder, seconds: float, stop: threading.Event) -> int:
    """Push a source through `inference` for `seconds`; return how many samples that were."""
    deadline = source.now() + seconds
    while not stop.is_set() and source.now() < deadline:
        chunk = source.read(_POLL)
        if len(chunk.times):
            inference.push(chunk)
    return inference.decoder.n_samples

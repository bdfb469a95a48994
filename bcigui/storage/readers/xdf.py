"""XDF, as LabRecorder writes it: one EEG stream, and the markers of every other."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import unique_names
from bcigui.eeg.events import Event
from bcigui.eeg.timing.bursts import burst_notice
from bcigui.eeg.timing.recount import recount_file
from bcigui.eeg.vendors.channel_types import identify_channels
from bcigui.eeg.vendors.layouts import Announcement
from bcigui.eeg.vendors.marker_streams import MarkerDecoder, NumberedMarkers
from bcigui.eeg.vendors.stream_header import announcement, declared_channels, instead_of_eeg
from bcigui.eeg.vendors.triggers import holds_codes
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.file_timing import examine, land, times_taken
from bcigui.storage.readers.raw_recording import RawRecording, identify
from bcigui.storage.readers.xdf_chunks import open_intact

_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG
_FIRST_SAMPLES = 2000  # show which channels of a stream are EEG

# What pyxdf would print is reported as notices.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class _Stream:
    header: ElementTree.Element
    values: Any  # (samples, channels): an array, or lists of strings
    times: Array  # on the recorder's clock

    @property
    def about(self) -> Announcement:
        return announcement(self.header)

    @property
    def is_markers(self) -> bool:
        """One channel that rests at 0 between codes is markers, whatever type it declares."""
        if self.about.is_markers or not self.about.may_be_markers or not len(self.times):
            return self.about.is_markers
        return holds_codes(self.values[:, 0]) and bool(np.mean(self.values == 0) > 0.5)

    @property
    def n_eeg(self) -> int:
        found = identify_channels(declared_channels(self.header), self.values[:_FIRST_SAMPLES].T)
        return sum(channel.type == "eeg" for channel in found.channels)


def read(path: Path) -> RawRecording:
    streams, warnings = _load(path)
    eeg = _choose_eeg(path, streams, warnings)
    about, stamps = eeg.about, eeg.times
    if about.layout.packet:
        stamps = recount_file(stamps, about.sfreq, about.layout.packet)
    timing = examine(path, stamps, about.sfreq)
    times, stamping = times_taken(stamps, about.sfreq)
    data = np.ascontiguousarray(eeg.values.T, np.float32)
    raw = identify(data, timing.sfreq, declared_channels(eeg.header))
    raw.warnings += warnings + timing.warnings
    raw.warnings += filter(None, [burst_notice(about.name, stamping)])
    raw.events += timing.gaps
    marker_streams = [stream for stream in streams if stream.is_markers]
    names = unique_names(stream.about.name for stream in marker_streams)
    for name, stream in zip(names, marker_streams, strict=True):
        if events := _events(stream, raw, times):
            raw.cue_tracks[name] = events
            raw.events += events
    return raw


def _load(path: Path) -> tuple[list[_Stream], list[Notice]]:
    with open_intact(path) as (file, headers, warnings):
        loaded, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    streams = [
        _Stream(headers[each["info"]["stream_id"]], each["time_series"], each["time_stamps"])
        for each in loaded
    ]
    return streams, warnings


def _choose_eeg(path: Path, streams: list[_Stream], warnings: list[Notice]) -> _Stream:
    signals = [
        stream
        for stream in streams
        if len(stream.times) > 1
        and not (stream.is_markers or instead_of_eeg(stream.header))
        and (stream.about.likeness_to_eeg or stream.about.sfreq >= _SLOWEST_EEG)
    ]
    if not signals:
        found = [f'"{s.about.name}" ({_contents(s)})' for s in streams]
        raise BciguiError(
            f'"{path.name}" holds no EEG; its streams are {listing(found) or "none"}. '
            "Check that the amplifier's stream was ticked in the recorder."
        )
    if len(signals) == 1:
        return signals[0]
    sizes = [stream.n_eeg * len(stream.times) for stream in signals]
    ranks = [(size > 0, s.about.likeness_to_eeg) for s, size in zip(signals, sizes, strict=True)]
    best = [i for i, rank in enumerate(ranks) if rank == max(ranks)]
    chosen = signals[max(best, key=sizes.__getitem__)]
    if len(best) > 1:
        names = listing(f'"{signals[i].about.name}"' for i in best)
        message = f'"{path.name}" holds {names}; the largest, "{chosen.about.name}", is read.'
        warnings.append(Notice("several_streams", message))
    return chosen


def _contents(stream: _Stream) -> str:
    return instead_of_eeg(stream.header) or f"samples: {len(stream.times)}"


def _events(stream: _Stream, raw: RawRecording, times: Array) -> list[Event]:
    """Return a marker stream's events on the samples of `raw`, which were taken at `times`."""
    names = [channel.name for channel in declared_channels(stream.header)]
    decoder = MarkerDecoder(stream.about, names, raw.warnings.append)
    own = times_taken(stream.times, stream.about.sfreq)[0] if decoder.is_sampled else stream.times
    numbered = NumberedMarkers([channel.name for channel in raw.channels])
    numbered.add_samples(raw.data, times)
    return land(numbered.place(decoder.push(stream.values, own), final=True), times)

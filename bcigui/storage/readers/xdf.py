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
from bcigui.eeg.vendors.marker_streams import MarkerDecoder, NumberedMarkers, is_marker_stream
from bcigui.eeg.vendors.stream_header import declared_channels
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.file_timing import examine, land
from bcigui.storage.readers.raw_recording import RawRecording, identify
from bcigui.storage.readers.xdf_chunks import open_intact

_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG

# What pyxdf would print is reported as notices.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


@dataclass(frozen=True)
class _Stream:
    header: ElementTree.Element
    values: Any  # (samples, channels): an array, or lists of strings
    times: Array  # on the recorder's clock

    def text(self, tag: str) -> str:
        return self.header.findtext(tag, "").strip()

    @property
    def sfreq(self) -> float:
        return float(self.text("nominal_srate"))

    @property
    def is_markers(self) -> bool:
        n_channels, is_text = int(self.text("channel_count")), isinstance(self.values, list)
        return is_marker_stream(self.text("type"), n_channels, self.sfreq, is_text)


def read(path: Path) -> RawRecording:
    streams, warnings = _load(path)
    eeg = _choose_eeg(path, streams, warnings)
    timing = examine(path, eeg.times, eeg.sfreq)
    data = np.ascontiguousarray(eeg.values.T, np.float32)
    raw = identify(data, timing.sfreq, declared_channels(eeg.header))
    raw.warnings += warnings + timing.warnings
    raw.events += timing.gaps
    marker_streams = [stream for stream in streams if stream.is_markers]
    names = unique_names(stream.text("name") for stream in marker_streams)
    for name, stream in zip(names, marker_streams, strict=True):
        if events := _events(stream, raw, eeg.times):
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
    signals = [stream for stream in streams if len(stream.times) > 1 and not stream.is_markers]
    candidates = [stream for stream in signals if stream.text("type").casefold() in ("eeg", "exg")]
    candidates = candidates or [stream for stream in signals if stream.sfreq >= _SLOWEST_EEG]
    if not candidates:
        found = [f'"{stream.text("name")}" (samples: {len(stream.times)})' for stream in streams]
        raise BciguiError(
            f'"{path.name}" holds no EEG; its streams are {listing(found) or "none"}. '
            "Check that the amplifier's stream was ticked in the recorder."
        )
    chosen = max(candidates, key=lambda stream: stream.values.size)
    if len(candidates) > 1:
        names = listing(f'"{stream.text("name")}"' for stream in candidates)
        message = f'"{path.name}" holds {names}; the largest, "{chosen.text("name")}", is read.'
        warnings.append(Notice("several_streams", message))
    return chosen


def _events(stream: _Stream, raw: RawRecording, times: Array) -> list[Event]:
    """Return a marker stream's events on the samples of `raw`, which are stamped `times`."""
    names = [channel.name for channel in declared_channels(stream.header)]
    decoder = MarkerDecoder(stream.text("type"), names, stream.sfreq)
    numbered = NumberedMarkers([channel.name for channel in raw.channels])
    numbered.add_samples(raw.data, times)
    return land(numbered.place(decoder.push(stream.values, stream.times), final=True), times)

"""XDF, as LabRecorder writes it: one EEG stream, and the markers of every other."""

import contextlib
import logging
import mmap
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import unique_names
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.timing import burst_notice
from bcigui.eeg.vendors.channel_types import identify_channels
from bcigui.eeg.vendors.counters import recount_file
from bcigui.eeg.vendors.marker_streams import MarkerDecoder, NumberedMarkers
from bcigui.eeg.vendors.stream_header import (
    Announcement,
    announcement,
    declared_channels,
    instead_of_eeg,
    parse_header,
)
from bcigui.eeg.vendors.triggers import holds_codes
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.file_timing import examine, fell_behind, land, times_taken
from bcigui.storage.readers.raw_recording import RawRecording, cut_off, damaged, identify
from bcigui.storage.text import decode

Headers = dict[int, ElementTree.Element]  # by stream id

_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG
_FIRST_SAMPLES = 2000  # show which channels of a stream are EEG

# What pyxdf would print is reported as notices.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())

_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 2, 3, 4, 6
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SIZES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 0}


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
    raw = identify(data, about.sfreq, declared_channels(eeg.header))
    if notice := fell_behind(path, raw, stamps, timing):
        raw.warnings += [*warnings, notice]
        return raw
    raw.sfreq = timing.sfreq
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
    with _open_intact(path) as (file, headers, warnings):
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


@dataclass
class _Tally:
    """What the scan has seen of one stream."""

    header: ElementTree.Element
    n_channels: int
    sample_bytes: int  # 0 for strings
    n_samples: int = 0


@contextlib.contextmanager
def _open_intact(path: Path) -> Iterator[tuple[IO[bytes], Headers, list[Notice]]]:
    """Open the file, or a temporary copy without its damage.

    Also gives each stream's XML header, and notices on what was wrong.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
        if view[:4] != _MAGIC:
            raise damaged(path, 'it does not begin with "XDF:"')
        scan = _Scan(path, view)
        if scan.spans == [[0, len(view)]]:
            yield file, scan.headers(), []
            return
        with tempfile.TemporaryFile() as copy:
            for start, stop in scan.spans:
                copy.write(view[start:stop])
            copy.write(scan.last_samples())
            copy.seek(0)
            message = f'Parts of "{path.name}" are damaged; the rest is read.'
            notices = [Notice("damaged", message)] if len(scan.spans) > 1 else []
            notices += [cut_off(path)] if scan.spans[-1][1] < len(view) else []
            yield getattr(copy, "file", copy), scan.headers(), notices  # Windows wraps the file


class _Scan:
    """Finds the spans of intact chunks, since pyxdf trusts every length even in a damaged file."""

    def __init__(self, path: Path, view: mmap.mmap) -> None:
        self._path, self._view = path, view
        self._streams: dict[bytes, _Tally] = {}
        self.spans = [[0, len(_MAGIC)]]
        position = len(_MAGIC)
        while position < len(view):
            if end := self._chunk_end(position):
                position = self.spans[-1][1] = end
            elif (mark := view.find(_BOUNDARY_MARK, position)) >= 0:
                position = mark + len(_BOUNDARY_MARK)
                self.spans.append([position, position])
            else:
                break

    def headers(self) -> Headers:
        return {int.from_bytes(key, "little"): s.header for key, s in self._streams.items()}

    def last_samples(self) -> bytes:
        """Return the whole samples of a chunk at which the file was cut off, as a valid chunk."""
        view = self._view
        _, body = self._length(self.spans[-1][1])
        key = view[body + 2 : body + 6]
        stream = self._streams.get(key)
        if view[body : body + 2] != b"\3\0" or not stream or not stream.sample_bytes:
            return b""
        claimed, start = self._length(body + 6)
        count, end = 0, start
        while count < claimed and end < len(view) and view[end] in (0, 8):
            size = 1 + view[end] + stream.sample_bytes
            if end + size > len(view):
                break
            count, end = count + 1, end + size
        content = struct.pack("<H4sBQ", _SAMPLES, key, 8, count) + view[start:end]
        return struct.pack("<BQ", 8, len(content)) + content

    def _length(self, position: int) -> tuple[int, int]:
        """Return a number of variable width, or -1, and where it ends."""
        width = self._view[position] if position < len(self._view) else 0
        end = position + 1 + width
        value = int.from_bytes(self._view[position + 1 : end], "little")
        return value if width in (1, 4, 8) else -1, end

    def _chunk_end(self, position: int) -> int | None:
        length, body = self._length(position)
        end = body + length
        if length < 2 or end > len(self._view):
            return None
        tag = int.from_bytes(self._view[body : body + 2], "little")
        key = self._view[body + 2 : body + 6]
        if tag == _STREAM_HEADER:
            self._streams[key] = self._describe(self._view[body + 6 : end])
        elif tag in (_SAMPLES, _CLOCK_OFFSET, _FOOTER) and key not in self._streams:
            return None
        elif tag == _SAMPLES:
            return end if self._samples_fit(self._streams[key], body + 6, end) else None
        elif tag == _CLOCK_OFFSET and length != 22:
            return None
        return end

    def _describe(self, xml: bytes) -> _Tally:
        info = parse_header(decode(xml))
        size = _SIZES.get(info.findtext("channel_format", ""))
        if size is None:
            raise damaged(self._path, "a stream has samples of an unknown format")
        n_channels = int(info.findtext("channel_count", "0"))
        rate = float(info.findtext("nominal_srate", "0"))
        check_limits(self._path.name, n_channels, rate or 1)
        return _Tally(info, n_channels, n_channels * size)

    def _samples_fit(self, stream: _Tally, position: int, end: int) -> bool:
        count, start = self._length(position)
        least = 1 + (stream.sample_bytes or 2 * stream.n_channels)  # without a timestamp
        if not 0 <= count * least <= end - start:
            return False
        stream.n_samples += count
        check_limits(self._path.name, stream.n_channels, 1, stream.n_samples)
        return not stream.sample_bytes or end - start <= count * (least + 8)

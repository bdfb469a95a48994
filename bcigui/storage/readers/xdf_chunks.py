"""Finds the intact chunks of an XDF file. pyxdf trusts every length, even in a damaged file."""

import contextlib
import mmap
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.stream_header import parse_header
from bcigui.errors import Notice
from bcigui.storage.readers.raw_recording import cut_off, damaged
from bcigui.storage.text.encoding import decode

Headers = dict[int, ElementTree.Element]  # by stream id

_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 2, 3, 4, 6
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_SIZES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8, "string": 0}


@dataclass
class _Stream:
    header: ElementTree.Element
    n_channels: int
    sample_bytes: int  # 0 for strings
    n_samples: int = 0


@contextlib.contextmanager
def open_intact(path: Path) -> Iterator[tuple[IO[bytes], Headers, list[Notice]]]:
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
    """Finds the spans of bytes that hold intact chunks."""

    def __init__(self, path: Path, view: mmap.mmap) -> None:
        self._path, self._view = path, view
        self._streams: dict[bytes, _Stream] = {}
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

    def _describe(self, xml: bytes) -> _Stream:
        info = parse_header(decode(xml))
        size = _SIZES.get(info.findtext("channel_format", ""))
        if size is None:
            raise damaged(self._path, "a stream has samples of an unknown format")
        n_channels = int(info.findtext("channel_count", "0"))
        rate = float(info.findtext("nominal_srate", "0"))
        check_limits(self._path.name, n_channels, rate or 1)
        return _Stream(info, n_channels, n_channels * size)

    def _samples_fit(self, stream: _Stream, position: int, end: int) -> bool:
        count, start = self._length(position)
        least = 1 + (stream.sample_bytes or 2 * stream.n_channels)  # without a timestamp
        if not 0 <= count * least <= end - start:
            return False
        stream.n_samples += count
        check_limits(self._path.name, stream.n_channels, 1, stream.n_samples)
        return not stream.sample_bytes or end - start <= count * (least + 8)

"""BrainVision: a header (.vhdr), markers (.vmrk) and samples (.eeg)."""

import itertools
import re
from datetime import datetime
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.eeg.vendors.stream_header import number_in
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.line_endings import check_none_added
from bcigui.storage.readers.raw_recording import (
    RawRecording,
    cut_off,
    damaged,
    identify,
    parse_start,
    read_multiplexed,
    sibling,
)
from bcigui.storage.text import ESCAPES_NOTE, check_file, read_lines, read_text, unescape

Section = dict[str, str]

_FORMATS = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read(path: Path) -> RawRecording:
    sections = _sections(read_text(path))
    if "commoninfos" not in sections:
        raise damaged(path, "it has no [Common Infos], so it is no BrainVision header")
    common = sections["commoninfos"]
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise damaged(path, f"it holds {common['datatype']} data, not samples in time")
    n_channels = int(_number(path, "NumberOfChannels", common.get("numberofchannels", "")))
    interval = _number(path, "SamplingInterval", common.get("samplinginterval", ""))  # µs
    sfreq = _rate(interval)
    check_limits(path.name, n_channels, sfreq)
    declared = _declared(path, sections, n_channels)
    data, whole = _samples(path, sections, n_channels, sfreq)
    raw = identify(data, sfreq, declared)
    raw.warnings += [] if whole else [cut_off(path)]
    markers = sibling(path, common.get("markerfile", ""), ".vmrk")
    if markers and markers.stat().st_size:
        raw.events, raw.started = read_markers(markers, sfreq), _start(markers)
    elif common.get("markerfile"):
        message = f'The marker file of "{path.name}", {common["markerfile"]}, is missing or empty.'
        raw.warnings.append(Notice("markers_missing", message))
    return raw


def read_markers(path: Path, sfreq: float) -> list[Event]:
    """Return the events of a marker file. A segment that begins in mid-file is a `GAP`."""
    events, segments = [], []
    contents = read_text(path)
    is_escaped = ESCAPES_NOTE in contents  # in other programs' files, a backslash is itself
    for entry in _sections(contents).get("markerinfos", {}).values():
        kind, text, position, size, *_ = [*_fields(entry), "", "", ""]
        text = unescape(text) if is_escaped else text
        if not position.isdecimal():  # the line at which the file was cut off
            continue
        sample = max(int(position) - 1, 0)
        duration = int(size) / sfreq if size.isdecimal() and int(size) > 1 else 0.0
        if kind.casefold() != "new segment":
            events.append(Event(sample, plain_label(text or kind), duration))
        elif sample:
            segments.append(sample)
    marked = {event.sample for event in events if event.label == GAP}  # bcigui writes both
    gaps = [Event(sample, GAP) for sample in segments if sample not in marked]
    return sorted(gaps + events, key=lambda event: event.sample)


def _start(markers: Path) -> datetime | None:
    """Return the date of the first "New Segment" marker."""
    match = re.search(r"New Segment,.*,\s*(\d{14})", read_text(markers))
    return parse_start(match[1], "%Y%m%d%H%M%S") if match else None


def _sections(text: str) -> dict[str, Section]:
    """Return section → key → value, with sections and keys in lower case and without spaces."""
    sections: dict[str, Section] = {}
    current: Section = {}
    for line in map(str.strip, text.split("\n")):
        key, equals, value = line.partition("=")
        key = "".join(key.casefold().split())
        if key.startswith("[") and key.endswith("]"):
            current = sections.setdefault(key[1:-1], {})
        elif equals and not key.startswith(";"):
            # Some programs number two markers alike.
            current[f"{key}#{len(current)}" if key in current else key] = value.strip()
    return sections


def _fields(entry: str) -> list[str]:
    return [field.strip().replace(r"\1", ",") for field in entry.split(",")]


def _number(path: Path, key: str, text: str) -> float:
    value = number_in(text)
    if not np.isfinite(value):
        raise damaged(path, f'{key} is "{text}", not a number' if text else f"it lacks {key}")
    return value


def _rate(interval: float) -> float:
    """Return the rate in hertz. Headers round the interval: 3333.33 µs stands for 300 Hz."""
    rate = 1e6 / interval if interval > 1e-9 else 0.0
    return float(round(rate)) if abs(rate - round(rate)) < 1e-5 * rate else round(rate, 9)


def _declared(path: Path, sections: dict[str, Section], n_channels: int) -> list[DeclaredChannel]:
    infos = sections.get("channelinfos", {})
    if infos and f"ch{n_channels}" not in infos:
        raise damaged(path, f"it claims {n_channels} channels and does not describe the last")
    declared = []
    for i, place in enumerate(_coordinates(sections.get("coordinates", {}), n_channels).tolist()):
        row = [*_fields(infos.get(f"ch{i + 1}", "")), "", "", ""]
        if row[2].isdecimal() and re.fullmatch(r"\d+", row[3]):  # a decimal comma
            row[2:4] = [f"{row[2]}.{row[3]}"]
        name, _, resolution, unit = row[:4]
        factor = _number(path, f"the resolution of {name}", resolution or "1")
        declared.append(DeclaredChannel(name, unit=unit or "µV", place=tuple(place), factor=factor))
    return declared


def _coordinates(section: Section, n_channels: int) -> Array:
    """Return (channels, 3) from the radius, theta and phi of each channel; NaN where unknown."""
    polar = np.full((n_channels, 3), np.nan)
    for i in range(n_channels):
        entry = section.get(f"ch{i + 1}", "").replace(" ", "")
        if re.fullmatch(r"(-?\d+(\.\d*)?,){3}", entry + ","):
            polar[i] = entry.split(",")
    theta, phi = np.radians(polar[:, 1:].T)
    directions = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return polar[:, :1] * np.column_stack(directions)


def _samples(
    path: Path, sections: dict[str, Section], n_channels: int, sfreq: float
) -> tuple[Array, bool]:
    """Return (channels, samples), and whether the data file is whole."""
    common, binary = sections["commoninfos"], sections.get("binaryinfos", {})
    file = sibling(path, common.get("datafile", ""), ".eeg")
    if not file:
        raise BciguiError(
            f'The samples of "{path.name}" are in "{common.get("datafile", path.stem + ".eeg")}", '
            "which is missing. Keep the .vhdr, .vmrk and .eeg files in one folder."
        )
    size = check_file(file)
    claimed = int(_number(path, "DataPoints", common.get("datapoints") or "0"))
    check_limits(path.name, n_channels, sfreq, claimed)
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    if common.get("dataformat", "").upper() == "ASCII":
        check_limits(path.name, n_channels, sfreq, size // (2 * n_channels))
        return _ascii(file, sections.get("asciiinfos", {}), n_channels, by_channel)
    check_none_added(file)
    name = binary.get("binaryformat", "INT_16").upper()
    if name not in _FORMATS:
        raise damaged(path, f'its BinaryFormat is "{name}", not one of {listing(_FORMATS)}')
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
    dtype = np.dtype(order + _FORMATS[name])
    n_samples, rest = divmod(size, n_channels * dtype.itemsize)
    check_limits(path.name, n_channels, sfreq, n_samples)
    whole = not rest and n_samples >= claimed
    if by_channel and not whole:
        raise damaged(file, "it is stored channel by channel and cut off, so channels are missing")
    read_binary = _read_vectorized if by_channel else read_multiplexed
    return read_binary(file, dtype, n_channels, n_samples), whole


def _read_vectorized(path: Path, dtype: np.dtype, n_channels: int, n_samples: int) -> Array:
    data = np.empty((n_channels, n_samples), np.float32)
    with path.open("rb") as file:
        for row in data:
            row[:] = np.fromfile(file, dtype, n_samples)
    return data


def _ascii(path: Path, infos: Section, n_channels: int, by_channel: bool) -> tuple[Array, bool]:
    skip = int(infos.get("skipcolumns") or 0)
    comma = "." if infos.get("decimalsymbol") == "," else " "
    lines = itertools.islice(read_lines(path), int(infos.get("skiplines") or 0), None)
    rows = [
        np.array(line.replace(",", comma).split()[skip:], np.float32)
        for line in lines
        if line.strip()
    ]
    whole = len(rows[-1]) == len(rows[0])
    table = np.array(rows if whole else rows[:-1])
    data = table if by_channel else np.ascontiguousarray(table.T)
    if len(data) != n_channels:
        raise damaged(path, f"it holds {len(data)} channels, and its header claims {n_channels}")
    return data, whole

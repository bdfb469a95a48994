"""XDF, as LabRecorder writes it: one EEG stream, and the markers of every other."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from bcigui.eeg.channels import Channel, make_channel, unique_names
from bcigui.eeg.events import Marker
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.eeg.vendors.triggers import code_label
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.channel_table import type_from_word
from bcigui.storage.readers.file_timing import examine, land
from bcigui.storage.readers.raw_recording import RawRecording
from bcigui.storage.readers.xdf_chunks import open_sound_chunks

Stream = dict[str, Any]

_SLOWEST_EEG = 20.0  # Hz, for a stream that does not say that it is EEG

# What pyxdf would print is reported as notices.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())


def read(path: Path) -> RawRecording:
    with open_sound_chunks(path) as (file, warnings):
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    eeg = _choose_eeg(path, streams, warnings)
    times = eeg["time_stamps"]
    timeline = examine(path, times, _rate(eeg))
    events = list(timeline.gaps)
    for stream in streams:
        if stream is not eeg and _is_markers(stream):
            events += land(_markers(stream), times)
    data = np.ascontiguousarray(eeg.pop("time_series").T, np.float32)
    channels, units = _channels(eeg["info"], len(data))
    return RawRecording(data, timeline.sfreq, channels, units, events, warnings + timeline.warnings)


def _children(node: Any, tag: str) -> list[Any]:
    return node.get(tag, []) if isinstance(node, dict) else []


def _text(node: Any, *tags: str) -> str:
    """Return the first text under any of `tags`."""
    texts = (text for tag in tags for text in _children(node, tag) if isinstance(text, str))
    return next(texts, "").strip()


def _rate(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _says_eeg(stream: Stream) -> bool:
    return _text(stream["info"], "type").casefold() in ("eeg", "exg")


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    if _text(info, "channel_format") == "string":
        return True
    kind = _text(info, "type").casefold()
    single = _text(info, "channel_count") == "1" and not _rate(stream) and not _says_eeg(stream)
    return single or any(word in kind for word in ("marker", "event", "trigger", "stim"))


def _choose_eeg(path: Path, streams: list[Stream], warnings: list[Notice]) -> Stream:
    signals = [s for s in streams if len(s["time_stamps"]) > 1 and not _is_markers(s)]
    candidates = [s for s in signals if _says_eeg(s)]
    candidates = candidates or [s for s in signals if _rate(s) >= _SLOWEST_EEG]
    if not candidates:
        found = [
            f'"{_text(s["info"], "name")}" (samples: {len(s["time_stamps"])})' for s in streams
        ]
        raise BciguiError(
            f'"{path.name}" holds no EEG; its streams are {listing(found) or "none"}. '
            "Check that the amplifier's stream was ticked in the recorder."
        )
    chosen = max(candidates, key=lambda stream: stream["time_series"].size)
    if len(candidates) > 1:
        names = listing(f'"{_text(stream["info"], "name")}"' for stream in candidates)
        message = (
            f'"{path.name}" holds {names}; the largest, "{_text(chosen["info"], "name")}", is read.'
        )
        warnings.append(Notice("several_streams", message))
    return chosen


def _markers(stream: Stream) -> list[Marker]:
    times, values = stream["time_stamps"], stream["time_series"]
    if isinstance(values, list):
        labels = [plain_label(",".join(filter(None, sample))) for sample in values]
    else:
        codes = values[:, 0]
        if _rate(stream):  # sampled like a trigger channel
            onsets = (np.diff(codes, prepend=0) != 0) & (codes != 0)
            times, codes = times[onsets], codes[onsets]
        labels = [code_label(code) for code in codes]
    return [Marker(float(t), label) for t, label in zip(times, labels, strict=True) if label]


def _channels(info: Any, count: int) -> tuple[list[Channel], list[str]]:
    nodes = [
        channel
        for description in _children(info, "desc")
        for group in [description, *_children(description, "channels")]
        for channel in _children(group, "channel")
    ]
    nodes = (nodes + [None] * count)[:count]
    names = unique_names(_text(node, "label", "name") for node in nodes)
    types = [type_from_word(_text(node, "type")) or "eeg" for node in nodes]
    return list(map(make_channel, names, types)), [_text(node, "unit") for node in nodes]

"""BCI2000's .dat files: a text header, and then each sample's values followed by its states.

A state is a small integer, such as `TargetCode`, packed into bits. MNE's reader is not used: it
drops the channels' names and gains, and every state but `StimulusCode`.
"""

import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.triggers import PAUSE, holds_codes, zero_events
from bcigui.errors import listing
from bcigui.storage.readers.raw_recording import (
    BLOCK_BYTES,
    RawRecording,
    cut_off,
    damaged,
    identify,
    parse_start,
)
from bcigui.storage.text import decode

Parameters = dict[str, list[str]]

_FORMATS = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("TargetCode", "StimulusCode")  # of the cursor task, and of stimulus presentation
_SYSTEM_STATES = ("Running", "Recording", "SourceTime", "StimulusTime")
_STATE = re.compile(r"^(\w+) +(\d+) +-?\d+ +(\d+) +(\d+)\s*$", re.MULTILINE)
_PARAMETER = re.compile(r"^\S+ +\S+ +(\w+)= (.*?)(?: //.*)?$", re.MULTILINE)
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(\D*)", re.IGNORECASE)


def read(path: Path) -> RawRecording:
    header, start = _header(path)
    sizes = dict(re.findall(r"(\w+)=\s*(\S+)", header.partition("\n")[0].casefold()))
    parameters = {name: text.split() for name, text in _PARAMETER.findall(header)}
    n_channels, sfreq = int(sizes["sourcech"]), _rate(path, parameters)
    check_limits(path.name, n_channels, sfreq)
    form = sizes.get("dataformat", "int16")
    if form not in _FORMATS:
        raise damaged(path, f'its DataFormat is "{form}", not one of {listing(_FORMATS)}')
    states = ("states", "u1", (int(sizes["statevectorlen"]),))
    sample = np.dtype([("values", _FORMATS[form], (n_channels,)), states])
    n_samples, rest = divmod(path.stat().st_size - start, sample.itemsize)
    check_limits(path.name, n_channels, sfreq, n_samples)
    data, state_bytes = _samples(path, start, sample, n_samples)
    data -= [[_quantity(text)[0]] for text in _list(parameters, "SourceChOffset", n_channels)]
    raw = identify(data, sfreq, _declared(parameters, n_channels))
    raw.warnings += [cut_off(path)] if rest else []
    raw.cue_tracks = _state_events(header, state_bytes, raw.sfreq)
    raw.likely_cues = [name for name in _CUE_STATES if name in raw.cue_tracks][:1]
    stored = unquote(parameters.get("StorageTime", [""])[0])
    raw.started = parse_start(stored, "%Y-%m-%dT%H:%M:%S", "%a %b %d %H:%M:%S %Y")
    return raw


def _header(path: Path) -> tuple[str, int]:
    """Return the header, and its length in bytes."""
    with path.open("rb") as file:
        match = re.search(rb"HeaderLen=\s*(\d+)", file.read(200))
        if not match or int(match[1]) > path.stat().st_size:
            raise damaged(path, "it ends inside its BCI2000 header")
        file.seek(0)
        return decode(file.read(int(match[1]))).replace("\r", ""), int(match[1])


def _quantity(text: str) -> tuple[float, str]:
    """Return the number and the unit of `0.1muV`, or 0 for `auto` and the like."""
    match = _QUANTITY.fullmatch(text)
    return (float(match[1]), match[2]) if match else (0.0, "")


def _rate(path: Path, parameters: Parameters) -> float:
    rate, unit = _quantity(parameters.get("SamplingRate", [""])[0])
    if not rate:
        raise damaged(path, "its header lacks the parameter SamplingRate")
    return rate * (1000 if unit == "kHz" else 1)


def _list(parameters: Parameters, name: str, count: int) -> list[str]:
    """Return `count` entries of a list, which begins with its length or with labels in braces."""
    words = parameters.get(name) or ["0"]
    if words[0].isdecimal():
        entries = words[1 : 1 + int(words[0])]
    else:
        labels, _, rest = " ".join(words)[1:].replace("]", "}").partition("}")
        entries = rest.split()[: len(labels.split())]
    return ["" if text == "%" else unquote(text) for text in entries + [""] * count][:count]


def _declared(parameters: Parameters, count: int) -> list[DeclaredChannel]:
    gains = map(_quantity, _list(parameters, "SourceChGain", count))
    return [
        DeclaredChannel(
            name, unit=unit.replace("mu", "µ") or ("µV" if gain else ""), factor=gain or 1
        )
        for name, (gain, unit) in zip(_list(parameters, "ChannelNames", count), gains, strict=True)
    ]


def _samples(path: Path, start: int, sample: np.dtype, n_samples: int) -> tuple[Array, Array]:
    """Return (channels, samples), and the states as (bytes, samples)."""
    data = np.empty((*sample["values"].shape, n_samples), np.float32)
    states = np.empty((*sample["states"].shape, n_samples), np.uint8)
    step = BLOCK_BYTES // sample.itemsize + 1
    with path.open("rb") as file:
        file.seek(start)
        for first in range(0, n_samples, step):
            block = np.fromfile(file, sample, min(step, n_samples - first))
            data[:, first : first + step] = block["values"].T
            states[:, first : first + step] = block["states"].T
    return data, states


def _state_events(header: str, state_bytes: Array, sfreq: float) -> dict[str, list[Event]]:
    """Return, for each state that holds codes, an event wherever it changes. 0 is a pause."""
    tracks = {}
    for name, *numbers in _STATE.findall(header):
        n_bits, byte, bit = map(int, numbers)
        if name in _SYSTEM_STATES or n_bits > 32:
            continue
        values = np.zeros(state_bytes.shape[1], np.int64)
        for i, row in enumerate(state_bytes[byte : byte + (bit + n_bits + 7) // 8]):
            values |= row.astype(np.int64) << 8 * i  # the lowest byte comes first
        values = (values >> bit) & (2**n_bits - 1)
        onsets = np.flatnonzero((np.diff(values, prepend=0) != 0) & (values != 0)).tolist()
        if onsets and holds_codes(values):
            zeros = [replace(event, details=PAUSE) for event in zero_events(values, sfreq)]
            tracks[name] = [Event(i, str(values[i])) for i in onsets] + zeros
    return tracks

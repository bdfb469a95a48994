"""EEGLAB data sets, in any MAT version, with their samples inside or in an .fdt file."""

from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, make_channel, unique_names
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.channel_table import type_from_word
from bcigui.storage.measured_positions import with_measured_positions
from bcigui.storage.readers.mat_check import check_mat
from bcigui.storage.readers.raw_recording import (
    RawRecording,
    code_label,
    cut_off,
    damaged,
    plain_label,
    read_multiplexed,
    sibling,
)

_HEADER = ["nbchan", "srate", "pnts", "trials", "xmin", "chanlocs", "event"]


def read(path: Path) -> RawRecording:
    with path.open("rb") as file:
        if file.read(6) != b"MATLAB":
            raise damaged(path, "it is not a MATLAB file, as an EEGLAB data set is")
    check_mat(path)
    # Before EEGLAB 2021 all fields were in one variable, which can only be read whole.
    contents = read_mat(path, variable_names=["EEG", *_HEADER])
    eeg = contents.get("EEG", contents)
    if not {"nbchan", "srate", "pnts"} <= set(eeg):
        raise damaged(path, "it holds no EEGLAB data set")
    n_channels, length, sfreq = int(eeg["nbchan"]), int(eeg["pnts"]), float(eeg["srate"])
    trials = int(eeg.get("trials", 1))
    check_limits(path.name, n_channels, sfreq, length * trials)
    stored = eeg["data"] if "data" in eeg else read_mat(path, variable_names=["data"])["data"]
    data = _samples(path, stored, (n_channels, length, trials))
    channels = _channels(eeg.get("chanlocs"), n_channels)
    raw = RawRecording(data, sfreq, channels, ["µV"] * n_channels, _events(eeg.get("event"), sfreq))
    if data.shape[1] < length * trials:
        raw.warnings.append(cut_off(path))
    if trials > 1:
        _as_epochs(raw, Epoching(length, float(eeg["xmin"])))
    return raw


def _samples(path: Path, stored: Any, shape: tuple[int, int, int]) -> Array:
    n_channels, length, trials = shape
    if not isinstance(stored, str):
        epochs = np.reshape(stored, shape).transpose(0, 2, 1)
        return np.ascontiguousarray(epochs, np.float32).reshape(n_channels, -1)
    file = sibling(path, stored, ".fdt")
    if not file:
        raise BciguiError(
            f'The samples of "{path.name}" are in "{stored}", which is missing. '
            "Keep both files in one folder."
        )
    n_samples = min(length * trials, file.stat().st_size // (4 * n_channels))
    return read_multiplexed(file, np.dtype("<f4"), n_channels, n_samples)


def _rows(structs: Any, key: str) -> list[dict[str, Any]]:
    """Return a MATLAB struct array as one dictionary for each element."""
    if isinstance(structs, list):
        return structs
    if not isinstance(structs, dict) or key not in structs:
        return []
    if not np.ndim(np.array(structs[key], object)):  # a single element
        return [structs]
    return [dict(zip(structs, row, strict=True)) for row in zip(*structs.values(), strict=False)]


def _number(value: Any) -> float:
    """Return a field that may be empty."""
    return float(value) if isinstance(value, int | float | np.number) else np.nan


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if np.isnan(code := _number(value)) else code_label(code)


def _channels(chanlocs: Any, count: int) -> list[Channel]:
    rows = (_rows(chanlocs, "labels") + [{}] * count)[:count]
    names = unique_names(_text(row.get("labels")) for row in rows)
    types = [type_from_word(_text(row.get("type"))) or "eeg" for row in rows]
    # EEGLAB's X points to the nose, and its Y to the left ear.
    places = np.array([[_number(row.get(axis)) for axis in "YXZ"] for row in rows]) * [-1, 1, 1]
    return with_measured_positions(list(map(make_channel, names, types)), places)


def _events(structs: Any, sfreq: float) -> list[Event]:
    events = []
    for row in _rows(structs, "latency"):
        label, latency = plain_label(_text(row.get("type"))), _number(row["latency"])  # from 1
        length = 0.0 if label == GAP else np.nan_to_num(_number(row.get("duration")))
        if label and np.isfinite(latency) and not (label == GAP and latency <= 1):
            events.append(Event(int(np.floor(latency - 0.5)), label, float(length / sfreq)))
    return events


def _as_epochs(raw: RawRecording, epoching: Epoching) -> None:
    """Keep whole epochs, and of each the event that is nearest to its time zero."""
    length, zero = epoching.n_samples, -epoching.tmin * raw.sfreq
    count = raw.data.shape[1] // length
    farthest_first = sorted(raw.events, key=lambda event: -abs(event.sample % length - zero))
    labels = {event.sample // length: event.label for event in farthest_first}
    raw.events = [Event(i * length, labels.get(i, "epoch")) for i in range(count)]
    raw.data, raw.epoching = raw.data[:, : count * length], epoching

"""MATLAB files: the structures of EEGLAB and FieldTrip, and else plain arrays."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.errors import BciguiError
from bcigui.storage.readers.arrays import reader
from bcigui.storage.readers.arrays.variables import flatten
from bcigui.storage.readers.line_endings import check_none_added
from bcigui.storage.readers.mat_file import load, number, text
from bcigui.storage.readers.raw_recording import (
    Answers,
    RawRecording,
    cut_off,
    damaged,
    identify,
    read_multiplexed,
    sibling,
)
from bcigui.storage.readers.through_mne import from_epochs, from_raw

_EEGLAB_NEEDS = {"nbchan", "srate", "pnts", "data"}
_EEGLAB_FIELDS = ["nbchan", "srate", "pnts", "trials", "xmin", "chanlocs", "event", "data"]


def read(path: Path, answers: Answers) -> RawRecording:
    if path.name.casefold().endswith(".set"):
        return _read_set(path)
    contents = load(path)
    for name, value in ({"": contents} | contents).items():
        if not isinstance(value, dict) or answers.variable not in (None, name):
            continue
        if set(value) >= _EEGLAB_NEEDS:
            return _eeglab(path, value)
        if name and set(value) >= {"trial", "time", "label"}:
            return _fieldtrip(path, name, value)
    return reader.read(path, answers, flatten(contents))


def _fieldtrip(path: Path, name: str, struct: dict[str, Any]) -> RawRecording:
    with mne.use_log_level("critical"):
        if np.ndim(struct["time"]) == 1:
            found = from_raw(path.name, mne.io.read_raw_fieldtrip(path, None, name))
        else:
            found = from_epochs(path.name, mne.read_epochs_fieldtrip(path, None, name))
    # FieldTrip stores neither types nor units, so those that MNE gives are no facts.
    raw = identify(found.data, found.sfreq, [DeclaredChannel(c.name) for c in found.channels])
    raw.events, raw.epoching = found.events, found.epoching
    return raw


def _read_set(path: Path) -> RawRecording:
    contents = load(path, ["EEG", *_EEGLAB_FIELDS])
    eeg = contents.get("EEG", contents)  # before EEGLAB 2021, all fields were in one variable
    if not isinstance(eeg, dict) or not set(eeg) >= _EEGLAB_NEEDS:
        raise damaged(path, "it holds no EEGLAB data set")
    return _eeglab(path, eeg)


def _eeglab(path: Path, eeg: dict[str, Any]) -> RawRecording:
    """Convert a data set, continuous or in epochs, with its samples inside or in an .fdt file."""
    n_channels, length, sfreq = int(eeg["nbchan"]), int(eeg["pnts"]), float(eeg["srate"])
    trials = int(eeg.get("trials", 1))
    check_limits(path.name, n_channels, sfreq, length * trials)
    data = _samples(path, eeg["data"], (n_channels, length, trials))
    raw = identify(data, sfreq, _declared(eeg.get("chanlocs"), n_channels))
    raw.events = _events(eeg.get("event"), sfreq)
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
    check_none_added(file)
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


def _declared(chanlocs: Any, count: int) -> list[DeclaredChannel]:
    return [
        DeclaredChannel(
            text(row.get("labels")),
            text(row.get("type")),
            "µV",
            # EEGLAB's X points to the nose, and its Y to the left ear.
            (-number(row.get("Y")), number(row.get("X")), number(row.get("Z"))),
        )
        for row in (_rows(chanlocs, "labels") + [{}] * count)[:count]
    ]


def _events(structs: Any, sfreq: float) -> list[Event]:
    events = []
    for row in _rows(structs, "latency"):
        label, latency = plain_label(text(row.get("type"))), number(row["latency"])  # from 1
        length = 0.0 if label == GAP else np.nan_to_num(number(row.get("duration")))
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

"""A recording as MNE's `Raw` or `Epochs`, with its channel types, positions and events."""

import datetime
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array

if TYPE_CHECKING:
    from bcigui.eeg.recording import Recording

_HEAD_RADIUS = 0.095  # m, as in MNE's own spherical montages


def as_raw(recording: "Recording") -> Any:
    """Return an `mne.io.RawArray` whose annotations are the events. Epochs lie end to end."""
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(_in_volts(recording), _info(recording))
        notes = [(e.sample / recording.sfreq, e.duration, e.label) for e in recording.events]
        notes += [(onset, length, "BAD_marked") for onset, length in recording.marks.stretches]
        return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)


def as_epochs(recording: "Recording") -> Any:
    """Return an `mne.EpochsArray` of a recording that holds epochs. No baseline is subtracted."""
    assert recording.epoching
    length, tmin = recording.epoching.n_samples, recording.epoching.tmin
    labels = {
        event.sample // length: event.label
        for event in reversed(recording.events)
        if not event.label.startswith("BAD")
    }
    names = [labels.get(i, "epoch") for i in range(recording.n_samples // length)]
    codes = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    zero = max(round(-tmin * recording.sfreq), 0)
    events = np.array([(i * length + zero, 0, codes[name]) for i, name in enumerate(names)])
    data = _in_volts(recording).reshape(len(recording.channels), -1, length).swapaxes(0, 1)
    with mne.use_log_level("error"):
        return mne.EpochsArray(data, _info(recording), events, tmin, codes)


def _in_volts(recording: "Recording") -> Array:
    """Return the samples as float64. Channels of type `other` keep their values."""
    scales = [[1.0 if channel.type == "other" else 1e-6] for channel in recording.channels]
    return recording.data * np.array(scales)


def _info(recording: "Recording") -> Any:
    channels = recording.channels
    types = ["misc" if channel.type == "other" else channel.type for channel in channels]
    info = mne.create_info(recording.names, recording.sfreq, types)
    info["bads"] = [c.name for c in channels if not c.enabled or c.name in recording.marks.channels]
    places = {c.name: _HEAD_RADIUS * np.array(c.position) for c in channels if c.position}
    if places:
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")
    if recording.started:
        info.set_meas_date(recording.started.astimezone(datetime.UTC))
    return info

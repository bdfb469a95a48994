"""The contents of MNE's `Raw` and `Epochs`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.storage.readers.raw_recording import BLOCK_BYTES, RawRecording, identify

_IN_VOLTS = ("eeg", "eog", "emg", "ecog")


def convert(instance: Any) -> tuple[str, RawRecording]:
    """Return a name for messages, and a copy of the contents of a `Raw` or `Epochs`."""
    is_epochs = isinstance(instance, mne.BaseEpochs)
    file = instance.filename if is_epochs else instance.filenames[0]
    name = Path(file).name if file else "Epochs" if is_epochs else "Raw"
    with mne.use_log_level("critical"):
        if is_epochs:  # until it is loaded, an Epochs does not know which it will reject
            return name, from_epochs(name, instance.copy().drop_bad())
        return name, from_raw(name, instance)


def from_raw(name: str, continuous: Any, whole: bool = True) -> RawRecording:
    """Return the contents of a `Raw`. If its file is not `whole`, read as far as it goes."""
    info, n_samples = continuous.info, continuous.n_times
    check_limits(name, info["nchan"], info["sfreq"], n_samples)
    data = np.empty((info["nchan"], n_samples), np.float32)
    start, step = 0, BLOCK_BYTES // info["nchan"]
    while start < n_samples and step:
        try:
            data[:, start : start + step] = continuous.get_data(start=start, stop=start + step)
            start += step
        except (ValueError, AttributeError):
            if whole:
                raise
            step //= 2  # close in on the cut
    # The readers of other formats call every channel EEG unless they are told otherwise.
    raw = _identify(data[:, :start], info, type(continuous) in (mne.io.Raw, mne.io.RawArray))
    notes = continuous.annotations
    samples = np.round((notes.onset - continuous.first_time) * raw.sfreq).astype(int).tolist()
    labels = [plain_label(str(text)) for text in notes.description]
    raw.events = list(map(Event, samples, labels, notes.duration.tolist()))
    return raw


def from_epochs(name: str, epochs: Any) -> RawRecording:
    """Return the contents of an `Epochs`, laid end to end."""
    info, length, count = epochs.info, len(epochs.times), len(epochs.events)
    check_limits(name, info["nchan"], info["sfreq"], length * count)
    data = np.empty((info["nchan"], count, length), np.float32)
    for i, epoch in enumerate(epochs):
        data[:, i] = epoch
    raw = _identify(data.reshape(len(data), -1), info, True)
    labels = {code: plain_label(str(label)) for label, code in epochs.event_id.items()}
    raw.events = [Event(i * length, labels[code]) for i, code in enumerate(epochs.events[:, 2])]
    raw.epoching = Epoching(length, round(float(epochs.times[0]), 9))
    return raw


def _identify(data: Array, info: Any, eeg_is_declared: bool) -> RawRecording:
    declared = [
        DeclaredChannel(
            channel["ch_name"],
            "" if kind == "eeg" and not eeg_is_declared else kind,
            "V" if kind in _IN_VOLTS else "",
            tuple(channel["loc"][:3].tolist()),
        )
        for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    ]
    raw = identify(data, float(info["sfreq"]), declared)
    raw.channels = [
        replace(channel, enabled=name not in info["bads"])
        for channel, name in zip(raw.channels, info["ch_names"], strict=True)
    ]
    raw.started = info["meas_date"]
    return raw

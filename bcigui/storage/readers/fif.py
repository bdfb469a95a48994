"""FIF, continuous or in epochs, through MNE."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import make_channel, unique_names
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.storage.channel_table import type_from_word
from bcigui.storage.measured_positions import with_measured_positions
from bcigui.storage.readers.raw_recording import (
    BLOCK_BYTES,
    RawRecording,
    cut_off,
    damaged,
    plain_label,
)
from bcigui.storage.readers.triggers import code_events

_FIRST_TAG = (100).to_bytes(4, "big")
_LAST_TAG_END = b"\xff" * 4  # no tag follows


def read(path: Path) -> RawRecording:
    with path.open("rb") as file:
        head = file.read(4)
        file.seek(max(path.stat().st_size - 4, 0))
        whole = file.read() == _LAST_TAG_END or path.suffix.casefold() == ".gz"
    if head != _FIRST_TAG and not head.startswith(b"\x1f\x8b"):
        raise damaged(path, "it does not begin like a FIF file")
    with mne.use_log_level("critical"):
        try:
            raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
        except ValueError:  # it has no continuous data; its name need not say so
            draft = _epochs(path, mne.read_epochs(path, proj=False, preload=False))
        else:
            draft = _continuous(path, raw, whole)
    draft.warnings += [] if whole else [cut_off(path)]
    return draft


def convert(instance: Any) -> tuple[str, RawRecording]:
    """Return a name for messages, and the contents of MNE's `Raw` or `Epochs`."""
    with mne.use_log_level("critical"):
        if isinstance(instance, mne.BaseEpochs):
            return "Epochs", _epochs(Path("Epochs"), instance.copy().drop_bad())
        return "Raw", _continuous(Path("Raw"), instance, True)


def _continuous(path: Path, raw: Any, whole: bool) -> RawRecording:
    info = raw.info
    check_limits(path.name, info["nchan"], info["sfreq"], raw.n_times)
    data = np.empty((info["nchan"], raw.n_times), np.float32)
    start, step = 0, BLOCK_BYTES // info["nchan"]
    while start < raw.n_times and step:
        try:
            data[:, start : start + step] = raw.get_data(start=start, stop=start + step)
            start += step
        except (ValueError, AttributeError):
            if whole:
                raise
            step //= 2  # close in on the cut
    draft = _draft(data[:, :start], info)
    notes = raw.annotations
    samples = np.round((notes.onset - raw.first_time) * draft.sfreq).astype(int).tolist()
    labels = [plain_label(str(text)) for text in notes.description]
    draft.events = list(map(Event, samples, labels, notes.duration.tolist()))
    stim = [i for i, kind in enumerate(info.get_channel_types()) if kind == "stim"]
    # Of several, the one with the highest codes is the sum of the others.
    row = max(stim, key=lambda i: draft.data[i].max(initial=0), default=None)
    draft.events += [] if row is None else code_events(draft.data[row], draft.events)
    return draft


def _epochs(path: Path, epochs: Any) -> RawRecording:
    info, length, count = epochs.info, len(epochs.times), len(epochs.events)
    check_limits(path.name, info["nchan"], info["sfreq"], length * count)
    data = np.empty((info["nchan"], count, length), np.float32)
    for i, epoch in enumerate(epochs):
        data[:, i] = epoch
    draft = _draft(data.reshape(len(data), -1), info)
    labels = {code: plain_label(name) for name, code in epochs.event_id.items()}
    draft.events = [Event(i * length, labels[code]) for i, code in enumerate(epochs.events[:, 2])]
    draft.epoching = Epoching(length, round(float(epochs.times[0]), 9))
    return draft


def _draft(data: Array, info: Any) -> RawRecording:
    kinds = [type_from_word(kind) or "other" for kind in info.get_channel_types()]
    channels = list(map(make_channel, unique_names(info["ch_names"]), kinds))
    channels = with_measured_positions(channels, np.array([ch["loc"][:3] for ch in info["chs"]]))
    channels = [
        replace(channel, enabled=name not in info["bads"])
        for channel, name in zip(channels, info["ch_names"], strict=True)
    ]
    units = ["" if channel.type == "other" else "V" for channel in channels]
    return RawRecording(data, float(info["sfreq"]), channels, units)

"""Samples as MNE's `Raw` or `Epochs`, with their channel types, positions and events."""

import datetime
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event
from bcigui.eeg.marks import Marks

_HEAD_RADIUS = 0.095  # m, as in MNE's own spherical montages


def as_raw(
    data: Array,
    sfreq: float,
    channels: Sequence[Channel],
    marks: Marks,
    started: datetime.datetime | None,
) -> Any:
    """Return an `mne.io.RawArray` in volts. Channels of type `other` keep their values."""
    types = ["misc" if channel.type == "other" else channel.type for channel in channels]
    scales = np.array([[1.0 if kind == "misc" else 1e-6] for kind in types])
    places = {c.name: _HEAD_RADIUS * np.array(c.position) for c in channels if c.position}
    with mne.use_log_level("error"):
        info = mne.create_info([channel.name for channel in channels], sfreq, types)
        info["bads"] = [c.name for c in channels if not c.enabled or c.name in marks.channels]
        if places:
            montage = mne.channels.make_dig_montage(places, coord_frame="head")
            info.set_montage(montage, on_missing="ignore")
        if started:
            info.set_meas_date(started.astimezone(datetime.UTC))
        return mne.io.RawArray(data * scales, info)


def annotated(raw: Any, events: Sequence[Event], marks: Marks) -> Any:
    """Return `raw` with the events and the marked stretches as its annotations."""
    notes = [(e.sample / raw.info["sfreq"], e.duration, e.label) for e in events]
    notes += [(onset, length, "BAD_marked") for onset, length in marks.stretches]
    with mne.use_log_level("error"):
        return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)


def cut_into_epochs(raw: Any, events: Sequence[Event], length: int, tmin: float) -> Any:
    """Return an `mne.EpochsArray` of epochs that lie end to end. No baseline is subtracted."""
    labels = {e.sample // length: e.label for e in events[::-1] if not e.label.startswith("BAD")}
    names = [labels.get(i, "epoch") for i in range(raw.n_times // length)]
    codes = {name: code for code, name in enumerate(sorted(set(names)), 1)}
    zero = max(round(-tmin * raw.info["sfreq"]), 0)
    rows = np.array([(i * length + zero, 0, codes[name]) for i, name in enumerate(names)])
    data = raw.get_data().reshape(len(raw.ch_names), -1, length).swapaxes(0, 1)
    with mne.use_log_level("error"):
        return mne.EpochsArray(data, raw.info, rows, tmin, codes)

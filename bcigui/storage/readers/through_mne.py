"""MNE's `Raw` and `Epochs`, and the formats that it reads for us: FIF, Neuroscan, EGI and more."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.recording import Epoching
from bcigui.eeg.units import spread
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.eeg.vendors.marker_streams import plain_label
from bcigui.errors import BciguiError
from bcigui.storage.readers.raw_recording import (
    BLOCK_BYTES,
    RawRecording,
    cut_off,
    damaged,
    identify,
)

_FIRST_FIF_TAG = (100).to_bytes(4, "big")
_LAST_FIF_TAG_END = b"\xff" * 4  # no tag follows
_LARGEST_STEP = 5e-3  # V: EEG changes far less than this from one sample to the next

_IN_VOLTS = ("eeg", "eog", "emg", "ecog")


def read(path: Path) -> RawRecording:
    with mne.use_log_level("critical"):
        if path.name.casefold().endswith((".fif", ".fif.gz")):
            return _read_fif(path)
        try:
            return from_raw(path.name, _open(path))
        except (ImportError, RuntimeError) as error:
            if not (package := _missing_package(error)):
                raise
            raise BciguiError(
                f'MNE reads "{path.name}" only with the package {package}. Install it with '
                f'"pip install {package}", or export the recording as EDF.'
            ) from error


def _open(path: Path) -> Any:
    suffix = path.suffix.casefold()
    if suffix == ".cnt":  # two unrelated formats
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        return mne.io.read_raw_ant(path) if is_ant else _open_neuroscan(path)
    if suffix == ".dat":
        return mne.io.read_raw_curry(path)
    return mne.io.read_raw_egi(path) if suffix == ".raw" else mne.io.read_raw(path)


def _open_neuroscan(path: Path) -> Any:
    """Many headers do not tell 16 bits from 32. Read as 32, 16-bit EEG is absurdly large."""
    try:
        raw = mne.io.read_raw_cnt(path)
    except RuntimeError:
        raw = mne.io.read_raw_cnt(path, data_format="int32", recompute_n_samples=True)
        if spread(raw.get_data(stop=min(raw.n_times, 5000))) > _LARGEST_STEP:
            raw = mne.io.read_raw_cnt(path, data_format="int16", recompute_n_samples=True)
    return raw.set_montage(None)  # MNE derives it from the layout of the traces on the screen


def _missing_package(error: Exception) -> str:
    match = re.search(r"pip install (\S+)|No module named '(\w+)", str(error))
    return match[1] or match[2] if match else ""


def _read_fif(path: Path) -> RawRecording:
    with path.open("rb") as file:
        head = file.read(4)
        file.seek(max(path.stat().st_size - 4, 0))
        whole = file.read() == _LAST_FIF_TAG_END or path.suffix.casefold() == ".gz"
    if head != _FIRST_FIF_TAG and not head.startswith(b"\x1f\x8b"):
        raise damaged(path, "it does not begin like a FIF file")
    try:
        continuous = mne.io.read_raw_fif(path, allow_maxshield="yes")
    except ValueError:  # it holds epochs; its name need not say so
        raw = from_epochs(path.name, mne.read_epochs(path, proj=False, preload=False))
    else:
        raw = from_raw(path.name, continuous, whole)
    raw.warnings += [] if whole else [cut_off(path)]
    return raw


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
    raw.first_sample = int(continuous.first_samp)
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

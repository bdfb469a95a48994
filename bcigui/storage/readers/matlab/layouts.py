"""Finds out from the variables of a .mat file which program's layout it has."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.errors import BciguiError, listing
from bcigui.storage.readers.matlab import berlin, eeglab
from bcigui.storage.readers.matlab.variables import load, variable_names
from bcigui.storage.readers.mne_objects import from_epochs, from_raw
from bcigui.storage.readers.raw_recording import RawRecording, identify


def read(path: Path, sfreq: float | None = None) -> RawRecording:
    names = variable_names(path)
    if "cnt" in names or {"dat", "nfo"} <= set(names):
        return berlin.continuous(path, load(path), sfreq)
    if {"x_train", "y_train"} <= set(names):
        return berlin.epochs(path, load(path, ["x_train", "y_train", "clab", "fs"]), sfreq)
    if "EEG" in names or "nbchan" in names:
        return eeglab.read(path)
    for name, value in load(path).items():
        if isinstance(value, dict) and {"trial", "time", "label"} <= set(value):
            return _fieldtrip(path, name, value)
    raise BciguiError(
        f'"{path.name}" holds {listing(names) or "nothing"}, which is no MATLAB layout that bcigui '
        "reads. It reads EEGLAB's, FieldTrip's, and the Berlin layouts cnt/mrk/nfo and "
        "x_train/y_train/clab. Save the data in one of these, or as CSV."
    )


def holds_samples(path: Path) -> bool:
    """Return whether a .mat file in a folder has the variables of the Berlin layouts or EEGLAB."""
    try:
        return not {"cnt", "nfo", "x_train", "EEG"}.isdisjoint(variable_names(path))
    except Exception:  # SciPy and h5py raise anything on a damaged file
        return False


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

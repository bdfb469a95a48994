"""Finds out from the variables of a .mat file which program's layout it has."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.storage.readers.arrays import reader
from bcigui.storage.readers.arrays.variables import flatten
from bcigui.storage.readers.matlab import eeglab
from bcigui.storage.readers.matlab.variables import load
from bcigui.storage.readers.mne_objects import from_epochs, from_raw
from bcigui.storage.readers.raw_recording import Answers, RawRecording, identify


def read(path: Path, answers: Answers) -> RawRecording:
    contents = load(path)
    for name, value in ({"": contents} | contents).items():
        fields = (
            set(value) if isinstance(value, dict) and answers.variable in (None, name) else set()
        )
        if fields >= eeglab.NEEDED:
            return eeglab.convert(path, value)
        if name and {"trial", "time", "label"} <= fields:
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

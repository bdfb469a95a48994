"""The formats that MNE reads for us: FIF, Neuroscan, ANT, EGI, Curry and more."""

import re
from pathlib import Path
from typing import Any

import mne

from bcigui.eeg.units import spread
from bcigui.errors import BciguiError
from bcigui.storage.readers.mne_objects import from_epochs, from_raw
from bcigui.storage.readers.raw_recording import RawRecording, cut_off, damaged

_FIRST_FIF_TAG = (100).to_bytes(4, "big")
_LAST_FIF_TAG_END = b"\xff" * 4  # no tag follows
_LARGEST_STEP = 5e-3  # V: EEG changes far less than this from one sample to the next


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

"""Opening a recording in any format, and finding the recordings in a folder."""

import importlib
import os
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.events import GAP
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, listing
from bcigui.storage import checks
from bcigui.storage.bids.runs import RUN_KEY, read_sidecar
from bcigui.storage.bids.sidecars import apply_sidecars, find_sidecar
from bcigui.storage.channel_table import apply_channel_table
from bcigui.storage.readers.raw_recording import RateMissing as RateMissing
from bcigui.storage.readers.raw_recording import RawRecording, damaged, loss_notice, sibling
from bcigui.storage.text.encoding import check_file

# Modules of `readers`. Each is imported when it is needed, since some load MNE or SciPy.
_READERS = {
    ".vhdr": "brainvision",
    ".edf": "edf",
    ".bdf": "edf",
    ".gdf": "gdf",
    ".set": "eeglab",
    ".fif": "fif",
    ".fif.gz": "fif",
    ".xdf": "xdf",
    ".csv": "delimited",
    ".tsv": "delimited",
    ".txt": "delimited",
}
SUFFIXES = tuple(_READERS)

_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_NOT_RAW_DATA = {"derivatives", "sourcedata", "code", "stimuli"}
_DEEPEST = 4  # folders below the one that is searched


@np.errstate(all="ignore")  # a damaged file can hold any bit pattern
def read_recording(
    path: Path, channels: Path | None = None, sfreq: float | None = None, events: str | None = None
) -> Recording:
    """Return the recording in a file, in microvolts.

    `channels` is a channel table that overrules the file. `sfreq` is the sampling rate of a file
    that states none; without it such a file raises `RateMissing`. `events` names the column,
    channel or state that holds the cues. Invalid samples stay NaN, under a `GAP` event.
    """
    path = _only_recording(path)
    raw = _read(path)
    if not raw.data.size:
        raise BciguiError(f'"{path.name}" holds no samples. Choose another file.')
    run = apply_sidecars(path, raw)
    if channels:
        raw.channels = list(apply_channel_table(channels, raw.channels))
    if run:  # its types and units were settled as it was recorded, and a replay must match
        _report_own_losses(path, raw)
    else:
        if not channels:
            checks.retype(raw)
        checks.to_microvolts(path.name, raw)
    has_cues = any(event.label != GAP for event in raw.events)
    if not raw.epoching and not (has_cues and (run or find_sidecar(path, "events.tsv"))):
        checks.add_trigger_events(raw)
    return replace(_finish(path.name, raw), run=run, path=path)


@np.errstate(all="ignore")
def from_mne(instance: Any) -> Recording:
    """Return MNE's `Raw` or `Epochs` as a recording in microvolts. The original is not changed."""
    from bcigui.storage.readers.fif import convert

    name, raw = convert(instance)
    checks.retype(raw)
    checks.to_microvolts(name, raw)
    return _finish(name, raw)


def is_mne(item: object) -> bool:
    """Say whether `item` is MNE's `Raw` or `Epochs`, without loading MNE for the question."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(item, mne.io.BaseRaw | mne.BaseEpochs)


def _finish(name: str, raw: RawRecording) -> Recording:
    checks.mark_invalid(name, raw)
    checks.order_events(name, raw)
    return Recording(
        name,
        raw.data,
        raw.sfreq,
        tuple(raw.channels),
        tuple(raw.events),
        tuple(raw.warnings),
        raw.epoching,
        started=raw.started,
    )


def find_recordings(path: Path) -> list[Path]:
    """Return the recording that a file belongs to, or those in a folder in natural order."""
    if not path.is_dir():
        check_file(path)
        suffix = _HEADER_OF.get(path.suffix.casefold())
        return [(suffix and sibling(path, "", suffix)) or path]
    found = []
    for folder, folders, files in os.walk(path):
        depth = len(Path(folder).relative_to(path).parts)
        folders[:] = [
            f for f in folders if depth < _DEEPEST and f[0] != "." and f not in _NOT_RAW_DATA
        ]
        found += [Path(folder, name) for name in files if _is_recording(Path(folder, name))]
    if not found:
        raise BciguiError(
            f'"{path}" holds no recording. bcigui reads {listing(SUFFIXES, len(SUFFIXES))} files.'
        )
    return sorted(found, key=_natural_order)


def _only_recording(path: Path) -> Path:
    first, *others = find_recordings(path)
    if others:
        raise BciguiError(f'"{path}" holds {len(others) + 1} recordings. Choose one of them.')
    return first


def _reader_name(path: Path) -> str | None:
    name = path.name.casefold()
    return next((reader for suffix, reader in _READERS.items() if name.endswith(suffix)), None)


def _is_recording(path: Path) -> bool:
    reader = _reader_name(path)
    if not reader or path.name.startswith(".") or not path.is_file():
        return False
    if reader != "delimited":
        return not _is_excluded(path)
    from bcigui.storage.readers.delimited import holds_samples

    return holds_samples(path)


def _is_excluded(path: Path) -> bool:
    try:
        return bool(read_sidecar(path).get(RUN_KEY, {}).get("excluded"))
    except BciguiError:
        return False  # reading the run will say what is wrong with it


def _natural_order(path: Path) -> list[str]:
    return [re.sub(r"\d+", lambda m: m[0].zfill(20), part.casefold()) for part in path.parts]


def _read(path: Path) -> RawRecording:
    reader = _reader_name(path)
    if not reader:
        header = _HEADER_OF.get(path.suffix.casefold())
        raise BciguiError(
            f'"{path.name}" needs its {header} file. Put both in one folder.'
            if header
            else f'"{path.name}" is in no format that bcigui reads. '
            f"It reads {listing(SUFFIXES, len(SUFFIXES))} files."
        )
    check_file(path)
    module = importlib.import_module(f"bcigui.storage.readers.{reader}")
    try:
        with warnings.catch_warnings(action="ignore"):
            return module.read(path)
    except BciguiError:
        raise
    except MemoryError:
        raise BciguiError(
            f'"{path.name}" does not fit into memory. Close other programs, or split the file.'
        ) from None
    except Exception as error:  # the libraries behind the readers raise anything on a damaged file
        cause = " ".join(str(error).split())[:120].rstrip(".")
        raise damaged(path, f"it is damaged ({cause or type(error).__name__})") from error


def _report_own_losses(path: Path, raw: RawRecording) -> None:
    losses = [e.details.get("lost_seconds") for e in raw.events if e.label == GAP]
    if seconds := [loss for loss in losses if isinstance(loss, int | float)]:
        raw.warnings.append(loss_notice(path, sum(seconds), len(seconds)))

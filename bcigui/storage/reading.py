"""Opening a recording in any format, and finding the recordings in a folder."""

import math
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.events import GAP
from bcigui.eeg.limits import MAX_SFREQ
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage import checks, cues
from bcigui.storage.atomic import retry_if_locked
from bcigui.storage.bids.people import person_of_run
from bcigui.storage.bids.runs import RUN_KEY, read_sidecar
from bcigui.storage.bids.sessions import natural_order
from bcigui.storage.bids.sidecars import apply_sidecars, find_sidecar
from bcigui.storage.channel_table import apply_channel_table, read_entries
from bcigui.storage.marks import read_marks
from bcigui.storage.readers import formats
from bcigui.storage.readers.formats import SUFFIXES as SUFFIXES
from bcigui.storage.readers.raw_recording import RateMissing as RateMissing
from bcigui.storage.readers.raw_recording import RawRecording, report_losses
from bcigui.storage.text.encoding import check_file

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
    if sfreq is not None and not 0 < sfreq <= MAX_SFREQ:
        raise BciguiError(f"The sampling rate must be above 0 and at most {MAX_SFREQ:g} Hz.")
    path = _only_recording(path)
    raw = retry_if_locked(lambda: formats.read_raw(path, sfreq))
    if not raw.data.size:
        raise BciguiError(f'"{path.name}" holds no samples. Choose another file.')
    if sfreq and not math.isclose(sfreq, raw.sfreq, rel_tol=0.01):
        message = f'"{path.name}" states its rate, {raw.sfreq:g} Hz, so {sfreq:g} Hz is not used.'
        raw.warnings.append(Notice("rate_differs", message))
    run = _apply_sidecars(path, raw)
    _apply_table(raw, channels)
    if run:  # its units and gaps were settled as it was recorded, and a replay must match
        report_losses(path, raw)
    else:
        _convert(path.name, raw)
    has_cues = any(event.label != GAP for event in raw.events)
    cues_are_complete = has_cues and bool(run or find_sidecar(path, "events.tsv"))
    marks = _marks(path, raw)
    recording = _finish(path.name, raw, events, cues_are_complete)
    given = {"channels": channels and str(channels.absolute()), "sfreq": sfreq, "events": events}
    read_with = {name: value for name, value in given.items() if value}
    person = person_of_run(path, run)
    return replace(recording, run=run, path=path, marks=marks, person=person, read_with=read_with)


@np.errstate(all="ignore")
def from_mne(instance: Any, channels: Path | None = None, events: str | None = None) -> Recording:
    """Return a copy of MNE's `Raw` or `Epochs` as a recording, like `read_recording`."""
    from bcigui.storage.readers.mne_objects import convert

    name, raw = convert(instance)
    if not raw.data.size:
        raise BciguiError(f'"{name}" holds no samples: MNE has dropped all of its epochs.')
    _apply_table(raw, channels)
    _convert(name, raw)
    return _finish(name, raw, events, cues_are_complete=False)


def is_mne(item: object) -> bool:
    """Return whether `item` is MNE's `Raw` or `Epochs`, without loading MNE for the question."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(item, mne.io.BaseRaw | mne.BaseEpochs)


def find_recordings(path: Path) -> list[Path]:
    """Return the recording that a file belongs to, or those in a folder in natural order."""
    if formats.is_folder_format(path):
        return [path]
    if not path.is_dir():
        retry_if_locked(lambda: check_file(path))
        return [formats.header_file(path)]
    found: list[Path] = []
    for top, folders, files in os.walk(path):
        found += filter(_is_included, (Path(top, name) for name in files))
        found += filter(formats.is_folder_format, (Path(top, name) for name in folders))
        is_deep = len(Path(top).relative_to(path).parts) >= _DEEPEST
        folders[:] = [] if is_deep else [name for name in folders if _is_searched(Path(top, name))]
    if not found:
        raise BciguiError(
            f'"{path}" holds no recording. bcigui looks for {listing(SUFFIXES, len(SUFFIXES))} '
            "files."
        )
    return sorted(found, key=lambda file: [natural_order(part) for part in file.parts])


def _apply_sidecars(path: Path, raw: RawRecording) -> Mapping[str, Any]:
    """Apply the BIDS files beside `path`, and return what bcigui stored if the run is its own."""
    guessed = [channel.type for channel in raw.channels]
    run = apply_sidecars(path, raw)
    if run or guessed != [channel.type for channel in raw.channels]:
        _drop_channel_guesses(raw)
        if not run:
            checks.doubt_sidecar_types(raw)
    return run


def _apply_table(raw: RawRecording, table: Path | None) -> None:
    if table:
        raw.channels = list(apply_channel_table(table, raw.channels))
        typed = [row for row, entry in enumerate(read_entries(table)) if is_trigger("", entry.type)]
        raw.triggers = [*raw.triggers, *typed]
        _drop_channel_guesses(raw)


def _drop_channel_guesses(raw: RawRecording) -> None:
    """Remove the reader's notices on types and positions, once those are known for certain."""
    raw.warnings = [
        w for w in raw.warnings if w.code not in ("type_inferred", "positions_inferred")
    ]


def _convert(name: str, raw: RawRecording) -> None:
    checks.to_microvolts(name, raw)
    checks.mark_lost_packets(name, raw)


def _marks(path: Path, raw: RawRecording) -> Marks:
    try:
        return read_marks(path)
    except BciguiError as error:
        raw.warnings.append(Notice("sidecar_ignored", str(error)))
        return Marks()


def _finish(name: str, raw: RawRecording, events: str | None, cues_are_complete: bool) -> Recording:
    cues.offer_channels(raw)
    if events:
        cues.take_named(name, raw, events)
    elif not cues_are_complete:
        cues.take_likeliest(name, raw)
    cues.mark_rejected_trials(raw)
    checks.mark_invalid(name, raw)
    checks.order_events(name, raw)
    return Recording(
        name,
        raw.data,
        float(raw.sfreq),
        tuple(raw.channels),
        tuple(raw.events),
        tuple(raw.warnings),
        raw.epoching,
        started=raw.started,
        cue_source=raw.cue_source,
        cue_choices=tuple(source for source, track in raw.cue_tracks.items() if track),
        pauses=cues.pauses(raw),
    )


def _only_recording(path: Path) -> Path:
    first, *others = find_recordings(path)
    if others:
        raise BciguiError(f'"{path}" holds {len(others) + 1} recordings. Choose one of them.')
    return first


def _is_searched(folder: Path) -> bool:
    name = folder.name
    return name[0] != "." and name not in _NOT_RAW_DATA and not formats.is_folder_format(folder)


def _is_included(path: Path) -> bool:
    """Return whether a file is a recording that was not excluded in the session overview."""
    if not formats.is_recording(path):
        return False
    try:
        return not read_sidecar(path).get(RUN_KEY, {}).get("excluded")
    except BciguiError:
        return True  # reading the run will say what is wrong with it

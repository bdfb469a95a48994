"""Opening a recording in any format."""

import math
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.events import GAP
from bcigui.eeg.limits import MAX_SFREQ
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import retry_if_locked
from bcigui.storage.marks import read_marks
from bcigui.storage.opening import checks, cues
from bcigui.storage.opening.channel_table import apply_channel_table, read_entries
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.sidecars import apply_sidecars, find_sidecar
from bcigui.storage.readers import formats
from bcigui.storage.readers.raw_recording import (
    Answers,
    Axes,
    RawRecording,
    possible_axes,
    report_losses,
)
from bcigui.storage.study.people import person_of_run


@np.errstate(all="ignore")  # a damaged file can hold any bit pattern
def read_recording(
    path: Path,
    channels: Path | None = None,
    sfreq: float | None = None,
    events: str | None = None,
    variable: str | None = None,
    axes: str | None = None,
    cue_at: float | None = None,
) -> Recording:
    """Return the recording in a file, in microvolts. Invalid samples stay NaN, under a `GAP`.

    The other arguments are the flags of those names. A file that needs `sfreq`, `variable` or
    `axes` raises `LeftOpen`.
    """
    if sfreq is not None and not 0 < sfreq <= MAX_SFREQ:
        raise BciguiError(f"The sampling rate must be above 0 and at most {MAX_SFREQ:g} Hz.")
    path, answers = _only_recording(path), Answers(sfreq, variable or None, _parse_axes(axes))
    raw = retry_if_locked(lambda: formats.read_raw(path, answers))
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
    if run and cue_at is not None:
        message = f'bcigui recorded "{path.name}" with its cues, so --cue-at is not used for it.'
        raw.warnings.append(Notice("cues_moved", message))
    cues.offer_channels(raw)
    if not run:
        cues.offer_names(path, raw)
    events = _take_cues(path, raw, events, cues_are_complete)
    if not run and not events:
        cues.take_name(path, raw)
    recording = _finish(path.name, raw, cue_at, is_own=bool(run))
    given = {"channels": channels and str(channels.absolute()), "sfreq": sfreq, "events": events}
    given |= {"variable": variable, "axes": axes, "cue_at": cue_at}
    read_with = {name: value for name, value in given.items() if value not in (None, "")}
    person = person_of_run(path, run)
    return replace(recording, run=run, path=path, marks=marks, person=person, read_with=read_with)


@np.errstate(all="ignore")
def from_mne(
    instance: Any,
    channels: Path | None = None,
    events: str | None = None,
    cue_at: float | None = None,
) -> Recording:
    """Return a copy of MNE's `Raw` or `Epochs` as a recording, like `read_recording`."""
    from bcigui.storage.readers.through_mne import convert

    name, raw = convert(instance)
    if not raw.data.size:
        raise BciguiError(f'"{name}" holds no samples: MNE has dropped all of its epochs.')
    _apply_table(raw, channels)
    _convert(name, raw)
    cues.offer_channels(raw)
    _take_cues(Path(name), raw, events, cues_are_complete=False)
    return _finish(name, raw, cue_at, is_own=False)


def is_mne(item: object) -> bool:
    """Return whether `item` is MNE's `Raw` or `Epochs`, without loading MNE for the question."""
    mne = sys.modules.get("mne")
    return mne is not None and isinstance(item, mne.io.BaseRaw | mne.BaseEpochs)


def _apply_sidecars(path: Path, raw: RawRecording) -> RunRecord:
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


def _parse_axes(text: str | None) -> Axes | None:
    axes = tuple(re.findall(r"[a-z]+", (text or "").casefold()))
    if text and axes not in (*possible_axes(2), *possible_axes(3)):
        raise BciguiError(
            f'"{text}" is no order of axes. Write, say, --axes trials,channels,samples or --axes '
            "samples,channels."
        )
    return axes or None


def _take_cues(
    path: Path, raw: RawRecording, events: str | None, cues_are_complete: bool
) -> str | None:
    """Take the cues from the source that `events` names. Return it, a file by its whole path."""
    is_inside = not events or cues.source_named(raw, events)
    files = [] if not events or is_inside else [Path(events), path.parent / events]
    file = next((each for each in files if os.path.lexists(each)), None)
    if events and not file:
        cues.take_named(path.name, raw, events)
    elif not cues_are_complete:
        cues.take_likeliest(path.name, raw)
    if not file:
        return events
    from bcigui.storage.opening.label_file import take_label_file  # loads SciPy

    before = list(raw.events)
    take_label_file(path, raw, file)
    cues.set_pauses_aside(raw, raw.cue_source)
    cues.take_labels(path.name, raw, before)
    return str(file.absolute())


def _finish(name: str, raw: RawRecording, cue_at: float | None, is_own: bool) -> Recording:
    if not is_own:
        cues.merge_spellings(name, raw)
        cues.place_cues(name, raw, cue_at)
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
        cue_within=raw.cue_within,
    )


def _only_recording(path: Path) -> Path:
    first, *others = find_recordings(path)
    if others:
        raise BciguiError(f'"{path}" holds {len(others) + 1} recordings. Choose one of them.')
    return first

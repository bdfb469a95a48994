"""What the BIDS files and MNE's files beside a recording say about its channels and events."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.channels import Channel, index_of, make_channel, type_from_name
from bcigui.eeg.events import GAP
from bcigui.eeg.positions import Position, cap_positions
from bcigui.eeg.run_record import RunRecord
from bcigui.eeg.scalp import with_measured_positions
from bcigui.eeg.vendors.channel_types import is_external_input
from bcigui.eeg.vendors.triggers import is_trigger
from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import retry_if_locked
from bcigui.storage.bids.electrodes import lie_on_our_sphere
from bcigui.storage.bids.events_table import read_events
from bcigui.storage.bids.own_sidecar import (
    CHANNELS_KEY,
    FORMAT_VERSION,
    RUN_KEY,
    check_describes_all,
    own_events,
    read_sidecar,
)
from bcigui.storage.bids.paths import sidecar
from bcigui.storage.opening.channel_table import Entry, read_entries, type_from_word
from bcigui.storage.readers import mne_events
from bcigui.storage.readers.formats import reporting_damage
from bcigui.storage.readers.raw_recording import RawRecording
from bcigui.storage.study.run_records import read_run, record_from_json
from bcigui.storage.text import read_text

_NOSE_FIRST = ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa")  # x to the nose, y to the left


def apply_sidecars(path: Path, raw: RawRecording) -> RunRecord:
    """Change `raw` as the sidecars say, and return the run's record.

    A damaged sidecar is ignored with a notice, and the recording is still read.
    """
    run = RunRecord()
    with _reporting(raw, sidecar(path, "eeg.json")):
        contents = read_sidecar(path)
        if contents:
            run = record_from_json(contents[RUN_KEY])  # it stays if the events are damaged
            _restore_own(path, raw, contents)
            with contextlib.suppress(BciguiError):  # damage has just been reported
                run = read_run(path)
            check_describes_all(path, contents)
            if (n := len(raw.events)) < (written := run.details.get("n_events", 0)):
                message = (
                    f'"{path.name}" has only {n} of the {written} events that were recorded. '
                    "Unless you have deleted some, look for a conflicted copy of its _events.tsv."
                )
                raw.warnings.append(Notice("damaged", message))
    typed: set[int] = set()
    if file := find_sidecar(path, "channels.tsv"):
        with _reporting(raw, file):
            typed = _apply_channels(raw, retry_if_locked(partial(read_entries, file)), bool(run))
    if file := find_sidecar(path, "electrodes.tsv"):
        with _reporting(raw, file):
            retry_if_locked(partial(_apply_electrodes, raw, file, bool(run), typed))
    if not run and not raw.epoching and (file := find_sidecar(path, "events.tsv")):
        with _reporting(raw, file):
            events, columns = read_events(file, raw.sfreq)
            raw.cue_tracks |= columns
            if events:
                gaps = {event.sample for event in events if event.label == GAP}
                kept = [e for e in raw.events if e.label == GAP and e.sample not in gaps]
                raw.events = events + kept
    if not run and not raw.epoching and (file := mne_events.events_beside(path)):
        with _reporting(raw, file), reporting_damage(file):
            _offer_mne_events(raw, file)
    return run


def _offer_mne_events(raw: RawRecording, file: Path) -> None:
    """They are taken unasked only if the recording has no events, since they may repeat those."""
    raw.cue_tracks[file.name] = mne_events.read_events(file, raw.first_sample)
    if all(event.label.startswith("BAD") for event in raw.events):
        raw.likely_cues.append(file.name)
    else:
        message = f'"{file.name}" is not used unless you name it with --events, or in the window.'
        raw.warnings.append(Notice("events_inferred", message))


@contextlib.contextmanager
def _reporting(raw: RawRecording, file: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, AttributeError, OSError) as error:
        cause = str(error) if isinstance(error, BciguiError) else f'"{file.name}" is damaged.'
        raw.warnings.append(Notice("sidecar_ignored", f"A sidecar is ignored. {cause}"))


def find_sidecar(path: Path, suffix: str) -> Path | None:
    """Return the recording's own sidecar, or the nearest one that it inherits."""
    if (own := sidecar(path, suffix)).is_file():
        return own
    if not path.name.startswith("sub-"):
        return None
    entities = set(path.stem.split("_"))
    for folder in path.absolute().parents[:4]:
        files = {
            file: {part for part in file.name.split("_")[:-1] if not part.startswith("space-")}
            for file in sorted(folder.glob(f"*_{suffix}"))
        }
        if fitting := [file for file, parts in files.items() if parts <= entities]:
            return max(fitting, key=lambda file: len(files[file]))
        if not re.fullmatch(r"eeg|(sub|ses)-.+", folder.name):
            break
    return None


def _restore_own(path: Path, raw: RawRecording, contents: Mapping[str, Any]) -> None:
    if contents[RUN_KEY]["format_version"] > FORMAT_VERSION:
        message = f'"{path.name}" is from a newer bcigui. Update to be sure that all of it is read.'
        raw.warnings.append(Notice("newer_format", message))
    raw.channels = [
        Channel(**{**stored, "position": stored["position"] and tuple(stored["position"])})
        for stored, _ in zip(contents[CHANNELS_KEY], raw.channels, strict=True)
    ]
    with _reporting(raw, sidecar(path, "events.tsv")):
        if (events := own_events(path, contents)) is not None:
            raw.events = events


def _apply_channels(raw: RawRecording, entries: list[Entry], trust_eeg: bool) -> set[int]:
    """Apply a `channels.tsv`, and return the rows whose type it states."""
    names = [channel.name for channel in raw.channels]
    rows = [index_of(entry.name, names) for entry in entries]
    if len(entries) == len(names) and None in rows:
        rows = list(range(len(names)))
    positions = cap_positions(names)
    for row, entry in zip(rows, entries, strict=True):
        if row is not None:
            raw.channels[row] = _described(raw.channels[row], entry, positions[row], trust_eeg)
            if is_trigger(names[row], entry.type) and row not in raw.triggers:
                raw.triggers = (*raw.triggers, row)
    return {row for row, entry in zip(rows, entries, strict=True) if row is not None and entry.type}


def _described(channel: Channel, entry: Entry, place: Position | None, trust_eeg: bool) -> Channel:
    """Return `channel` with the table's type and status. `place` is where its name puts it."""
    kind = (type_from_word(entry.type) or "other") if entry.type else channel.type
    if kind == "eeg" and not trust_eeg:  # converters call every channel EEG
        external = is_external_input(channel.name)
        kind = channel.type if external else make_channel(channel.name).type
    if kind != channel.type:
        channel = replace(channel, type=kind, position=place if kind == "eeg" else None)
    return channel if entry.enabled is None else replace(channel, enabled=entry.enabled)


def _apply_electrodes(raw: RawRecording, file: Path, own_run: bool, typed: set[int]) -> None:
    """Apply an `electrodes.tsv`. A place in it makes a channel EEG, unless that is `typed`."""
    names = [channel.name for channel in raw.channels]
    places = np.full((len(names), 3), np.nan)
    for entry in read_entries(file):
        if entry.place and (row := index_of(entry.name, names)) is not None:
            places[row] = entry.place
            named_otherwise = type_from_name(entry.name) or is_external_input(entry.name)
            if raw.channels[row].type == "other" and not (
                own_run or row in typed or named_otherwise
            ):
                raw.channels[row] = replace(raw.channels[row], type="eeg")
    if own_run and lie_on_our_sphere(places):
        return  # a rounded copy of what `_restore_own` has restored
    frame = file.with_name(file.name.replace("electrodes.tsv", "coordsystem.json"))
    if frame.is_file() and json.loads(read_text(frame)).get("EEGCoordinateSystem") in _NOSE_FIRST:
        places = places[:, [1, 0, 2]] * [-1, 1, 1]
    raw.channels = with_measured_positions(raw.channels, places)

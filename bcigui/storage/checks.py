"""What every file goes through once it is read: units, types, trigger codes, invalid samples."""

from dataclasses import replace

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.units import MICROVOLTS_PER, infer_types, infer_unit, parse_unit
from bcigui.errors import Notice, listing
from bcigui.storage.readers.raw_recording import RawRecording
from bcigui.storage.readers.triggers import TRIGGER_NAME, code_events

_SAMPLES_FOR_THE_UNIT = 4000


def retype(raw: RawRecording) -> None:
    """Retype as `other` what holds counters or codes, or has no voltage unit among voltages."""
    voltages = [bool(parse_unit(unit)) for unit in raw.units]
    if sum(voltages) > len(voltages) / 2:
        for i, (channel, unit) in enumerate(zip(raw.channels, raw.units, strict=True)):
            if unit and not voltages[i] and channel.type == "eeg":
                raw.channels[i] = replace(channel, type="other", position=None)
    raw.channels, notice = infer_types(raw.data, raw.channels)
    raw.warnings += [notice] if notice else []


def to_microvolts(name: str, raw: RawRecording) -> None:
    """Scale the samples in place. EEG shows whether a unit is true; EOG and EMG follow it."""
    for unit in dict.fromkeys(raw.units):
        rows = [i for i, other in enumerate(raw.units) if other == unit]
        eeg = [i for i in rows if raw.channels[i].type == "eeg"]
        declared = scale = MICROVOLTS_PER[parse_unit(unit) or "µV"]
        if eeg:
            scale, notice = infer_unit(_excerpt(raw.data, eeg), unit)
            raw.warnings += (
                [replace(notice, message=f'"{name}": {notice.message}')] if notice else []
            )
        for i in rows:
            factor = declared if raw.channels[i].type == "other" else scale
            if factor != 1:
                raw.data[i] *= factor


def _excerpt(data: Array, rows: list[int]) -> Array:
    """Return stretches from all over the file, since an amplifier may be flat at its start."""
    parts = np.array_split(data, 8, axis=1)
    return np.hstack([part[rows, : _SAMPLES_FOR_THE_UNIT // 8] for part in parts])


def add_trigger_events(raw: RawRecording) -> None:
    for channel, row in zip(raw.channels, raw.data, strict=True):
        if channel.type == "other" and TRIGGER_NAME.fullmatch(channel.name):
            raw.events += code_events(row, raw.events)


def mark_invalid(name: str, raw: RawRecording) -> None:
    """Cover each stretch of NaN in the EEG by a `GAP`; switch off a channel that is mostly NaN."""
    invalid, dead = np.zeros(raw.data.shape[1], bool), []
    for i in pick(raw.channels, "eeg"):
        if not (valid := np.isfinite(raw.data[i])).all():
            if valid.mean() < 0.5:
                dead.append(i)
            else:
                invalid |= ~valid
    for i in dead:
        raw.channels[i] = replace(raw.channels[i], enabled=False)
    if dead:
        names = listing(raw.channels[i].name for i in dead)
        message = f'"{name}" has mostly invalid values in {names}, which will not be used.'
        raw.warnings.append(Notice("invalid_channels", message))
    if invalid.any():
        _add_gaps(raw, invalid)
        message = f'"{name}" has {invalid.sum()} invalid samples, which are marked as gaps.'
        raw.warnings.append(Notice("invalid_samples", message))


def _add_gaps(raw: RawRecording, invalid: Array) -> None:
    edges = np.flatnonzero(np.diff(invalid, prepend=False, append=False)).reshape(-1, 2).tolist()
    starts = {start for start, _ in edges}
    others = [e for e in raw.events if e.label != GAP or e.duration or e.sample not in starts]
    marked = {event.sample for event in others if event.label == GAP}
    gaps = [Event(a, GAP, (b - a) / raw.sfreq) for a, b in edges if a not in marked]
    raw.events = others + gaps


def order_events(name: str, raw: RawRecording) -> None:
    """Sort the events, and drop those that lie outside the samples."""
    n_samples = raw.data.shape[1]
    inside = [
        replace(event, sample=min(event.sample, n_samples - 1))
        for event in raw.events
        if 0 <= event.sample <= n_samples
    ]
    if outside := len(raw.events) - len(inside):
        message = f'"{name}" has events before or after its samples; {outside} are left out.'
        raw.warnings.append(Notice("events_outside", message))
    raw.events = sorted(inside, key=lambda event: event.sample)

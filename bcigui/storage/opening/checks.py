"""The checks that every file goes through once it is read: units, losses, invalid samples."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.units import MICROVOLTS_PER, infer_types, infer_unit, is_other_quantity, parse_unit
from bcigui.eeg.vendors.counters import counter_gaps
from bcigui.eeg.vendors.triggers import holds_codes
from bcigui.errors import Notice, listing
from bcigui.storage.readers.raw_recording import RawRecording, report_losses, true_stretches

_SAMPLES_FOR_THE_UNIT = 4000


def doubt_sidecar_types(raw: RawRecording) -> None:
    """Take back "EEG" where unit or samples rule it out: converters call every channel EEG."""
    for i, (channel, unit) in enumerate(zip(raw.channels, raw.units, strict=True)):
        if channel.type == "eeg" and is_other_quantity(unit):
            raw.channels[i] = replace(channel, type="other", position=None)
    raw.channels, notice = infer_types(raw.data, raw.channels)
    raw.warnings += [notice] if notice and notice not in raw.warnings else []


def to_microvolts(name: str, raw: RawRecording) -> None:
    """Scale the samples in place.

    A declared unit that gives the EEG an impossible size is corrected, and EOG and EMG channels
    with the same declared unit get the same correction.
    """
    for unit in dict.fromkeys(raw.units):
        rows = [i for i, other in enumerate(raw.units) if other == unit]
        eeg = [i for i in rows if raw.channels[i].type == "eeg"]
        declared = scale = MICROVOLTS_PER[parse_unit(unit) or "µV"]
        if eeg:
            scale, notice = infer_unit(_excerpt(raw.data, eeg, raw.sfreq), unit, raw.sfreq)
            if notice:
                raw.warnings.append(replace(notice, message=f'"{name}": {notice.message}'))
        for i in rows:
            factor = declared if raw.channels[i].type == "other" else scale
            if factor != 1 and not (i in raw.triggers and _are_codes(raw.data[i])):
                raw.data[i] *= factor


def _are_codes(row: Array) -> bool:
    """Return whether a trigger channel holds its codes as they are, whatever unit it declares."""
    return holds_codes(row) and bool((np.abs(row) > 0.5).any())


def _excerpt(data: Array, rows: list[int], sfreq: float) -> Array:
    """Return stretches from all over the file, since an amplifier may be flat at its start."""
    parts = np.array_split(data, 8, axis=1)
    second = max(1, round(sfreq))  # hum is measured in whole seconds, which must span no joint
    length = second * math.ceil(_SAMPLES_FOR_THE_UNIT / 8 / second)
    return np.hstack([part[rows, :length] for part in parts])


def mark_lost_packets(name: str, raw: RawRecording) -> None:
    """Add a `GAP` wherever a packet counter skips, unless there is one within a second."""
    if not raw.counters or raw.epoching:
        return
    known = np.array([event.sample for event in raw.events if event.label == GAP])
    skips = counter_gaps(raw.data[raw.counters[0]].round(), raw.sfreq)
    if new := [gap for gap in skips if not (abs(known - gap.sample) < raw.sfreq).any()]:
        raw.events += new
        report_losses(Path(name), raw)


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
    edges = true_stretches(invalid)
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

"""Finishing a run from what is on the disk: at its end, or at the next start after a crash."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids import brainvision
from bcigui.storage.bids.events_table import events_description, events_table
from bcigui.storage.bids.journal import (
    journal_path,
    lock_run,
    read_journal,
    run_of,
    unlock_run,
    waiting_header,
)
from bcigui.storage.bids.paths import json_bytes, sidecar
from bcigui.storage.bids.runs import CHANNELS_KEY, RUN_KEY, read_sidecar, stored_samples


def recover(root: Path) -> list[Notice]:
    """Finish the runs under `root` that were interrupted; those being recorded are left alone."""
    notices = []
    for journal in sorted(root.glob("sub-*/ses-*/eeg/.*.journal")):
        path = run_of(journal)
        try:
            if seconds := _finish_abandoned(path):
                message = f'"{path.name}" was interrupted; its {seconds:.1f} s are recovered.'
                notices.append(Notice("recovered", message))
        except (OSError, KeyError, BciguiError) as error:
            message = f'"{path.name}" was interrupted, and cannot be completed yet: {error}'
            notices.append(Notice("not_recovered", message))
    return notices


def _finish_abandoned(path: Path) -> float:
    lock = lock_run(path)
    if not lock:
        return 0.0
    try:
        return finish(path, {"interrupted": True}) if journal_path(path).exists() else 0.0
    finally:
        unlock_run(lock)


def finish(path: Path, summary: Mapping[str, Any]) -> float:
    """Complete a run whose lock is held, and return its duration. An empty run is removed.

    The journal goes last, so that this can itself be interrupted and repeated.
    """
    samples = path.with_suffix(".eeg")
    if not path.exists() and not (samples.exists() and samples.stat().st_size):
        _discard(path)
        return 0.0
    contents = read_sidecar(path)
    n_samples, sfreq = stored_samples(path, contents), contents["SamplingFrequency"]
    os.truncate(samples, n_samples * brainvision.SAMPLE_BYTES * len(contents[CHANNELS_KEY]))
    if not path.exists():
        if not n_samples:
            _discard(path)
            return 0.0
        waiting_header(path).replace(path)
    if "RecordingDuration" not in contents:
        _write_events(path, contents[RUN_KEY], sfreq, n_samples)
        contents[RUN_KEY].update(summary)
        contents["RecordingDuration"] = n_samples / sfreq
        write_atomically(sidecar(path, "eeg.json"), json_bytes(contents))
    journal_path(path).unlink()
    return n_samples / sfreq


def _write_events(path: Path, run: Mapping[str, Any], sfreq: float, n_samples: int) -> None:
    """Write the events in the order of their samples; they were appended as they arrived."""
    events = [event for event in read_journal(path) if event.sample < n_samples]
    markers = brainvision.marker_header(path, datetime.datetime.fromisoformat(run["started"]))
    markers += brainvision.marker_lines(events, 0, sfreq, n_samples)
    write_atomically(path.with_suffix(".vmrk"), markers)
    table = events_table(events, sfreq, name_classes=bool(run.get("paradigm")))
    write_atomically(sidecar(path, "events.tsv"), table)
    write_atomically(sidecar(path, "events.json"), events_description(events))


def _discard(path: Path) -> None:
    names = ("eeg.json", "channels.tsv", "events.tsv", "events.json", "eeg.vmrk", "eeg.eeg")
    for file in [
        *(sidecar(path, name) for name in names),
        waiting_header(path),
        journal_path(path),
    ]:
        file.unlink(missing_ok=True)

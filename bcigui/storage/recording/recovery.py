"""Finishing a run from what is on the disk: at its end, or at the next start after a crash."""

import contextlib
import datetime
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bcigui.eeg.events import Event
from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import retry_if_locked, write_atomically
from bcigui.storage.bids import brainvision
from bcigui.storage.bids.events_table import events_description, events_table
from bcigui.storage.bids.own_sidecar import CHANNELS_KEY, RUN_KEY, read_sidecar, stored_samples
from bcigui.storage.bids.paths import json_bytes, sidecar
from bcigui.storage.recording.journal import (
    is_from_elsewhere,
    journal_path,
    lock_run,
    read_journal,
    run_of,
    unlock_run,
    waiting_header,
)

# Seconds without a new sample after which a run is taken for abandoned, where no lock can tell.
_QUIET_HERE, _QUIET_ELSEWHERE = 60, 24 * 3600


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
            message = f'"{path.name}" is unfinished, and cannot be completed yet: {error}'
            notices += [Notice("not_recovered", message)] if journal.exists() else []
    return notices


def _finish_abandoned(path: Path) -> float:
    """A lock does not travel with a synced copy, so there only time tells that a run is over."""
    if retry_if_locked(lambda: is_from_elsewhere(path)) and _quiet_for(path) < _QUIET_ELSEWHERE:
        raise BciguiError(
            "it was begun on another computer or in another folder, and may still be recorded "
            "there. It is left alone for a day."
        )
    lock = retry_if_locked(lambda: lock_run(path))
    if not lock:
        return 0.0
    try:
        if not retry_if_locked(journal_path(path).exists):
            return 0.0
        if not lock.is_locked and _quiet_for(path) < _QUIET_HERE:
            raise BciguiError("it may still be recorded. Open the session again in a minute.")
        return finish(path, None, retry_if_locked(lambda: read_journal(path)))
    finally:
        unlock_run(lock)


def _quiet_for(path: Path) -> float:
    files = filter(Path.exists, (journal_path(path), path.with_suffix(".eeg")))
    return time.time() - max((file.stat().st_mtime for file in files), default=0)


def finish(path: Path, summary: Mapping[str, Any] | None, events: Sequence[Event]) -> float:
    """Complete a run whose lock is held. An empty run is removed.

    Its recorder gives a `summary`, and has the last word: another computer may have "recovered"
    a synced copy meanwhile. Without one, the run was interrupted.

    Returns its duration, or 0 if there was nothing to complete. The journal goes last, so that
    this can itself be interrupted and repeated.
    """
    seconds = retry_if_locked(lambda: _complete(path, summary, events))
    with contextlib.suppress(PermissionError):  # the run is whole; the next start removes it
        retry_if_locked(lambda: journal_path(path).unlink(missing_ok=True))
    return seconds


def _complete(path: Path, summary: Mapping[str, Any] | None, events: Sequence[Event]) -> float:
    samples = path.with_suffix(".eeg")
    if not path.exists() and not (samples.exists() and samples.stat().st_size):
        _discard(path)
        return 0.0
    contents = read_sidecar(path)
    if not contents:
        raise BciguiError(f'"{sidecar(path, "eeg.json")}" is missing.')
    n_samples, sfreq = stored_samples(path, contents), contents["SamplingFrequency"]
    whole = n_samples * brainvision.SAMPLE_BYTES * len(contents[CHANNELS_KEY])
    if samples.stat().st_size > whole:
        os.truncate(samples, whole)
    if not path.exists():
        if not n_samples:
            _discard(path)
            return 0.0
        waiting_header(path).replace(path)
    if "RecordingDuration" in contents and summary is None:
        return 0.0
    inside = sorted((e for e in events if e.sample < n_samples), key=lambda event: event.sample)
    _write_events(path, contents[RUN_KEY], inside, sfreq, n_samples)
    contents[RUN_KEY].pop("interrupted", None)
    contents[RUN_KEY].update({"interrupted": True} if summary is None else summary)
    contents[RUN_KEY]["n_events"] = len(inside)
    contents["RecordingDuration"] = n_samples / sfreq
    write_atomically(sidecar(path, "eeg.json"), json_bytes(contents))
    return n_samples / sfreq


def _write_events(
    path: Path, run: Mapping[str, Any], events: Sequence[Event], sfreq: float, n_samples: int
) -> None:
    markers = brainvision.marker_header(path, datetime.datetime.fromisoformat(run["started"]))
    markers += brainvision.marker_lines(events, 1, sfreq, n_samples)
    is_ours = bool(run.get("paradigm"))  # or else the codes are another program's
    write_atomically(sidecar(path, "events.tsv"), events_table(events, sfreq, name_classes=is_ours))
    write_atomically(sidecar(path, "events.json"), events_description(events, name_classes=is_ours))
    write_atomically(path.with_suffix(".vmrk"), markers)


def _discard(path: Path) -> None:
    names = ("eeg.json", "channels.tsv", "events.tsv", "events.json", "eeg.vmrk", "eeg.eeg")
    for file in [*(sidecar(path, name) for name in names), waiting_header(path)]:
        file.unlink(missing_ok=True)

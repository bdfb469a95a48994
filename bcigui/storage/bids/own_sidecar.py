"""What bcigui stores about a run of its own, under one key of the run's `_eeg.json`."""

import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bcigui.eeg.events import Event
from bcigui.errors import BciguiError
from bcigui.storage.atomic import editing, retry_if_locked, write_atomically
from bcigui.storage.bids.brainvision import SAMPLE_BYTES
from bcigui.storage.bids.events_table import read_own_events
from bcigui.storage.bids.paths import json_bytes, sidecar
from bcigui.storage.recording.journal import journal_path, read_journal
from bcigui.storage.text import check_rewritable, read_text

FORMAT_VERSION = 2
RUN_KEY = "bcigui"
CHANNELS_KEY = "bciguiChannels"  # exact names and positions, which the header cannot hold


def read_sidecar(path: Path) -> dict[str, Any]:
    """Return the `_eeg.json` of a run that bcigui recorded; it is empty for any other file."""
    file = sidecar(path, "eeg.json")
    if path.suffix != ".vhdr" or not retry_if_locked(file.is_file):
        return {}
    try:
        contents = retry_if_locked(lambda: _parsed(file))
        return contents if isinstance(contents.get(RUN_KEY), dict) else {}
    except BciguiError:
        raise
    except (ValueError, AttributeError, RecursionError) as error:
        raise BciguiError(f'"{file.name}" is damaged. Restore it from a copy.') from error


def _parsed(file: Path) -> Any:
    try:
        return json.loads(file.read_bytes())
    except (ValueError, OSError):  # an editor may have saved it in a code page; that is slower
        return json.loads(read_text(file))


def damaged_run(path: Path) -> BciguiError:
    return BciguiError(
        f'A file of the run "{path.name}" is missing or damaged. Restore it from a copy.'
    )


def update_run(path: Path, changes: Mapping[str, Any]) -> None:
    """Merge `changes`, such as a note, into what is stored about a finished run."""
    file = sidecar(path, "eeg.json")
    if not read_sidecar(path):
        raise BciguiError(f'"{path.name}" was not recorded by bcigui, so it cannot take a note.')
    with editing(file):
        contents = read_sidecar(path)
        check_rewritable(file)
        check_finished(path)
        contents[RUN_KEY].update(changes)
        for key in changes.keys() & {"reference", "ground"}:
            contents[f"EEG{key.capitalize()}"] = changes[key] or "n/a"
        write_atomically(file, json_bytes(contents))


def check_finished(path: Path) -> None:
    """Refuse to change a run that is still being recorded, perhaps by another computer."""
    if journal_path(path).exists():
        raise BciguiError(f'"{path.name}" is still being recorded, or has yet to be recovered.')


def check_describes_all(path: Path, contents: Mapping[str, Any]) -> None:
    """A sync program can put back a sidecar that another computer wrote in mid-run."""
    if "RecordingDuration" in contents and path.with_suffix(".eeg").exists():
        told, seconds = (
            contents["RecordingDuration"],
            stored_samples(path, contents) / contents["SamplingFrequency"],
        )
        if told < seconds - 1:
            raise BciguiError(
                f'The files beside "{path.name}" describe only {told:.0f} of its {seconds:.0f} s, '
                "so cues are missing. Look for a conflicted copy of them, or an earlier version."
            )


def stored_samples(path: Path, contents: Mapping[str, Any]) -> int:
    """Return how many whole samples the run's data file holds."""
    n_bytes = retry_if_locked(path.with_suffix(".eeg").stat).st_size
    return n_bytes // (SAMPLE_BYTES * len(contents[CHANNELS_KEY]))


def own_events(path: Path, contents: Mapping[str, Any]) -> list[Event] | None:
    """Return the events with their details, or None where only the marker file is left."""
    table = sidecar(path, "events.tsv")
    if "RecordingDuration" in contents and retry_if_locked(table.exists):
        return retry_if_locked(lambda: read_own_events(table))
    if retry_if_locked(journal_path(path).exists):
        return retry_if_locked(lambda: read_journal(path))
    return (read_own_events(table) or None) if table.exists() else None


def read_outline(path: Path) -> tuple[float, dict[str, int], bool]:
    """Return a run's seconds, how often each event occurs, and whether it has an EOG channel."""
    contents = read_sidecar(path)
    try:
        duration = stored_samples(path, contents) / contents["SamplingFrequency"]
        counts = Counter(event.label for event in own_events(path, contents) or [])
    except (OSError, KeyError, ValueError) as error:
        raise damaged_run(path) from error
    return duration, dict(counts), bool(contents.get("EOGChannelCount"))

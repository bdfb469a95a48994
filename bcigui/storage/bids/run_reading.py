"""The one function that reads a run's record, whichever release wrote it."""

from pathlib import Path

from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.storage.bids.old_runs import recovered_run, upgraded_run
from bcigui.storage.bids.record_json import record_from_json
from bcigui.storage.bids.runs import RUN_KEY, damaged_run, own_events, read_sidecar

_DAMAGE = (OSError, KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError)


def read_run(path: Path) -> RunRecord:
    """Return the record of the recording `path`; an empty one unless bcigui made it.

    No sample is read.
    """
    try:
        if not (contents := read_sidecar(path)):
            return RunRecord()
        stored = contents[RUN_KEY]
        record, is_old = record_from_json(stored), stored.get("format_version", 1) < 2
        if is_old or record.n_trials is None:
            complete = upgraded_run if is_old else recovered_run
            events = own_events(path, contents) or []
            record = complete(record, path, events, contents.get("SamplingFrequency", 0))
        _check(record)
    except BciguiError:
        raise
    except _DAMAGE as error:
        raise damaged_run(path) from error
    return record


def _check(record: RunRecord) -> None:
    """Let damage show here, and not later in a widget."""
    labels = {trial.label for trial in record.trials}
    named = labels | {trial.predicted for trial in record.trials if trial.predicted}
    if not record.local_start or not named <= set(record.classes):
        raise ValueError("the run has no start, or a trial names a class that it does not have")

"""The sampling rate, the gaps and the date of a table, from its times and its packet counter."""

import datetime
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.vendors.counters import counter_gaps
from bcigui.errors import Notice
from bcigui.storage.readers.file_timing import examine
from bcigui.storage.readers.raw_recording import RawRecording, report_losses
from bcigui.storage.readers.tables.columns import Columns
from bcigui.storage.readers.tables.header import SampleTable

_SECONDS_PER = {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_SECONDS_PER |= dict.fromkeys(("s", "sec", "seconds"), 1.0)
_UNIX_TIMES = (1e9, 4e9)  # s: the years 2001 to 2096


def times_to_seconds(path: Path, table: SampleTable, columns: Columns, sfreq: float | None) -> None:
    """Convert `columns.times` in place. `sfreq` is the user's rate, for times that count rows."""
    if columns.times is None or table.time is None:
        return
    unit = "s" if ":" in table.head[0][table.time] else table.units[table.time].casefold()
    steps = np.diff(columns.times)
    steps = steps[steps >= 0] if (steps >= 0).any() else np.zeros(1)
    step = np.mean(np.minimum(steps, np.percentile(steps, 99.5)))
    rate = table.rate or sfreq
    if unit in _SECONDS_PER or not step > 0.1:
        columns.times *= _SECONDS_PER.get(unit, 1.0)
    elif rate and np.median(steps) == 1:
        columns.times /= rate
    elif np.median(steps) == 1 and 0 <= columns.times[0] < 1000 * _UNIX_TIMES[0]:
        columns.times = None  # milliseconds at 1000 Hz, or more likely the numbers of the rows
    else:
        unit = "ms" if step <= 100 else "us" if step <= 1e5 else "ns"
        columns.times *= _SECONDS_PER[unit]
        message = (
            f'The times of "{path.name}" are too far apart for seconds, and are taken as {unit}. '
            'To settle it, name the column "time (s)" or "time (ms)".'
        )
        columns.warnings.append(Notice("time_unit_inferred", message))


def restarts(times: Array) -> Array:
    """Return the rows at which the time goes back to its first value, as in a table of trials."""
    return np.flatnonzero((np.diff(times) < 0) & (times[1:] == times[0])) + 1


def apply_times(path: Path, raw: RawRecording, times: Array) -> None:
    """Settle the rate, the gaps and the date. `raw.sfreq` is the stated rate, or 0.

    A packet counter shows exactly where a few samples are lost. The times show longer losses,
    which take the counter round in full.
    """
    if _UNIX_TIMES[0] < times[0] < _UNIX_TIMES[1]:
        raw.started = datetime.datetime.fromtimestamp(times[0], datetime.UTC)
    steps, breaks = np.diff(times), restarts(times)
    if len(breaks):
        steps[breaks - 1] = np.median(steps)
        times = np.append(0, np.cumsum(steps))
        raw.events += [Event(row, GAP) for row in breaks.tolist()]
        message = f'The time in "{path.name}" starts again; each such place is marked as a gap.'
        raw.warnings.append(Notice("clock_reset", message))
    timing = examine(path, times, raw.sfreq)
    stated, raw.sfreq = raw.sfreq, raw.sfreq or timing.sfreq
    skips = counter_gaps(raw.data[raw.counters[0]], raw.sfreq) if raw.counters else []
    counted = np.array([event.sample for event in skips])
    more = [gap for gap in timing.gaps if not (abs(counted - gap.sample) < raw.sfreq).any()]
    raw.events += skips + more
    if more or not skips or not stated:  # else the counted losses explain a lower mean rate
        raw.sfreq = timing.sfreq
        raw.warnings += timing.warnings
    if skips:
        report_losses(path, raw)

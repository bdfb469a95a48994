"""What the times and the packet counter of a table tell: its rate, gaps, date and epochs."""

import datetime
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.recording import Epoching
from bcigui.eeg.timing import nominal_rate
from bcigui.eeg.vendors.counters import counter_gaps
from bcigui.errors import Notice
from bcigui.storage.readers.file_timing import examine, fell_behind
from bcigui.storage.readers.raw_recording import RawRecording, cut_off, damaged, report_losses
from bcigui.storage.readers.tables.columns import Columns, as_text, is_filled, is_text
from bcigui.storage.readers.tables.header import SampleTable
from bcigui.storage.readers.tables.labels import TRIAL_TITLE, holds_labels, label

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


def _restarts(times: Array) -> Array:
    """Return the rows at which the time goes back to its first value, as in a table of trials."""
    return np.flatnonzero((np.diff(times) < 0) & (times[1:] == times[0])) + 1


def apply_times(path: Path, raw: RawRecording, times: Array) -> None:
    """Settle the rate, the gaps and the date. `raw.sfreq` is the stated rate, or 0.

    A packet counter shows exactly where a few samples are lost. The times show longer losses,
    which take the counter round in full.
    """
    if _UNIX_TIMES[0] < times[0] < _UNIX_TIMES[1]:
        raw.started = datetime.datetime.fromtimestamp(times[0], datetime.UTC)
    steps, breaks = np.diff(times), _restarts(times)
    if len(breaks):
        steps[breaks - 1] = np.median(steps)
        times = np.append(0, np.cumsum(steps))
        raw.events += [Event(row, GAP) for row in breaks.tolist()]
        message = f'The time in "{path.name}" starts again; each such place is marked as a gap.'
        raw.warnings.append(Notice("clock_reset", message))
    timing = examine(path, times, raw.sfreq)
    if notice := fell_behind(path, raw, times, timing):
        raw.warnings.append(notice)
        return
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


def pivot_channels(path: Path, columns: Columns) -> dict[str, str]:
    """Turn MNE's long format, a row for each channel and time, into a column for each channel.

    Return the type that `ch_type` declares for each channel. Other tables are left as they are.
    """
    titles = {title.casefold(): title for title in columns.values}
    if not {"channel", "value"} <= set(titles) or is_text(columns.values[titles["value"]]):
        return {}
    names, values = as_text(columns.values.pop(titles["channel"])), columns.values[titles["value"]]
    kinds = columns.values.pop(titles["ch_type"]) if "ch_type" in titles else None
    del columns.values[titles["value"]]
    rows = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names)}
    lengths = [len(own) for own in rows.values()]
    if max(lengths) - min(lengths) > 1:
        raise damaged(path, "its channels do not all have the same number of rows")
    columns.keep_rows(rows[names[0]][: min(lengths)])
    columns.values |= {name: values[own[: min(lengths)]] for name, own in rows.items()}
    return {} if kinds is None else {name: str(kinds[own[0]]) for name, own in rows.items()}


def find_epochs(path: Path, columns: Columns, stated: float) -> tuple[Epoching, float] | None:
    """Return the epochs' layout and rate if the table holds epochs. A last partial one is dropped.

    In such a table, as from MNE's `Epochs.to_data_frame`, the same times recur, and no label
    changes inside an epoch.
    """
    times = columns.times
    if times is None or not len(starts := _restarts(times)):
        return None
    length = int(starts[0])
    count, rest = divmod(len(times), length)
    if length < 2 or not np.allclose(times, np.resize(times[:length], len(times)), 0, 1e-6):
        return None
    labelled = [t for t, column in columns.values.items() if holds_labels(t, column)]
    is_steady = {t: _one_label_each(columns.values[t][: count * length], length) for t in labelled}
    classes = [steady for title, steady in is_steady.items() if not TRIAL_TITLE.fullmatch(title)]
    if not any(classes or is_steady.values()):
        return None
    if rest:
        columns.keep_rows(slice(count * length))
        columns.warnings += [] if columns.warnings else [cut_off(path)]
    sfreq = stated or nominal_rate((length - 1) / (times[length - 1] - times[0]))
    return Epoching(length, round(round(times[0] * sfreq) / sfreq, 9)), sfreq


def _one_label_each(column: Array, length: int) -> bool:
    """Return whether each epoch has one label in all its rows, or in its only filled one."""
    epochs = as_text(column).reshape(-1, length)
    return bool((epochs == epochs[:, :1]).all() or (is_filled(epochs).sum(axis=1) == 1).all())


def epoch_events(column: Array, length: int, decimal: str) -> list[Event]:
    """Return one event for each epoch, or none if the column does not label whole epochs."""
    if not _one_label_each(column, length):
        return []
    decimal = decimal if is_text(column) else "."
    cells = as_text(column).reshape(-1, length).max(axis=1)
    return [Event(i * length, label(c, decimal, "0") or "epoch") for i, c in enumerate(cells)]

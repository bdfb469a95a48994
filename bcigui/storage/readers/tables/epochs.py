"""Tables of epochs, as MNE's `Epochs.to_data_frame` gives them, wide or in its long format."""

from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Event
from bcigui.eeg.recording import Epoching
from bcigui.eeg.timing.rate import nominal_rate
from bcigui.storage.readers.raw_recording import cut_off, damaged
from bcigui.storage.readers.tables.columns import Columns, as_text, is_filled, is_text
from bcigui.storage.readers.tables.labels import TRIAL_TITLE, holds_labels, label
from bcigui.storage.readers.tables.timing import restarts


def pivot_channels(path: Path, columns: Columns) -> dict[str, str]:
    """Turn one row for each channel and time into one column for each channel.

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

    In such a table the same times recur, and no label changes inside an epoch.
    """
    times = columns.times
    if times is None or not len(starts := restarts(times)):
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

"""CSV and its kin: one row for each sample, and one column for each channel."""

import re
from pathlib import Path

import numpy as np

from bcigui.eeg.events import Event
from bcigui.eeg.limits import check_limits
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import Answers, RawRecording, identify, rate_missing
from bcigui.storage.readers.tables import devices, labels
from bcigui.storage.readers.tables.columns import (
    Columns,
    is_filled,
    is_text,
    read_columns,
    widen_for_unnamed_columns,
)
from bcigui.storage.readers.tables.header import SampleTable, may_be_eeg, open_samples, open_turned
from bcigui.storage.readers.tables.timing import (
    apply_times,
    epoch_events,
    find_epochs,
    pivot_channels,
    times_to_seconds,
)
from bcigui.storage.text import code_page_doubt

_RATE_TITLE = re.compile(r"sampl(e|ing)[\W_]*(rate|frequency)|sfreq|srate|fs", re.IGNORECASE)
_NO_CHANNEL = re.compile(r"epoch|end[\W_]*time|unnamed: \d+", re.IGNORECASE)
_SIDECAR_ENDINGS = ("events", "outputs", "scans", "marker", "markers", "labels")
_FEWEST_VALUES = 400


def read(path: Path, answers: Answers) -> RawRecording:
    sfreq = answers.sfreq
    if devices.is_openbci(path):
        return devices.read_openbci(path, sfreq)
    turned = open_turned(path, answers.axes)
    table = turned or _open(path)
    if not table:
        raise BciguiError(
            f'"{path.name}" is not a table of samples. It needs a row of channel names, and then '
            "one row of numbers for each sample."
        )
    try:
        columns = _read_columns(path, table)
    except BciguiError as error:
        if turned:
            raise BciguiError(str(error).replace('", line ', '", column ')) from None
        raise error from None
    types = pivot_channels(path, columns)
    labels.merge_event_rows(columns)
    times_to_seconds(path, table, columns, sfreq)
    stated = table.rate or _take_rate_column(columns)
    openvibe = labels.take_openvibe_events(columns, table.decimal)
    epochs = None if openvibe is not None else find_epochs(path, columns, stated)
    label_titles = [t for t, column in columns.values.items() if labels.holds_labels(t, column)]
    raw = _channels(path, table, columns, types | dict.fromkeys(label_titles, "misc"))
    if epochs:
        raw.epoching, raw.sfreq = epochs
    else:
        raw.sfreq = stated or devices.nominal_rate(path, table, columns.times)
        if not raw.sfreq and not sfreq and columns.times is None:
            devices.assume_muse_rate(path, table, raw)
        _settle_rate(path, raw, columns, sfreq)
    check_limits(path.name, len(raw.data), raw.sfreq)
    if openvibe is None:
        _offer_labels(raw, columns, label_titles, table.decimal)
    else:
        raw.cue_tracks["Event Id"], raw.likely_cues = openvibe, ["Event Id"]
    if turned:
        message = f'"{path.name}" is read with one row for each of its {len(raw.data)} channels.'
        raw.warnings.append(Notice("layout_inferred", message))
    if doubt := code_page_doubt(path):  # the samples are sound, so this need not stop the work
        raw.warnings.append(Notice("code_page", f'Names in "{path.name}" may be garbled. {doubt}'))
    return raw


def holds_samples(path: Path, surely: bool) -> bool:
    """Return whether a text file in a folder is a recording, and not a sidecar or a note."""
    if path.stem.casefold().endswith(_SIDECAR_ENDINGS):
        return False
    try:
        if devices.is_openbci(path):
            return True
        table = _open(path)
    except BciguiError:
        return False
    if not table:
        return False
    if not surely:
        return len(table.names) > 1 and len(table.head) * len(table.names) >= _FEWEST_VALUES
    return bool(table.time is not None or table.rate or any(map(may_be_eeg, table.names)))


def _open(path: Path) -> SampleTable | None:
    table = open_samples(path)
    if table:
        devices.name_columns(table)
        widen_for_unnamed_columns(table)
    return table


def _read_columns(path: Path, table: SampleTable) -> Columns:
    """Read all columns but one of row numbers, whose title pandas and R leave blank."""
    titles = table.titles()
    blank = [title for title, name in zip(titles, table.names, strict=True) if not name]
    has_header = len(blank) < len(titles)
    texts = [title for title in titles if labels.LABEL_TITLE.fullmatch(title)]
    columns = read_columns(path, table, texts)
    for title in blank if has_header else ():
        if title in columns.values and not is_text(columns.values[title]):
            del columns.values[title]
    if not columns.values:
        raise _no_channels(path)
    return columns


def _take_rate_column(columns: Columns) -> float:
    """Remove a column such as OpenViBE's "Sampling Rate", and return its first value, or 0."""
    title = next(filter(_RATE_TITLE.fullmatch, columns.values), None)
    column = columns.values.pop(title) if title else None
    return 0.0 if column is None or is_text(column) else float(np.nan_to_num(column[0]))


def _channels(
    path: Path, table: SampleTable, columns: Columns, types: dict[str, str]
) -> RawRecording:
    """Return the columns of numbers as a recording that has no rate yet."""
    titles = [
        title
        for title, column in columns.values.items()
        if not is_text(column)
        and not _NO_CHANNEL.fullmatch(title)
        and (is_filled(column).any() or may_be_eeg(title))
    ]
    if not titles:
        raise _no_channels(path)
    units = dict(zip(table.titles(), table.units, strict=True))
    declared = [DeclaredChannel(t, types.get(t, ""), units.get(t, "")) for t in titles]
    raw = identify(np.array([columns.values[title] for title in titles]), 0.0, declared)
    raw.warnings += columns.warnings
    return raw


def _no_channels(path: Path) -> BciguiError:
    return BciguiError(f'"{path.name}" has no column of numbers to take as a channel.')


def _settle_rate(path: Path, raw: RawRecording, columns: Columns, sfreq: float | None) -> None:
    times = columns.times
    if times is not None and (np.diff(times) > 0).any():
        apply_times(path, raw, times)
    elif not raw.sfreq:
        if not sfreq:
            cause = "its times do not advance"
            if times is None:
                cause = 'it has no column "time", or one that only counts the rows'
            raise rate_missing(path, cause)
        raw.sfreq = sfreq


def _offer_labels(raw: RawRecording, columns: Columns, titles: list[str], decimal: str) -> None:
    """Give `raw` the events of each column of labels, for `opening.cues` to choose from."""
    starts = labels.trial_starts(columns)
    for title in titles:
        column = columns.values[title]
        if raw.epoching:
            events = epoch_events(column, raw.epoching.n_samples, decimal)
        else:
            events = labels.column_events(title, column, raw.sfreq, decimal, starts)
        is_likely = labels.is_likely_cues(title, column, events)
        changes = any(event.sample for event in events) or labels.names_labels(title)
        if events and changes and (is_likely or is_filled(column).mean() > 0.5):
            raw.cue_tracks[title] = events
            raw.likely_cues += [title] if is_likely else []
    if raw.epoching and not raw.likely_cues:
        raw.events = [Event(i, "epoch") for i in range(0, columns.n_rows, raw.epoching.n_samples)]

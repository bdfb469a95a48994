"""Channel tables: one row for each channel, with its name and perhaps its type and position."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bcigui.eeg.channels import Channel, ChannelType, make_channel, unique_names
from bcigui.eeg.positions import Position, cap_positions, on_unit_sphere
from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.storage.text import (
    MISSING,
    code_page_doubt,
    decimal_mark,
    not_a_number,
    open_table,
    parse_number,
)

_NAME_COLUMNS = ("name", "label", "labels", "channelname", "channel", "electrode")
_UNIT = re.compile(r"[(\[]?(mm|cm|m|-|)[)\]]?")  # a cell in a row of units
_OTHER = (
    "other misc trig trigger stim status marker markers ecg ekg gsr eda ppg resp temp audio pupil "
    "eyegaze sysclock ref adc dac aux bio acc accel gyro magn ecog seeg dbs counter"
)
_TYPES: dict[str, ChannelType] = {"eeg": "eeg", "emg": "emg"}
_TYPES |= dict.fromkeys(("eog", "heog", "veog"), "eog")
_TYPES |= dict.fromkeys(_OTHER.split(), "other")


@dataclass(frozen=True)
class Entry:
    """One row of a table."""

    line: int
    name: str
    type: str  # as written; empty if not given
    place: Position | None  # in the table's own unit
    enabled: bool | None


def type_from_word(word: str) -> ChannelType | None:
    """Return the type for a word of ours, of BIDS or of MNE."""
    return _TYPES.get(word.strip().casefold())


def read_channel_table(path: Path) -> list[Channel]:
    """Return the channels of a table. Types and positions that it lacks come from the names."""
    entries = read_entries(path)
    return _channels(path, entries, [Channel("")] * len(entries))


def apply_channel_table(path: Path, channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Return `channels` as the table describes them, row by row."""
    entries = read_entries(path)
    if len(entries) != len(channels):
        raise BciguiError(
            f'"{path.name}" lists {len(entries)} channels, but there are {len(channels)}. '
            "Give it one row for each channel, in order, unused ones included."
        )
    return tuple(_channels(path, entries, channels))


def write_channel_table(path: Path, channels: Sequence[Channel]) -> None:
    """Save a table: comma-separated if `path` ends in .csv, and else tab-separated."""
    text = io.StringIO()
    delimiter = "," if path.suffix.casefold() == ".csv" else "\t"
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["name", "type", "status", "x", "y", "z"])
    for channel in channels:
        place = [f"{value:.6f}" for value in channel.position] if channel.position else ["n/a"] * 3
        writer.writerow([channel.name, channel.type, "good" if channel.enabled else "bad", *place])
    write_atomically(path, text.getvalue().encode())


def read_entries(path: Path) -> list[Entry]:
    """Return the rows of a channel table, or of a BIDS table of channels or electrodes."""
    table = open_table(path, lambda cells: any(_key(cell) in _NAME_COLUMNS for cell in cells))
    rows = [row for row in table.rows if not row[1][0].startswith("# ")] if table else []
    if rows and all(_UNIT.fullmatch(cell) for cell in rows[0][1]):
        del rows[0]
    if not table or not rows:
        raise BciguiError(
            f'"{path.name}" is not a channel table. It needs a header row with the column "name" '
            "(and, if you like, type, x, y and z), and then one row for each channel."
        )
    if doubt := code_page_doubt(path):
        raise BciguiError(f'The channel table "{path.name}" cannot be used. {doubt}')
    keys = [_key(cell) for cell in table.header]
    records = [dict(zip(keys, cells, strict=False)) for _, cells in rows]
    column = next(key for key in _NAME_COLUMNS if key in keys)
    names = unique_names(record.get(column, "") for record in records)
    decimal = decimal_mark(record.get(axis, "") for record in records for axis in "xyz")
    entries = []
    for (line, cells), name, record in zip(rows, names, records, strict=True):
        if any(cells[len(keys) :]):
            raise BciguiError(
                f'"{path.name}", line {line}, has more cells than the header. '
                "If it has decimal commas, separate its columns with semicolons or tabs."
            )
        kind = record.get("type", "")
        kind = "" if kind.casefold() in MISSING else kind
        enabled = {"good": True, "bad": False}.get(record.get("status", "").casefold())
        entries.append(Entry(line, name, kind, _place(path, line, record, decimal), enabled))
    return entries


def _key(cell: str) -> str:
    """Return a column's name without case, spaces or a unit in brackets."""
    return re.sub(r"[(\[].*|[\W_]", "", cell.casefold())


def _place(path: Path, line: int, record: dict[str, str], decimal: str) -> Position | None:
    values = []
    for axis in "xyz":
        try:
            values.append(parse_number(record.get(axis, ""), decimal))
        except ValueError:
            raise not_a_number(path, line, axis, record[axis]) from None
    known = np.isfinite(values)
    if known.any() and not known.all():
        raise BciguiError(f'"{path.name}", line {line}: give all of x, y and z, or none of them.')
    return (values[0], values[1], values[2]) if known.all() and any(values) else None


def _channels(path: Path, entries: list[Entry], before: Sequence[Channel]) -> list[Channel]:
    sites = cap_positions([entry.name for entry in entries])
    return [_channel(path, *row) for row in zip(entries, before, sites, strict=True)]


def _channel(path: Path, entry: Entry, before: Channel, site: Position | None) -> Channel:
    """Return the channel `before` as `entry` describes it. `site` is where its name puts it."""
    kind = type_from_word(entry.type)
    if entry.type and not kind:
        raise BciguiError(
            f'"{path.name}", line {entry.line}: the type "{entry.type}" is unknown. '
            "Use eeg, eog, emg or other."
        )
    position = on_unit_sphere(entry.place) if entry.place else site
    kind = kind or make_channel(entry.name, "eeg" if position else before.type).type
    if not position and entry.name == before.name:
        position = before.position
    channel = Channel(entry.name, kind, position if kind == "eeg" else None, before.enabled)
    return channel if entry.enabled is None else replace(channel, enabled=entry.enabled)

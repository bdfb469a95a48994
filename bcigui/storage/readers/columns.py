"""The rows of a text file of samples, turned into columns a block at a time."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.limits import check_limits
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import cut_off
from bcigui.storage.text.table import MISSING, Row, decimal_mark, not_a_number, parse_number

_CELLS_AT_A_TIME = 100_000
_SWAP_MARKS = str.maketrans(",.", ".,")
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:\.\d+)?)")


@dataclass(frozen=True)
class ColumnRoles:
    """Which columns hold what."""

    header: Sequence[str]
    signals: Sequence[int]
    time: int | None = None
    texts: Sequence[int] = ()  # mostly empty; rows may leave them off their end


@dataclass
class Columns:
    data: Array = field(default_factory=lambda: np.empty(0))  # (signals, samples), float32
    times: Array = field(default_factory=lambda: np.empty(0))
    texts: dict[int, list[str]] = field(default_factory=dict)  # sample → cells, if any is filled
    warnings: list[Notice] = field(default_factory=list)


def read_columns(path: Path, rows: Iterator[Row], layout: ColumnRoles, decimal: str) -> Columns:
    """Return the columns of `rows`. A last row that is incomplete is left out, with a notice."""
    check_limits(path.name, len(layout.signals), 1)
    columns, blocks, times, count = Columns(), [], [], 0
    rows = _whole_rows(path, rows, layout, decimal, columns.warnings)
    while block := list(itertools.islice(rows, _CELLS_AT_A_TIME // len(layout.header) + 1)):
        blocks.append(_numbers(path, block, layout, layout.signals, decimal).astype(np.float32))
        if layout.time is not None:
            times.append(_numbers(path, block, layout, [layout.time], decimal)[0])
        for sample, (_, cells) in enumerate(block if layout.texts else (), count):
            texts = [cells[i] if i < len(cells) else "" for i in layout.texts]
            if any(text.casefold() not in MISSING for text in texts):
                columns.texts[sample] = texts
        count += len(block)
        check_limits(path.name, len(layout.signals), 1, count)
    if not blocks:
        raise BciguiError(f'"{path.name}" has a header but no samples. Choose another file.')
    columns.data = np.ascontiguousarray(np.hstack(blocks))
    columns.times = np.concatenate(times) if times else columns.times
    return columns


def peek(rows: Iterator[Row]) -> tuple[list[list[str]], str, Iterator[Row]]:
    """Return the cells of the first rows, their decimal mark, and all the rows."""
    head = list(itertools.islice(rows, 200))
    cells = [row for _, row in head]
    return cells, decimal_mark(itertools.chain(*cells)), itertools.chain(head, rows)


def is_number(cell: str, decimal: str) -> bool:
    try:
        parse_number(cell, decimal)
    except ValueError:
        return False
    return True


def _whole_rows(
    path: Path, rows: Iterator[Row], layout: ColumnRoles, decimal: str, warnings: list[Notice]
) -> Iterator[Row]:
    last, width = max(*layout.signals, layout.time or 0), len(layout.header)
    for (line, cells), (following, _) in itertools.pairwise(itertools.chain(rows, [(0, [])])):
        if len(cells) > last and not any(cells[width:]):
            if following or last == layout.time or is_number(cells[last], decimal):
                yield line, cells
                continue
        elif following:
            raise BciguiError(
                f'"{path.name}", line {line}, has {len(cells)} cells where {width} belong. Correct '
                "it; with decimal commas, separate the columns with semicolons or tabs."
            )
        warnings.append(cut_off(path))


def _numbers(
    path: Path, block: list[Row], layout: ColumnRoles, picks: Sequence[int], decimal: str
) -> Array:
    """Return (picks, rows) as float64."""
    plain = [cells[i] for _, cells in block for i in picks]
    if decimal == ",":
        plain = "\0".join(plain).translate(_SWAP_MARKS).split("\0")
    with contextlib.suppress(ValueError):  # an empty or unusual cell: look at each one
        return np.array(plain, float).reshape(len(block), -1).T
    values = np.empty((len(picks), len(block)))
    for sample, (line, cells) in enumerate(block):
        for row, i in enumerate(picks):
            parse = _parse_time if i == layout.time else parse_number
            try:
                values[row, sample] = parse(cells[i], decimal)
            except ValueError:
                raise not_a_number(path, line, layout.header[i], cells[i]) from None
    return values


def _parse_time(cell: str, decimal: str) -> float:
    """Return a number, or the seconds of a time of day or of an ISO date and time."""
    if cell.casefold() in MISSING:
        raise ValueError(cell)
    if ":" not in cell:
        return parse_number(cell, decimal)
    if match := _TIME_OF_DAY.fullmatch(cell.replace(",", ".")):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    moment = datetime.datetime.fromisoformat(cell)
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()

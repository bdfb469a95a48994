"""Turns the rows of a table of samples into columns, a block of rows at a time."""

import contextlib
import datetime
import itertools
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.limits import check_limits
from bcigui.eeg.positions import standard_position
from bcigui.eeg.vendors.triggers import code_label
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import cut_off
from bcigui.storage.readers.tables.header import SampleTable, filled_length
from bcigui.storage.text import MISSING, Row, is_number, not_a_number, parse_number

MOST_LABELS = 64  # a column with more different numbers than this is a measurement

_CELLS_AT_A_TIME = 100_000
_SWAP_MARKS = str.maketrans(",.", ".,")
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:\.\d+)?)")


@dataclass
class Columns:
    """The contents of a table. A column holds float32, or strings if it has words in it."""

    values: dict[str, Array]  # by title; an empty cell is NaN or ""
    times: Array | None  # float64, in the file's unit
    warnings: list[Notice]

    @property
    def n_rows(self) -> int:
        return len(next(iter(self.values.values())))

    def keep_rows(self, rows: Array | slice) -> None:
        self.values = {title: column[rows] for title, column in self.values.items()}
        self.times = None if self.times is None else self.times[rows]


def is_text(column: Array) -> bool:
    return bool(column.dtype == object)


def is_filled(column: Array) -> Array:
    return column != "" if is_text(column) else ~np.isnan(column)


def as_text(column: Array) -> Array:
    """Return a column as strings: 2.0 gives "2", and NaN gives ""."""
    if is_text(column):
        return column
    codes, which = np.unique(column, return_inverse=True)
    return np.array([code_label(c) if np.isfinite(c) else "" for c in codes], object)[which]


def read_columns(
    path: Path, table: SampleTable, texts: Collection[str] = (), skipped: Collection[str] = ()
) -> Columns:
    """Return all columns but those `skipped`. Those in `texts` are read as strings in any case.

    A row may leave cells off its end. A last row that is cut off is left out, with a notice.
    """
    titles, warnings = table.titles(), list[Notice]()
    wanted = {i: title for i, title in enumerate(titles) if title not in skipped}
    check_limits(path.name, len(wanted), 1)
    readers = {i: _ColumnReader(path, t, table.decimal, t in texts) for i, t in wanted.items()}
    if table.time is not None:
        readers[table.time] = _TimeReader(path, titles[table.time], table.decimal, False)
    rows, count = _whole_rows(path, table, warnings), 0
    while block := list(itertools.islice(rows, _CELLS_AT_A_TIME // len(titles) + 1)):
        lines, cells = zip(*block, strict=True)
        columns = list(itertools.zip_longest(*cells, titles, fillvalue=""))
        for i, reader in readers.items():
            reader.add(lines, columns[i][:-1])
        count += len(block)
        check_limits(path.name, len(wanted), 1, count)
    if not count:
        raise BciguiError(f'"{path.name}" has a header but no samples. Choose another file.')
    times = None if table.time is None else readers.pop(table.time).finish()
    return Columns({titles[i]: reader.finish() for i, reader in readers.items()}, times, warnings)


class _ColumnReader:
    """Collects one column as numbers, and goes over to strings at the first word."""

    def __init__(self, path: Path, title: str, decimal: str, is_text: bool) -> None:
        self.path, self.title, self.decimal, self.is_text = path, title, decimal, is_text
        self.blocks: list[Array] = []

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        if not self.is_text:
            try:
                return self.blocks.append(_numbers(cells, self.decimal).astype(np.float32))
            except ValueError:
                self._refuse_word_among_measurements(lines, cells)
            self.is_text, self.blocks = True, [as_text(block) for block in self.blocks]
        kept = {cell: _plain(cell) for cell in set(cells)}
        return self.blocks.append(np.array([kept[cell] for cell in cells], object))

    def finish(self) -> Array:
        blocks, self.blocks = self.blocks, []
        return np.concatenate(blocks)

    def _refuse_word_among_measurements(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        words = [i for i, cell in enumerate(cells) if not is_number(cell, self.decimal)]
        here = [parse_number(cell, self.decimal) for cell in cells if is_number(cell, self.decimal)]
        numbers = np.concatenate([*self.blocks, here])
        numbers = numbers[np.isfinite(numbers)]
        is_mostly_fractions = np.count_nonzero(numbers != numbers.round()) >= len(words)
        is_electrode = len(numbers) > 0 and standard_position(self.title)
        if is_electrode or is_mostly_fractions or len(np.unique(numbers)) > MOST_LABELS:
            raise not_a_number(self.path, lines[words[0]], self.title, cells[words[0]])


class _TimeReader(_ColumnReader):
    """Collects the time column. A time of day or a date becomes seconds."""

    def add(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        with contextlib.suppress(ValueError):
            if np.isfinite(times := _numbers(cells, self.decimal)).all():
                return self.blocks.append(times)
        times = np.empty(len(cells))
        for i, cell in enumerate(cells):
            try:
                times[i] = _parse_time(cell, self.decimal)
            except ValueError:
                raise not_a_number(self.path, lines[i], self.title, cell) from None
        return self.blocks.append(times)


def _plain(cell: str) -> str:
    """Return a cell's text with its accents composed, which macOS may write apart."""
    return "" if cell.casefold() in MISSING else sys.intern(unicodedata.normalize("NFC", cell))


def _numbers(cells: Sequence[str], decimal: str) -> Array:
    """Return the cells as float64. Raises `ValueError` for a word."""
    plain = "\0".join(cells).translate(_SWAP_MARKS).split("\0") if decimal == "," else cells
    with contextlib.suppress(ValueError):
        return np.array(plain, float)
    with contextlib.suppress(ValueError):  # some cells are empty
        return np.array([cell or "nan" for cell in plain], float)
    return np.array([parse_number(cell, decimal) for cell in cells])


def _parse_time(cell: str, decimal: str) -> float:
    if cell.casefold() in MISSING:
        raise ValueError(cell)
    if ":" not in cell:
        return parse_number(cell, decimal)
    with contextlib.suppress(ValueError):
        moment = datetime.datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    # Other dates, such as 01/02/2024, can be read in two ways. The time of day is enough.
    if match := _TIME_OF_DAY.fullmatch(cell.split()[-1].replace(",", ".")):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    raise ValueError(cell)


def widen_for_unnamed_columns(table: SampleTable) -> None:
    """Add the columns that the first rows have and the header does not name."""
    width = len(table.names)
    lengths = Counter(
        filled_length(cells) for cells in table.head if not _may_be_split(cells, table)
    )
    extra = max((length for length, n in lengths.items() if n >= 3), default=0) - width
    if extra == 1 and _starts_with_row_numbers(table):  # as R writes a table
        table.names, table.units = ["", *table.names], ["", *table.units]
        table.time = None if table.time is None else table.time + 1
    elif extra > 0:
        table.names += [f"Column {width + i + 1}" for i in range(extra)]
        table.units += [""] * extra


def _starts_with_row_numbers(table: SampleTable) -> bool:
    return all(
        len(cells) > len(table.names) and cells[0] == str(number)
        for number, cells in enumerate(table.head, 1)
    )


def _may_be_split(cells: list[str], table: SampleTable) -> bool:
    """Return whether a long row may come from decimal commas between commas."""
    return len(cells) > len(table.names) and not any(re.search(r"\d[.,]\d", c) for c in cells)


def _whole_rows(path: Path, table: SampleTable, warnings: list[Notice]) -> Iterator[Row]:
    width, shortest, previous = len(table.names), sys.maxsize, list[str]()
    for (line, cells), (following, _) in itertools.pairwise(itertools.chain(table.rows, [(0, [])])):
        if any(cells[width:]):
            raise _too_long(path, line, cells, table)
        if not following and previous and _is_cut(cells, previous, shortest, table.decimal):
            warnings.append(cut_off(path))
            return
        shortest, previous = min(shortest, len(cells)), cells
        yield line, cells


def _is_cut(cells: list[str], previous: list[str], shortest: int, decimal: str) -> bool:
    """Return whether the last row is shorter than all others, or ends inside a number."""
    inside_a_number = re.fullmatch(r"[+-]?[\d.,]*[eE]?[+-]?", cells[-1])
    lacks_numbers = any(cell and is_number(cell, decimal) for cell in previous[len(cells) :])
    return (len(cells) < shortest and lacks_numbers) or bool(
        inside_a_number and not is_number(cells[-1], decimal)
    )


def _too_long(path: Path, line: int, cells: list[str], table: SampleTable) -> BciguiError:
    cure = (
        "If it has decimal commas, separate the columns with semicolons or tabs."
        if _may_be_split(cells, table)
        else "Correct the row, or name every column in the header."
    )
    return BciguiError(
        f'"{path.name}", line {line}, has {filled_length(cells)} cells, but the table has '
        f"{len(table.names)} columns. {cure}"
    )

"""Finds where the samples of a text file begin, which way they run, and what the header says."""

import itertools
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bcigui.eeg.channels import unique_names
from bcigui.eeg.limits import MAX_CHANNELS
from bcigui.eeg.positions import standard_position
from bcigui.eeg.units import is_other_quantity, names_no_unit, parse_unit
from bcigui.errors import BciguiError
from bcigui.storage.readers.raw_recording import Axes, AxesOpen
from bcigui.storage.text import (
    DELIMITERS,
    HEADER_WITHIN,
    MISSING,
    Row,
    TextTable,
    decimal_mark,
    is_number,
    open_table,
    parse_number,
    read_lines,
    split_rows,
    table_under,
)

_TIME_TITLE = re.compile(
    r"[#%\s]*(?:t|(?:lsl|unix)?[\s_]*time[\s_]*(?:stamp)?s?|sec(?:ond)?s?|zeit|temps|tiempo)"
    r"(?:\s*:\s*(?P<rate>\d+(?:[.,]\d+)?)\s*hz|[\s_/(\[]+(?:in )?(?P<unit>\w+)[)\]]?)?",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"(?P<name>.+?)\s*[(\[（](?P<unit>.+)[)\]）]")
_STATED_RATE = re.compile(
    r"(?:sampl[a-z]*[\W_]*(?:rate|freq[a-z]*)|sampled at|\b(?:s_?rate|sfreq|fs)(?![a-z]))"
    r"(?P<unit>(?:[\W_]|in|k?hz|eeg)*?)(?P<number>\d+(?:[.,]\d+)?)\s*(?P<after>k?hz)?",
    re.IGNORECASE,
)
_NUMBERED_CHANNEL = re.compile(r"(eeg|exg)?[\W_]*(ch(an(nel)?)?|e)?[\W_]*\d+", re.IGNORECASE)
_HEAD_ROWS = 200

_WIDE = 100  # columns; a narrower table has a row for each sample
_MOST_ROWS = 300


@dataclass
class SampleTable:
    """A table of samples whose header has been read."""

    names: list[str]  # of the columns, without their units; "" where there is none
    units: list[str]
    time: int | None  # the column that holds each sample's time
    rate: float  # as stated in or above the header; 0 if it is not
    decimal: str  # "." or ","
    head: list[list[str]]  # the cells of the first rows
    rows: Iterator[Row]  # all rows of samples, those of `head` included

    def titles(self) -> list[str]:
        """Return a name of its own for each column, numbering those that have none."""
        return unique_names(self.names)


def may_be_eeg(title: str) -> bool:
    return bool(standard_position(title) or _NUMBERED_CHANNEL.fullmatch(title))


def open_samples(path: Path) -> SampleTable | None:
    """Return the table in a file, with or without a header row, or None if it holds no table."""
    table = open_table(path, _has_time_title) or _table_of_numbers(path)
    return _as_samples(table) if table else None


def _as_samples(table: TextTable) -> SampleTable:
    """Return a table with the names, units, time column and rate that its header gives."""
    head, decimal, rows = peek(table.rows)
    units = [""] * len(table.header)
    if table.header and head and not re.search(r"\d|nan", "".join(head[0]), re.IGNORECASE):
        units = ([cell.strip("()[]") for cell in next(rows)[1]] + units)[: len(units)]
        head = head[1:]
    names = [title.lstrip("#% ") for title in table.header]
    rate, time = stated_rate(table.above, decimal), None
    for i, name in enumerate(names):
        if time is None and (match := _TIME_TITLE.fullmatch(name)):
            time, units[i] = i, "s" if match["rate"] else match["unit"] or units[i]
            rate = float(match["rate"].replace(",", ".")) if match["rate"] else rate
        elif (match := _WITH_UNIT.fullmatch(name)) and parse_unit(match["unit"]):
            names[i], units[i] = match["name"], match["unit"]
    if not names:
        names = [""] * max(map(filled_length, head))
        units = names.copy()
    return SampleTable(names, units, time, rate, decimal, head, rows)


def peek(rows: Iterator[Row]) -> tuple[list[list[str]], str, Iterator[Row]]:
    """Return the cells of the first rows, their decimal mark, and all the rows."""
    head = list(itertools.islice(rows, _HEAD_ROWS))
    cells = [row for _, row in head]
    return cells, decimal_mark(itertools.chain(*cells)), itertools.chain(head, rows)


def filled_length(cells: list[str]) -> int:
    """Return the number of cells up to the last that is filled."""
    return max(i + 1 for i, cell in enumerate(cells) if cell)


def stated_rate(text: str, decimal: str = ".") -> float:
    """Return the rate in a line such as `Sample Rate = 250 Hz` or `fs: 1 kHz`, or else 0."""
    match = _STATED_RATE.search(text)
    if not match:
        return 0.0
    number = match["number"]
    rate = parse_number(number, decimal if is_number(number, decimal) else decimal_mark([number]))
    return rate * (1000 if "khz" in f"{match['unit']}{match['after']}".casefold() else 1)


def _has_time_title(cells: list[str]) -> bool:
    is_a_note = any(re.match(r"\d+[:/-]\d+[:/-]", cell) for cell in cells)  # "Time,10:30:00"
    return len(cells) > 1 and any(map(_TIME_TITLE.fullmatch, cells)) and not is_a_note


def _table_of_numbers(path: Path) -> TextTable | None:
    """Return a table without a time column. Its header, if any, is just above its numbers."""
    lines = list(itertools.islice(read_lines(path), HEADER_WITHIN))
    delimiter = _delimiter_of(path, lines)
    rows = list(split_rows(path, lines, delimiter))
    counts = [_count_numbers(cells) for _, cells in rows]
    usual = statistics.median_high(counts[len(counts) // 2 :] or [0])
    if not usual:
        return None
    is_samples = [count > usual / 2 for count in counts]
    first = next((i for i in range(len(rows)) if all(is_samples[i : i + 3])), len(rows) - 1)
    if rows[first][1][-3:] in ([str(i) for i in range(n - 3, n)] for n in (usual, usual + 1)):
        return table_under(path, rows[first], delimiter)  # the columns are named 0, 1, 2, …
    for line, cells in reversed(rows[max(first - 2, 0) : first]):
        is_wide = sum(map(bool, cells)) >= usual - 1 and len(cells) >= usual
        if is_wide and not _are_units(cells) and not stated_rate(" ".join(cells)):
            return table_under(path, (line, cells), delimiter)
    return table_under(path, (rows[first][0] - 1, []), delimiter)


def _delimiter_of(path: Path, lines: list[str]) -> str:
    """Return the delimiter of some lines of numbers."""
    return max(DELIMITERS, key=lambda mark: _share_of_numbers(list(split_rows(path, lines, mark))))


def _count_numbers(cells: list[str]) -> int:
    filled = (cell for cell in cells if cell.casefold() not in MISSING - {"nan"})
    return sum(is_number(cell, ".") or is_number(cell, ",") for cell in filled)


def _share_of_numbers(rows: list[Row]) -> tuple[float, int]:
    """Score a delimiter by the last rows: the right one leaves whole numbers in the cells."""
    cells = [cell for _, row in rows[-10:] for cell in row if cell]
    count = _count_numbers(cells)
    return count / max(len(cells), 1), count


def _are_units(cells: list[str]) -> bool:
    units = [cell.strip("()[]") for cell in cells]
    return all(parse_unit(unit) or is_other_quantity(unit) or names_no_unit(unit) for unit in units)


def open_turned(path: Path, axes: Axes | None) -> SampleTable | None:
    """Turn a table with a row for each channel on its side. Return None for any other table."""
    head = list(itertools.islice(read_lines(path), HEADER_WITHIN))
    if axes == ("samples", "channels") or (not axes and max(map(len, head), default=0) < 2 * _WIDE):
        return None
    lines = split_rows(path, read_lines(path), _delimiter_of(path, [line[:5000] for line in head]))
    rows = [cells for _, cells in itertools.islice(lines, MAX_CHANNELS if axes else _MOST_ROWS)]
    width = max(map(_count_numbers, rows[-3:]), default=0)
    if next(lines, None) or width < (1 if axes else max(_WIDE, len(rows))):
        return None
    first = next(i for i, cells in enumerate(rows) if sum(map(bool, cells)) > width / 2)
    above, rows = "\n".join(map(" ".join, rows[:first])), rows[first:]
    is_header = not _count_numbers(rows[0][1:9]) or _counts(rows[0][1:9])
    header = rows.pop(0) if is_header and not _TIME_TITLE.fullmatch(rows[0][0]) else []
    if not rows or (not axes and width <= _MOST_ROWS and sum(map(may_be_eeg, header)) > width / 2):
        return None  # a few samples from a large cap
    firsts = [cells[0] for cells in rows]
    is_named = not _count_numbers(firsts)
    if not axes:
        _check_channels_in_rows(path, rows, is_named, width)
    columns = itertools.zip_longest(*rows, fillvalue="")
    samples = ((number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells))
    samples_only = itertools.islice(samples, is_named or _counts(firsts), None)
    return _as_samples(TextTable(above, firsts if is_named else [], samples_only))


def _check_channels_in_rows(path: Path, rows: list[list[str]], is_named: bool, width: int) -> None:
    ends = [{cells[end] for cells in rows} - {""} for end in (0, -1)]
    if any(1 < len(values) <= min(8, len(rows) / 3) for values in ends):  # a column of labels
        raise BciguiError(
            f'"{path.name}" seems to hold a trial in each row, and does not say where its channels '
            "begin. Save it with numpy.savez, as trials × channels × samples and their labels."
        )
    if not is_named and width < 3 * len(rows):
        raise AxesOpen(
            f'"{path.name}" has {len(rows)} rows and {width} columns, and either could be the '
            "channels. Give --axes channels,samples if the rows are, or --axes samples,channels."
        )


def _counts(cells: list[str]) -> bool:
    """Return whether cells number their rows or columns, as pandas and R do."""
    counting = ([str(first + i) for i in range(len(cells))] for first in range(3))
    return len(cells) > 1 and cells in counting

"""Tables as spreadsheets save them: any delimiter, decimal commas, empty rows, a title."""

import csv
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.text.encoding import read_lines

Row = tuple[int, list[str]]  # the number of the line, and its cells

MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
DELIMITERS = "\t;,| "
HEADER_WITHIN = 60  # lines

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class TextTable:
    above: str  # the lines above the header
    header: list[str]
    rows: Iterator[Row]  # those below the header that are not empty


def open_table(path: Path, is_header: Callable[[list[str]], bool]) -> TextTable | None:
    """Return the table under the row that `is_header` accepts, or None if there is no such row.

    Each delimiter is tried, and the one that gives the widest header is taken.
    """
    head = list(itertools.islice(read_lines(path), HEADER_WITHIN))
    best: tuple[tuple[bool, bool, int], str, Row] | None = None
    for delimiter in DELIMITERS:
        rows = list(split_rows(path, head, delimiter))
        for i, (line, cells) in enumerate(rows):
            if not is_header(cells):
                continue
            # A title can look like a header, but it fills fewer cells than the rows below it.
            width = sum(map(bool, cells))
            below = max((sum(map(bool, row)) for _, row in rows[i + 1 : i + 6]), default=0)
            if delimiter == " " and below != width:
                continue
            score = (delimiter != " ", below > 0 and width >= below - 1, width)
            if not best or score > best[0]:
                best = score, delimiter, (line, cells)
    if not best:
        return None
    _, delimiter, header = best
    return table_under(path, header, delimiter)


def table_under(path: Path, header: Row, delimiter: str) -> TextTable:
    """Return the rows below `header`, without repetitions of it."""
    start, titles = header
    above = "".join(itertools.islice(read_lines(path), start - bool(titles)))
    rows = split_rows(path, read_lines(path), delimiter)
    return TextTable(above, titles, (row for row in rows if row[0] > start and row[1] != titles))


def split_rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty, with their cells trimmed."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise BciguiError(
            f'"{path.name}" is not a table at line {reader.line_num}: {error}. '
            "Check its quotation marks."
        ) from error


def decimal_mark(cells: Iterable[str]) -> str:
    """Return "," if `cells` have decimal commas, and else "."."""
    votes = {".": 0.0, ",": 0.0}
    for cell in cells:
        if match := re.fullmatch(r"[+-]?[\d.,]*([.,])\d+([eE][+-]?\d+)?", cell):
            votes[match[1]] += 0.001 if _GROUPED[match[1]].fullmatch(cell) else 1
    return max(votes, key=votes.__getitem__)


def parse_number(cell: str, decimal: str = ".") -> float:
    """Return the number in `cell`, or NaN if it is marked as missing. Raises `ValueError`."""
    if cell.casefold() in MISSING:
        return math.nan
    plain = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", cell.replace("−", "-"))
    grouping = "," if decimal == "." else "."
    whole, mark, fraction = plain.partition(decimal)
    if grouping in plain and (grouping in fraction or not _GROUPED[grouping].fullmatch(whole)):
        raise ValueError(cell)
    return float(whole.replace(grouping, "") + ("." if mark else "") + fraction)


def is_number(cell: str, decimal: str) -> bool:
    """Return whether `parse_number` accepts `cell`, as it does an empty one."""
    try:
        parse_number(cell, decimal)
    except ValueError:
        return False
    return True


def not_a_number(path: Path, line: int, column: str, cell: str) -> BciguiError:
    """Return the error for a cell that `parse_number` refused."""
    return BciguiError(
        f'"{path.name}", line {line}: {column} is "{cell[:40]}", which is not a number as the '
        "other rows write them. Correct it, or remove the row."
    )


def tsv(rows: Iterable[Sequence[object]]) -> bytes:
    """Return a tab-separated file. No cell may hold a tab or a line break."""
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()

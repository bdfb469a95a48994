"""Tables with one row for each channel."""

import itertools
from pathlib import Path

from bcigui.eeg.limits import MAX_CHANNELS
from bcigui.errors import BciguiError
from bcigui.storage.readers.raw_recording import Axes, AxesOpen
from bcigui.storage.readers.tables.header import (
    TIME_TITLE,
    SampleTable,
    as_samples,
    count_numbers,
    delimiter_of,
)
from bcigui.storage.readers.tables.labels import may_be_eeg
from bcigui.storage.text.encoding import read_lines
from bcigui.storage.text.table import HEADER_WITHIN, TextTable, split_rows

_WIDE = 100  # columns; a narrower table has a row for each sample
_MOST_ROWS = 300


def open_turned(path: Path, axes: Axes | None) -> SampleTable | None:
    """Return the table turned on its side, or None if it has a row for each sample."""
    head = list(itertools.islice(read_lines(path), HEADER_WITHIN))
    if axes == ("samples", "channels") or (not axes and max(map(len, head), default=0) < 2 * _WIDE):
        return None
    lines = split_rows(path, read_lines(path), delimiter_of(path, [line[:5000] for line in head]))
    rows = [cells for _, cells in itertools.islice(lines, MAX_CHANNELS if axes else _MOST_ROWS)]
    width = max(map(count_numbers, rows[-3:]), default=0)
    if next(lines, None) or width < (1 if axes else max(_WIDE, len(rows))):
        return None
    first = next(i for i, cells in enumerate(rows) if sum(map(bool, cells)) > width / 2)
    above, rows = "\n".join(map(" ".join, rows[:first])), rows[first:]
    is_header = not count_numbers(rows[0][1:9]) or _counts(rows[0][1:9])
    header = rows.pop(0) if is_header and not TIME_TITLE.fullmatch(rows[0][0]) else []
    if not rows or (not axes and width <= _MOST_ROWS and sum(map(may_be_eeg, header)) > width / 2):
        return None  # a few samples from a large cap
    firsts = [cells[0] for cells in rows]
    is_named = not count_numbers(firsts)
    if not axes:
        _check_channels_in_rows(path, rows, is_named, width)
    columns = itertools.zip_longest(*rows, fillvalue="")
    samples = ((number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells))
    samples_only = itertools.islice(samples, is_named or _counts(firsts), None)
    return as_samples(TextTable(above, firsts if is_named else [], samples_only))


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

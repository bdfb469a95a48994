"""Text files and tables, as editors, spreadsheets and Windows save them."""

import codecs
import contextlib
import csv
import io
import itertools
import locale
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.atomic import retry_if_locked

MAX_TEXT_BYTES = 256 * 2**20  # for a file that is read whole; tables of samples are not

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00\x02-\x08\x0e-\x19]")
_HEAD = 2**16
# Western text has no such bytes: a run of them is Cyrillic, Greek or East Asian, and a UTF-8
# letter in a line that is not UTF-8 means that the line is damaged.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4,}|[\xc2\xc3][\x80-\xbf]")

Row = tuple[int, list[str]]  # the number of the line, and its cells

MISSING = {"", "n/a", "na", "nan", "#n/a", "null", "none", "-"}
DELIMITERS = "\t;,| "
HEADER_WITHIN = 60  # lines

_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}

# Backslashes, control characters, line separators and lone surrogates; spaces at either end;
# a quotation mark that would open a quoted cell; and the cell that stands for no value.
_UNSAFE = re.compile(r'[\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]|^[\s"]|\s\Z|^n(?=/a\Z)')
_SHORT_ESCAPES = {"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"}
_UNESCAPED = {short: character for character, short in _SHORT_ESCAPES.items()}
_ESCAPE = re.compile(r"\\(?:[\\tnr]|u([0-9a-f]{4})|U(00(?:0[0-9a-f]|10)[0-9a-f]{4}))")

# A comment by which a BrainVision marker file says that its texts need `unescape`.
ESCAPES_NOTE = "; bcigui writes descriptions with the backslash escapes of Python."


def check_file(path: Path) -> int:
    """Return the size of a file that exists, can be read and is not empty."""
    if path.is_dir():
        raise BciguiError(f'"{path}" is a folder. Choose a file in it.')
    try:
        size = path.stat().st_size
        if size:
            path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        raise BciguiError(f'"{path}" does not exist. Check its name and folder.') from None
    except OSError as error:
        raise BciguiError(
            f'"{path}" cannot be read: {error.strerror}. Check its permissions and its drive.'
        ) from error
    if not size:
        raise BciguiError(f'"{path.name}" is empty. Choose another file, or copy it again.')
    return size


def read_text(path: Path) -> str:
    """Return a text file with `\\n` line ends and without its byte-order mark.

    A file that is not Unicode is in the system's code page, or in Windows-1252 where it has none.
    """
    if check_file(path) > MAX_TEXT_BYTES:
        raise BciguiError(
            f'"{path.name}" is over {MAX_TEXT_BYTES // 2**20} MiB, too large for a file of its '
            "kind. Check that it is the right file."
        )
    return "".join(read_lines(path))


def read_lines(path: Path) -> Iterator[str]:
    """Yield the lines of what `read_text` returns, without holding the whole file."""
    check_file(path)
    with path.open("rb") as file:
        head = file.read(_HEAD)
        wide = _wide_encoding(head)
        # A crash can leave zeros at the end of a file, and DOS ends one with Ctrl-Z.
        if _CONTROL.search(head.decode(wide or "latin-1", "replace").rstrip("\0")):
            raise BciguiError(
                f'"{path.name}" is not a text file. If it is a spreadsheet, save it as CSV.'
            )
        file.seek(0)
        with io.TextIOWrapper(file, wide or "latin-1", errors="replace") as lines:
            for line in lines:
                if not wide and not line.isascii():
                    line = decode(line.encode("latin-1"))
                yield line.lstrip("\ufeff").rstrip("\0\x1a")


def code_page_doubt(path: Path) -> str:
    """Return a sentence on text near the start of a file that would be read garbled, if any."""
    with path.open("rb") as file:
        head = file.read(64 * _HEAD)
    if head.isascii() or _wide_encoding(head[:_HEAD]):
        return ""
    for number, line in enumerate(head.splitlines(keepends=True), 1):
        strange = _NOT_WESTERN.search(line)
        whole = line.endswith((b"\r", b"\n")) or len(head) < 64 * _HEAD
        if (
            strange
            and whole
            and decode(line) in (line.decode("cp1252", "replace"), line.decode("latin-1"))
        ):
            shown = strange[0][:12].decode("cp1252", "replace")
            return f'Its code page is unknown (line {number}: "{shown}"). Save it as UTF-8.'
    return ""


def unicode_encoding(data: bytes) -> str | None:
    """Return the encoding of Unicode text; None for a code page, which can only be guessed."""
    with contextlib.suppress(UnicodeDecodeError):
        data.decode(encoding := _wide_encoding(data[:_HEAD]) or "utf-8")
        return encoding
    return None


def check_rewritable(path: Path) -> None:
    """Refuse to write a file anew whose letters may have been misread."""
    if path.is_file() and not unicode_encoding(retry_if_locked(path.read_bytes)):
        raise BciguiError(
            f'"{path}" is in an unknown code page, so it is left as it is. Save it as UTF-8.'
        )


def decode(data: bytes) -> str:
    """Return `data` as UTF-8 if it is that, and else in a legacy code page."""
    for candidate in ("utf-8", locale.getencoding(), "cp1252"):
        try:
            return data.decode(candidate)
        except (UnicodeDecodeError, LookupError):
            continue
    return data.decode("latin-1")


def _wide_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or a zero in every other byte, gives away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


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


def escape(text: str) -> str:
    """Return `text` with backslash escapes for whatever could damage a line-based file."""
    return _UNSAFE.sub(lambda m: _SHORT_ESCAPES.get(m[0]) or by_number(m[0]), text)


def as_spreadsheet_text(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def by_number(character: str) -> str:
    """Return the escape that names a character by its code point."""
    number = ord(character)
    return f"\\u{number:04x}" if number < 0x10000 else f"\\U{number:08x}"


def unescape(text: str) -> str:
    return _ESCAPE.sub(lambda m: _UNESCAPED.get(m[0]) or chr(int(m[1] or m[2], 16)), text)

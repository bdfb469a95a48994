"""Text files as editors, spreadsheets and Windows save them."""

import codecs
import io
import locale
import re
from collections.abc import Iterator
from pathlib import Path

from bcigui.errors import BciguiError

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


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a text file with `\\n` line ends and without its byte-order mark.

    `encoding` is the code page of a file that is not Unicode. Unless given it is the system's,
    and Windows-1252 where the system has none.
    """
    if check_file(path) > MAX_TEXT_BYTES:
        raise BciguiError(
            f'"{path.name}" is over {MAX_TEXT_BYTES // 2**20} MiB, too large for a file of its '
            "kind. Check that it is the right file."
        )
    return "".join(read_lines(path, encoding))


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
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
                    line = decode(line.encode("latin-1"), encoding)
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


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return `data` as UTF-8 if it is that, and else in a legacy code page."""
    for candidate in ("utf-8", encoding or locale.getencoding(), "cp1252"):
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

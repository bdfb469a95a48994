"""Recognises a binary file that was copied as text, as by git or FTP.

That turns each byte 10 (LF) into 13 10 (CR LF), or the reverse, and so shifts all later samples.
"""

from pathlib import Path

import numpy as np

from bcigui.errors import BciguiError
from bcigui.storage.readers.raw_recording import BLOCK_BYTES

_SURE = 16  # pairs of CR LF; by chance, one LF in 256 follows a CR
_PIECE, _MOST_PIECES = 1000, 2000  # samples that are judged together
_RANDOM_STEP = 60  # random bytes differ by 85 on average


def converted(path: Path) -> BciguiError:
    """Return the error for a file whose bytes have shifted."""
    return BciguiError(
        f'"{path.name}" is damaged: its line endings were converted as if it were text, which '
        "garbles the samples. Copy the original again in binary mode. For git, put "
        f'"*{path.suffix} binary" into .gitattributes, and add the original again.'
    )


def check_none_added(path: Path, start: int = 0, stated_size: int = 0) -> None:
    """Refuse a file in whose samples, which begin at byte `start`, every LF follows a CR."""
    excess = path.stat().st_size - stated_size if stated_size else 0
    with path.open("rb") as file:
        file.seek(start)
        samples = file.read(min(BLOCK_BYTES, stated_size - start) if stated_size else BLOCK_BYTES)
    pairs = samples.count(b"\r\n")
    if pairs == samples.count(b"\n") and (pairs >= _SURE or 0 < excess <= pairs):
        raise converted(path)


def check_none_removed(path: Path, start: int, stated_size: int, sample_bytes: int) -> None:
    """Refuse a file of little-endian integers that lacks bytes in its middle, and not at its end.

    A sample's highest byte changes least. After a lost byte, another one stands in its place.
    """
    size, length = path.stat().st_size, _PIECE * sample_bytes
    if not 0 < stated_size - size < size / 100:  # line endings are rarer than that
        return
    with path.open("rb") as file:
        if file.read(BLOCK_BYTES).count(b"\r\n") > 1:  # one may be what is left of CR CR LF
            return
        step = length * (1 + size // (length * _MOST_PIECES))
        for position in range(start, size - length, step):
            file.seek(position)
            piece = np.frombuffer(file.read(length), np.int8).reshape(-1, sample_bytes)
            *lower, highest = np.abs(np.diff(piece.astype(int), axis=0)).mean(axis=0)
            if highest > max(_RANDOM_STEP, 1.5 * min(lower)):
                raise converted(path)

"""The variables of a MATLAB file of any version, through pymatreader.

The sizes inside the file are checked first. SciPy's reader trusts them, and on a damaged file it
can end the whole process with a segmentation fault, which no `except` catches.
"""

import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.vendors.triggers import code_label
from bcigui.storage.readers.raw_recording import BLOCK_BYTES, check_unpacked_size, damaged

Element = tuple[int, memoryview]  # its type and its contents

_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15
_COMPLEX = 0x800


def load(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the variables called `names`, or all. Structs become dictionaries."""
    import pymatreader  # it loads SciPy, which would delay the window

    _check_sizes(path)
    return dict(pymatreader.read_mat(path, variable_names=names))


def variable_names(path: Path) -> list[str]:
    """Return the names of the variables without loading them."""
    import pymatreader

    _check_sizes(path)
    return [name for name, *_ in pymatreader.whosmat(path)]


def number(value: Any) -> float:
    """Return a field as a number, or NaN if it is empty."""
    return float(value) if isinstance(value, int | float | np.number) else np.nan


def text(value: Any) -> str:
    """Return a field that holds text or a code as text, or "" if it is empty."""
    if isinstance(value, str):
        return value
    return "" if np.isnan(code := number(value)) else code_label(code)


def _check_sizes(path: Path) -> None:
    """Raise `ValueError` if the elements of a MAT 5 file do not fit together."""
    with path.open("rb") as file:
        if file.read(6) != b"MATLAB":
            raise damaged(path, "it is not a MATLAB file of version 5 or later")
    contents = np.memmap(path, mode="r").data
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(bytes(contents[124:128]))
    if not order:
        _check_hdf5(path)
        return
    elements = list(_elements(contents[128:], order))
    packed = [(body, _unpacked_size(body, order)) for kind, body in elements if kind == _COMPRESSED]
    check_unpacked_size(path, sum(size for _, size in packed))
    for body, size in packed:
        _check_checksum(body, size)
    for body in (body for kind, body in elements if kind != _COMPRESSED):
        _check_matrix(body, order)


def _check_hdf5(path: Path) -> None:
    """Version 7.3 is HDF5, in which an array may be far larger than what is stored of it."""
    import h5py

    sizes: list[int] = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    check_unpacked_size(path, sum(sizes))


def _unpacked_size(body: memoryview, order: str) -> int:
    return 8 + int(struct.unpack(f"{order}II", zlib.decompressobj().decompress(body[:4096], 8))[1])


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("its MATLAB variables are cut off or garbled")


def _elements(contents: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position + 8 <= len(contents):
        kind, size = struct.unpack_from(f"{order}II", contents, position)
        start, following = position + 8, position + 8 + size
        if kind >> 16:  # type, size and up to four bytes, packed into eight
            kind, size, start, following = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        _require(start + size <= min(following, len(contents)))
        _require(kind in _PLAIN or kind in (_MATRIX, _COMPRESSED))
        yield kind, contents[start : start + size]
        position = following if kind == _COMPRESSED else following + -following % 8


def _check_checksum(body: memoryview, size: int) -> None:
    stream = zlib.decompressobj()
    for start in range(0, len(body), BLOCK_BYTES // 16):
        size -= len(stream.decompress(body[start : start + BLOCK_BYTES // 16]))
        _require(size > -BLOCK_BYTES)


def _check_matrix(body: memoryview, order: str) -> None:
    if not body:
        return
    (_, flags), *parts = _elements(body, order)
    (bits,) = struct.unpack_from(f"{order}I", flags)
    form = bits & 0xFF
    children = [part for kind, part in parts if kind == _MATRIX]
    if form in (_CELL, _STRUCT) or _CHAR <= form <= _LAST_NUMERIC:
        count = math.prod(np.frombuffer(parts[0][1], f"{order}i4").tolist())
        n_plain, n_children = _expected(form, bits, count, parts[2:], order)
        _require(
            [kind in _PLAIN for kind, _ in parts] == [True] * n_plain + [False] * len(children)
        )
        _require(len(children) == n_children and (form == _SPARSE or count <= len(body)))
    for child in children:
        _check_matrix(child, order)


def _expected(form: int, bits: int, count: int, rest: list[Element], order: str) -> tuple[int, int]:
    """Return how many plain elements, shape and name included, and how many matrices belong."""
    if form == _CELL:
        return 2, count
    if form == _STRUCT:
        (name_length,) = struct.unpack_from(f"{order}i", rest[0][1])
        return 4, count * (len(rest[1][1]) // max(name_length, 1))
    return (5 if form == _SPARSE else 3) + bool(bits & _COMPLEX), 0

"""The variables of a MATLAB file of any version, through pymatreader."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pymatreader

from bcigui.eeg.vendors.triggers import code_label
from bcigui.storage.readers.matlab.mat_check import check_mat
from bcigui.storage.readers.raw_recording import damaged


def load(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the variables called `names`, or all. Structs become dictionaries."""
    _check(path)
    return dict(pymatreader.read_mat(path, variable_names=names))


def variable_names(path: Path) -> list[str]:
    """Return the names of the variables without loading them."""
    _check(path)
    return [name for name, *_ in pymatreader.whosmat(path)]


def _check(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(6) != b"MATLAB":
            raise damaged(path, "it is not a MATLAB file of version 5 or later")
    check_mat(path)


def number(value: Any) -> float:
    """Return a field as a number, or NaN if it is empty."""
    return float(value) if isinstance(value, int | float | np.number) else np.nan


def text(value: Any) -> str:
    """Return a field that holds text or a code as text, or "" if it is empty."""
    if isinstance(value, str):
        return value
    return "" if np.isnan(code := number(value)) else code_label(code)

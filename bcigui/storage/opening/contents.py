"""What a file holds, for asking the user how to read it."""

import contextlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from bcigui.errors import BciguiError
from bcigui.storage.readers.formats import LABEL_SUFFIXES, reporting_damage


@dataclass(frozen=True)
class Contents:
    layout: str = ""  # the same for files that one program or script has written
    variables: dict[str, str] = field(default_factory=dict)  # name → its shape or value
    signals: dict[str, tuple[int, ...]] = field(default_factory=dict)  # shapes, likeliest first


def contents_of(path: Path) -> Contents:
    """Return the variables of a MATLAB or NumPy file, or the layout of a table."""
    from bcigui.storage.readers.arrays import samples, variables  # loads SciPy

    suffix = path.suffix.casefold()
    try:
        with reporting_damage(path):
            if suffix not in variables.SUFFIXES:
                return Contents(_columns(path) if suffix in LABEL_SUFFIXES else suffix)
            found = variables.load(path)
    except BciguiError:  # reading the file says why
        return Contents(suffix)
    signals = samples.candidates(found)
    with contextlib.suppress(BciguiError):
        signals = samples.choose_variables(path, found, None) + signals
    arrays = {name: found[name] for name in signals}
    shapes = {
        k: max(a, key=len).shape if isinstance(a, list) else a.shape for k, a in arrays.items()
    }
    # Like files differ in their lengths and their numbers of trials, and not in their channels.
    sizes = [
        (len(shape), shape.index(max(shape)), min(shape) if len(shape) == 2 else 0)
        for shape in shapes.values()
    ]
    names = [] if suffix == ".npy" else sorted(re.sub(r"[0-9]+", "", name) for name in found)
    described = {name: variables.described(value) for name, value in found.items()}
    return Contents(f"{suffix} {names} {sizes}", described, shapes)


def _columns(path: Path) -> str:
    from bcigui.storage.readers.tables.header import open_samples, open_turned

    table = open_turned(path, None) or open_samples(path)
    return f"table {table.names if table else ''}"

"""The variables of a MATLAB or NumPy file and of its companions, as one flat dictionary."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.events import name_words
from bcigui.storage.readers import line_endings, mat_file
from bcigui.storage.readers.raw_recording import check_unpacked_size
from bcigui.storage.readers.tables.header import may_be_eeg
from bcigui.storage.study.sessions import natural_order

# By a name such as `h.EVENT.POS`: an array, or a list with an array for each run or trial.
Variables = dict[str, Any]

SUFFIXES = (".mat", ".npy", ".npz")
PICKLED = "Python objects, which are never loaded"

SOUND_RATES = (11025, 22050, 44100, 48000)  # Hz; no amplifier has these
MEDIA = re.compile(r"(sound|audio|wav|music|beep|tone|picture|pic|image|img|photo|video|movie)s?")

_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation", "eval"}
# Words that say what a file holds, and not whose recording it is.
_ROLE = re.compile(
    r"[sxyh]|eeg|data|raw|signals?|cnt|epochs?|trials?|true|(class)?labels?|class(es)?|targets?"
    r"|hdr|header|mrk|markers?|events?|i?nfo|meta|fs|sfreq|srate|ch(an(nel)?)?s?|names|times?"
)


def load(path: Path) -> Variables:
    """Return the variables of a file. One that would have to be unpickled is `PICKLED`."""
    if path.suffix.casefold() == ".mat":
        return flatten(mat_file.load(path))
    if not zipfile.is_zipfile(path):
        line_endings.check_none_added(path)
        with path.open("rb") as file:
            return flatten({path.stem.replace(".", "_"): _numpy_array(file)})
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(path, sum(entry.file_size for entry in archive.infolist()))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        return flatten({name[:-4]: _numpy_array(archive.open(name)) for name in names})


def _numpy_array(file: Any) -> Any:
    try:
        return np.lib.format.read_array(file, allow_pickle=False)
    except ValueError as error:
        if "allow_pickle" in str(error):
            return PICKLED
        raise


def flatten(contents: dict[str, Any]) -> Variables:
    """Open up structures, and join variables that are named like electrodes into one."""
    found = dict(_leaves({k: v for k, v in contents.items() if not k.startswith("__")}, ""))
    sites = [name for name in found if may_be_eeg(name.rpartition(".")[2])]
    shapes = {getattr(found[name], "shape", ()) for name in sites}
    if len(sites) > 1 and len(shapes) == 1 and max(shapes.pop(), default=0) > 1:
        sites.sort(key=natural_order)
        found["channels"] = np.stack([found.pop(name) for name in sites])
        found["channels' names"] = np.array([name.rpartition(".")[2] for name in sites])
    return found


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        value = {field: [each.get(field, []) for each in value] for field in value[0]}
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        for field, each in value.items():
            yield from _leaves(each, f"{name}.{field}" if name else field)
    elif isinstance(value, list) and any(np.size(_array(each)) > 1 for each in value):
        yield name, [_array(each) for each in value]
    elif (array := _array(value)).size:
        yield name, array


def _array(value: Any) -> Any:
    """Return numbers or text, with at least one axis and none of length 1 besides."""
    if isinstance(value, list):
        cells = [_array(each) for each in value]
        blank = "" if any(cell.dtype.kind == "U" for cell in cells) else np.nan
        cells = [cell if cell.size else np.array([blank]) for cell in cells]
        value = cells if len({cell.shape for cell in cells}) == 1 else []
    array = np.atleast_1d(np.squeeze(value))
    if array.dtype.kind in "SU":
        return np.char.strip(array.astype(str))
    return array if array.dtype.kind in "biuf" else np.empty(0)


def key(name: str) -> str:
    """Return the last part of a name, without case and punctuation: `h.Sample_Rate`, samplerate."""
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].casefold())


def around(variables: Variables, name: str) -> Variables:
    """Return the other variables, the most closely related first. `y_test` is not of `x_train`."""
    own, parents = set(name_words(name)), name.split(".")[:-1]

    def distance(other: str) -> tuple[int, int]:
        shared = sum(a == b for a, b in zip(parents, other.split("."), strict=False))
        return -shared, -len(own & set(name_words(other)))

    foreign = _SPLITS - own if own & _SPLITS else set()
    others = (
        other for other in variables if other != name and foreign.isdisjoint(name_words(other))
    )
    return {other: variables[other] for other in sorted(others, key=distance)}


def companions(path: Path) -> list[Path]:
    """Return the smaller files whose names say that they belong to `path`, as h1.mat to s1.mat.

    A `labels.mat` belongs to `subject1.mat` only if no other recording could claim it.
    """
    size, own = path.stat().st_size, _identity(path)
    files = sorted(f for f in path.parent.iterdir() if f.suffix.casefold() in SUFFIXES)
    files.sort(key=lambda f: len({*name_words(f.stem)} & {*name_words(path.stem)}))  # the last wins
    sizes = {f: f.stat().st_size for f in files if f != path and f.is_file()}
    is_alone = all(other < size / 4 for other in sizes.values())
    return [
        file
        for file, other in sizes.items()
        if other < size and (_identity(file) == own or (is_alone and not _identity(file)))
    ]


def _identity(path: Path) -> list[str]:
    return [word for word in name_words(path.stem) if not _ROLE.fullmatch(word)]


def described(value: Any) -> str:
    """Return a variable's shape, or its value if that is short."""
    if isinstance(value, list):
        return f"{len(value)} cells; the largest: {described(max(value, key=np.size))}"
    if value.ndim == 1 and len(value) <= 4:
        return ", ".join(str(each)[:40] for each in value.tolist())
    return " × ".join(map(str, value.shape)) if value.ndim > 1 else f"{len(value)} values"

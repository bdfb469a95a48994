"""Which reader a file needs, judged by its suffix and, where formats share one, by its content."""

import contextlib
import importlib
import re
import traceback
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

from bcigui.errors import BciguiError, listing
from bcigui.storage.readers.mne_events import is_events_file
from bcigui.storage.readers.raw_recording import (
    Answers,
    RawRecording,
    check_unpacked_size,
    damaged,
    sibling,
)
from bcigui.storage.text import check_file

_TABLE, _MATLAB, _NUMPY, _MNE = "tables.delimited", "matlab", "arrays.reader", "through_mne"
# Modules of this package. Each is imported when it is needed, since some load MNE or SciPy.
_READERS = {
    ".vhdr": "brainvision",
    ".edf": "edf",
    ".bdf": "edf",
    ".gdf": "gdf",
    ".set": _MATLAB,
    ".mat": _MATLAB,
    ".npy": _NUMPY,
    ".npz": _NUMPY,
    ".xdf": "xdf",
    ".dat": "bci2000",
    **dict.fromkeys((".csv", ".tsv", ".txt"), _TABLE),
    **dict.fromkeys((".fif", ".fif.gz", ".cnt", ".cdt", ".nedf", ".lay", ".ahdr"), _MNE),
}
SUFFIXES = tuple(_READERS)
LABEL_SUFFIXES = (".mat", ".npy", ".npz", ".csv", ".tsv", ".txt")

# MNE reads these too, but a folder is not searched for them: they are rarely EEG, or other
# programs use the same suffix.
RARER_SUFFIXES = (
    *(".eeg", ".raw", ".nxe", ".data", ".ns3", ".dap", ".rs3", ".cef", ".dpa"),
    *(".sqd", ".con", ".bin", ".hdr", ".snirf", ".asc"),  # MEG, fNIRS and eye tracking
)
_FOLDER_FORMATS = (".mff", ".ds", ".mefd")  # one recording is a folder
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_MNE_RESULT = re.compile(r"[-_](annot|ave|bem|cov|fwd|ica|inv|proj|src|trans)\.fif(\.gz)?$")
_NIHON_KOHDEN = (b"EEG-", b"QI-", b"DAE-")  # how its .eeg files begin

_SAVE_AS_CSV = "Save its samples as CSV, with a row of channel names."
_UNPACK = ("an archive", "Unpack it, and open the recording inside.")
_NOT_READ = {  # suffix → what it is, and how to convert it
    ".ov": (
        "an OpenViBE stream file",
        'Convert it to GDF or CSV with OpenViBE: connect a "Generic stream reader" box to a '
        '"GDF file writer" or "CSV File Writer", signal and stimulations both.',
    ),
    ".easy": ("a Neuroelectrics text file", "Open the .nedf or .edf file of that recording."),
    ".hdf5": ("an HDF5 file, as from g.Recorder", "Export it as EDF, or through EEGLAB as .set."),
    ".h5": ("an HDF5 file", "Export it as EDF with the program that wrote it."),
    ".nwb": ("a Neurodata Without Borders file", "Read it with pynwb, and save it as FIF or EDF."),
    ".poly5": ("a TMSi file", "Export it as EDF with TMSi's software."),
    ".trc": ("a Micromed file", "Export it as EDF with Micromed's software."),
    ".acq": ("a BIOPAC file", "Export it as EDF with AcqKnowledge."),
    ".muse": ("a Muse stream file", "Convert it to CSV with MusePlayer."),
    ".xdfz": ("a compressed XDF file", "Unpack it with gzip, and name the result .xdf."),
    ".bcigui": ("a model, not a recording", "Load it as a model."),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), ("a spreadsheet", _SAVE_AS_CSV)),
    ".pkl": ("a Python pickle", "Save its arrays with numpy.savez."),
    **dict.fromkeys((".zip", ".gz", ".7z", ".rar", ".tar"), _UNPACK),
}


def read_raw(path: Path, answers: Answers) -> RawRecording:
    """Return what the file's reader finds. Whatever goes wrong is raised as a `BciguiError`."""
    if not is_folder_format(path):
        check_file(path)
    if is_events_file(path):
        raise BciguiError(
            f'"{path.name}" holds MNE\'s events, and no samples. Open their recording, and name '
            "this file with --events."
        )
    reader = _reader_name(path)
    if not reader:
        raise _not_read(path)
    module = importlib.import_module(f"{__package__}.{reader}")
    with reporting_damage(path):
        _check_gzip(path)
        asks = reader in (_TABLE, _MATLAB, _NUMPY)
        raw: RawRecording = module.read(path, answers) if asks else module.read(path)
    return raw


def _check_gzip(path: Path) -> None:
    """A gzip file does not say how large it unpacks, so that is estimated from its beginning."""
    if path.suffix.casefold() == ".gz":
        with path.open("rb") as file:
            start = file.read(2**17)
        packing = len(zlib.decompressobj(wbits=31).decompress(start)) / len(start)
        check_unpacked_size(path, round(packing * path.stat().st_size))


@contextlib.contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on reading `path` into a `BciguiError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BciguiError as error:
        traceback.clear_frames(error.__traceback__)  # closes the file, so that it can be corrected
        raise
    except MemoryError:
        raise BciguiError(
            f'"{path.name}" does not fit into memory. Close other programs, or split the file.'
        ) from None
    except Exception as error:  # the libraries behind the readers raise anything on a damaged file
        traceback.clear_frames(error.__traceback__)
        cause = " ".join(str(error).split())[:120].rstrip(".")
        raise damaged(path, f"it is damaged ({cause or type(error).__name__})") from error


def header_file(path: Path) -> Path:
    """Return the file to open for `path`: the .vhdr beside an .eeg, and mostly `path` itself."""
    suffix = _HEADER_OF.get(path.suffix.casefold())
    if not suffix or _is_bci2000(path):
        return path
    return sibling(path, "", suffix) or path


def is_folder_format(path: Path) -> bool:
    """Return whether `path` is a folder that is one recording, as in EGI's MFF format."""
    return path.suffix.casefold() in _FOLDER_FORMATS and path.is_dir()


def is_recording(path: Path, surely: bool = True) -> bool:
    """Return whether a file found in a folder is a recording, and not a sidecar or a note.

    Without `surely`, any large array or table of numbers counts.
    """
    if path.name.startswith(".") or not path.is_file() or header_file(path) != path:
        return False
    if is_events_file(path) or _MNE_RESULT.search(path.name):
        return False
    reader = _reader_name(path)
    if reader and path.name.casefold().endswith(LABEL_SUFFIXES):  # it may hold only labels
        module = importlib.import_module(f"{__package__}.{_TABLE if reader == _TABLE else _NUMPY}")
        return bool(module.holds_samples(path, surely))
    return bool(reader) and path.name.casefold().endswith((*SUFFIXES, ".eeg"))


def _reader_name(path: Path) -> str | None:
    name = path.name.casefold()
    if name.endswith(".dat") and not _is_bci2000(path):
        return _MNE if sibling(path, "", ".dap") else None  # Curry 6 and 7
    if name.endswith(".eeg") and not _beginning(path).startswith(_NIHON_KOHDEN):
        return None
    if name.endswith(RARER_SUFFIXES) or is_folder_format(path):
        return _MNE
    return next((reader for suffix, reader in _READERS.items() if name.endswith(suffix)), None)


def _beginning(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError:
        return b""


def _is_bci2000(path: Path) -> bool:
    return _beginning(path).startswith((b"BCI2000V", b"HeaderLen"))


def _not_read(path: Path) -> BciguiError:
    suffix = path.suffix.casefold()
    if suffix in _NOT_READ:
        kind, cure = _NOT_READ[suffix]
        return BciguiError(f'"{path.name}" is {kind}, which bcigui does not read as EEG. {cure}')
    if suffix == ".dat":
        return BciguiError(
            f'"{path.name}" is no BCI2000 file. If it is from BrainVision or Curry, put its .vhdr '
            "or .dap file in the same folder. If it is a text table, rename it to .csv."
        )
    if header := _HEADER_OF.get(suffix):
        return BciguiError(f'"{path.name}" needs its {header} file. Put both in one folder.')
    return BciguiError(
        f'"{path.name}" is in no format that bcigui reads. It reads '
        f"{listing(SUFFIXES, len(SUFFIXES))} files, and the other formats of MNE-Python. Most "
        "recording programs can export EDF."
    )

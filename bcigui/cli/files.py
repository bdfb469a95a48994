"""The files that commands read and write, and the settings that their flags give."""

import codecs
import os
import zipfile
from argparse import Namespace
from pathlib import Path

from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice
from bcigui.storage.opening.finding import Batch
from bcigui.storage.opening.reading import read_recording
from bcigui.training.settings import TrainingSettings


def read_file(path: Path, arguments: Namespace) -> Recording:
    """Read a recording as the command's flags say."""
    return read_recording(
        path, arguments.channels, arguments.sfreq, arguments.events,
        arguments.variable, arguments.axes, arguments.cue_at,
    )  # fmt: skip


def read_files(arguments: Namespace) -> Batch:
    """Return the recordings that a command names. A file of labels is for the one of its name."""

    def read(path: Path) -> Recording:
        is_meant = not owners or path in owners
        return read_file(
            path, arguments if is_meant else Namespace(**vars(arguments) | {"events": None})
        )

    batch, labels, owners = Batch(arguments.files, read), Path(arguments.events or ""), []
    if os.path.isfile(labels) and len(batch.files) > 1:  # noqa: PTH113  (any text may be given)
        from bcigui.storage.opening import label_file  # loads SciPy

        owners = label_file.owners(labels, batch.files)
        if not owners:
            message = (
                f'All {len(batch.files)} recordings get the labels in "{labels.name}". If each has '
                "its own, give --events a folder with a file of labels named after each."
            )
            batch.warnings.append(Notice("labels_shared", message))
    return batch


def training_settings(arguments: Namespace) -> TrainingSettings:
    given = {name: v for name, v in vars(arguments).items() if name in vars(TrainingSettings())}
    given["options"] = dict(arguments.options or ())
    return TrainingSettings(**given)


def check_output(path: Path | None, kind: str, beginning: bytes) -> None:
    """Replace only an earlier file of the same kind: a slip must not cost a recording."""
    if path is None:
        return
    try:
        if path.is_dir():
            raise BciguiError(f'"{path}" is a folder. Give the {kind} a file name.')
        if path.exists() and not _is_earlier(path, beginning):
            raise BciguiError(f'"{path}" exists and is no {kind}. Choose another name.')
    except OSError as error:
        raise BciguiError(f'"{path}" cannot be written: {error.strerror}.') from error


def _is_earlier(path: Path, beginning: bytes) -> bool:
    if not path.is_file():
        return False
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return beginning == b"PK" and "model.json" in archive.namelist()
    with path.open("rb") as file:
        start = file.read(len(beginning) + 3).removeprefix(codecs.BOM_UTF8)
    return not start or start.startswith(beginning)

"""Writing a file so that a crash leaves either the old one or the new one."""

import contextlib
import os
import secrets
from pathlib import Path

from bcigui.errors import BciguiError


def write_atomically(path: Path, data: bytes) -> None:
    """Replace or create `path`, and its folder, with `data` on the disk on return."""
    # Hidden, so that one left by a crash does not upset a BIDS validator.
    draft = path.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise BciguiError(
            f'"{path}" cannot be written: {error.strerror}. Free some space, or choose another '
            "folder."
        ) from error

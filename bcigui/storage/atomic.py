"""Writing files so that neither a crash, a virus scanner nor another writer does harm."""

import contextlib
import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from bcigui.errors import BciguiError

T = TypeVar("T")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.2  # s
_LONGEST_EDIT = 5.0  # s; whoever holds a file for longer has crashed


def retry_if_locked(action: Callable[[], T], patience: float = 1.0) -> T:
    """Return `action()`, trying again for `patience` seconds while it raises `PermissionError`.

    On Windows, virus scanners, indexers and backup programs lock a file for a moment.
    """
    deadline, pause = time.monotonic() + patience, _FIRST_PAUSE
    while True:
        try:
            return action()
        except (PermissionError, BciguiError) as error:
            locked = isinstance(error, PermissionError) or isinstance(
                error.__cause__, PermissionError
            )
            if not locked or time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)


def cure_for(error: OSError) -> str:
    """Return a sentence that tells the user what to do about a failed write."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose another folder."
    if isinstance(error, PermissionError):
        return (
            "Close any program that has it open and check that you may write there, or choose "
            "another folder."
        )
    return "Check the drive, or choose another folder."


def write_atomically(path: Path, data: bytes, patience: float = 1.0) -> None:
    """Replace or create `path` and its folder. A crash leaves the old file or the new one."""
    with writing(path):
        retry_if_locked(lambda: _write_and_rename(path, data, patience / 2), patience)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal into a message with a cure."""
    try:
        yield
    except OSError as error:
        raise BciguiError(
            f'"{path}" cannot be written: {error.strerror or error}. {cure_for(error)}'
        ) from error


@contextlib.contextmanager
def editing(path: Path, patience: float = 1.0) -> Iterator[None]:
    """Keep other instances of bcigui from a file while it is read, changed and written back.

    The sign for that is a hidden file, which also works on a share that has no locks.
    """
    sign = path.with_name(f".{path.name}.editing")
    with writing(path):
        retry_if_locked(lambda: _put_up(sign), patience)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            retry_if_locked(sign.unlink, patience)


def _put_up(sign: Path) -> None:
    sign.parent.mkdir(parents=True, exist_ok=True)
    holder, since = None, time.monotonic()
    while True:
        with contextlib.suppress(FileExistsError):
            return sign.touch(exist_ok=False)
        with contextlib.suppress(FileNotFoundError):
            # Another computer's clock may be off, so only our own waiting counts.
            if holder != (holder := sign.stat().st_mtime_ns):
                since = time.monotonic()
            elif time.monotonic() - since > _LONGEST_EDIT:
                sign.unlink()
        time.sleep(_FIRST_PAUSE)


def _write_and_rename(path: Path, data: bytes, patience: float) -> None:
    # Hidden, so that one left by a crash does not upset a BIDS validator.
    temporary = path.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        # A scanner inspects each new file, so wait for this one rather than write another.
        retry_if_locked(lambda: temporary.replace(path), patience)
    except OSError:
        with contextlib.suppress(OSError):
            temporary.unlink()
        raise

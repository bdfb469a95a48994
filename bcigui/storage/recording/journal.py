"""The hidden files beside a run that is not finished: its journal of events, header and lock.

The journal lets the next start complete a run that was interrupted by a crash.
"""

import contextlib
import errno
import hashlib
import json
import os
import platform
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bcigui.eeg.events import Event

if TYPE_CHECKING:
    from filelock import FileLock


def journal_path(path: Path) -> Path:
    """Return the file to which the events of the run `path` are appended, with their details."""
    return path.with_name(f".{path.stem}.journal")


def run_of(journal: Path) -> Path:
    """Return the header file of the run that `journal` belongs to."""
    return journal.with_name(journal.stem[1:] + ".vhdr")


def waiting_header(path: Path) -> Path:
    """Return where the header waits for the first samples, without which MNE cannot open it."""
    return path.with_name(f".{path.stem}.header")


def journal_heading(path: Path) -> bytes:
    """Return a journal's first line, which stands for the computer and the folder of its run."""
    place = f"{platform.node()} {path.resolve()}".encode(errors="replace")
    return json.dumps({"recorded at": hashlib.sha256(place).hexdigest()[:16]}).encode() + b"\n"


def is_from_elsewhere(path: Path) -> bool:
    """Say whether a run was begun on another computer, or in a folder that this is a copy of."""
    with journal_path(path).open("rb") as file:
        first = file.readline()
    return first.startswith(b"{") and first != journal_heading(path)


def journal_lines(events: Sequence[Event]) -> bytes:
    rows = ([e.sample, e.label, e.duration, dict(e.details)] for e in events)
    return "".join(json.dumps(row, default=lambda v: v.item()) + "\n" for row in rows).encode()


def read_journal(path: Path) -> list[Event]:
    """Return the events of an unfinished run in order, without a line that was cut off."""
    events = []
    for line in journal_path(path).read_bytes().splitlines():
        with contextlib.suppress(ValueError, TypeError):
            events.append(Event(*json.loads(line)))
    return sorted(events, key=lambda event: event.sample)


def lock_run(path: Path) -> "FileLock | None":
    """Return the lock of a run, held, or None if another recorder has it.

    The system releases the lock of a process that is killed. On a share that has no locks, the
    result is not `is_locked`.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(path.with_name(f".{path.stem}.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        # On Windows, filelock 3.20 also says this of a folder that may not be written to.
        if not os.path.lexists(lock.lock_file):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), lock.lock_file) from None
        return None
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS):
            raise
    return lock


def unlock_run(lock: "FileLock") -> None:
    with contextlib.suppress(OSError):
        lock.release()
        Path(lock.lock_file).unlink()

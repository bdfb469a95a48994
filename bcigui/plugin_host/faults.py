"""Calling a lab's code: whatever it does becomes a message that names it, and a log entry."""

import contextlib
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar

from bcigui.errors import BciguiError
from bcigui.log import log_exception, log_file
from bcigui.paths import plugins_folder

T = TypeVar("T")
PATIENCE = 20.0  # s for which a plug-in may load
_LONGEST_CAUSE = 300  # characters


class PluginError(BciguiError):
    """A plug-in is missing, or has failed."""


@contextlib.contextmanager
def blamed_on(name: str, doing: str, log: bool = True) -> Iterator[None]:
    """Turn any exception, even `sys.exit`, into a `PluginError`. `doing` is like "in training"."""
    try:
        yield
    except (PluginError, KeyboardInterrupt):
        raise
    except BaseException as error:
        what = f'The plug-in "{name}" failed {doing}'
        if log:
            log_exception(what, error)
        raise PluginError(f"{what}: {cause_of(error)} {see_log()}") from error


def cause_of(error: BaseException) -> str:
    """Return an exception as one sentence, with its line if that is in the plug-ins folder."""
    text = " ".join(str(error).split())[:_LONGEST_CAUSE].rstrip(".")
    if not isinstance(error, BciguiError):
        text = ": ".join(filter(None, [type(error).__name__, text]))
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).parent == plugins_folder()
    ]
    return f"{text}{''.join(places[-1:])}."


def see_log() -> str:
    return f'The traceback is in "{log_file()}".'


def log_stack(what: str, thread: threading.Thread) -> None:
    """Write to the log where a thread that does not answer is now."""
    frame = sys._current_frames().get(thread.ident or 0)
    stack = "".join(traceback.format_stack(frame)) if frame else ""
    log_exception(what, TimeoutError(f"Traceback (most recent call last):\n{stack}"))


def in_own_thread(name: str, work: Callable[[], T]) -> Future[T]:
    """Wait up to `PATIENCE` for a plug-in's `work`. What takes longer goes on by itself."""
    result = Future[T]()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    thread = threading.Thread(target=run, name="plug-in", daemon=True)
    thread.start()
    thread.join(PATIENCE)
    if not result.done():
        log_stack(f'The plug-in "{name}" is still loading', thread)
    return result

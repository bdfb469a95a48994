"""The standard streams, which a program from a shortcut lacks, and a terminal that is closed."""

import _thread
import contextlib
import ctypes
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator

_STREAMS = ("stdin", "stdout", "stderr")
_STD_INPUT_HANDLE = -10  # Windows numbers the output -11, and the errors -12

_CTRL_BREAK_EVENT, _CTRL_CLOSE_EVENT = 1, 2
_TIME_TO_CLOSE = 5.0  # s; all that Windows allows
_closing = threading.Event()


def supply_missing_streams() -> bool:
    """Point each missing stream at the null device, and say whether there is no error stream.

    Libraries take the streams for granted, and so do the processes that inherit ours.
    """
    had_none = sys.stderr is None
    for number, name in enumerate(_STREAMS):
        if getattr(sys, name) is None:
            _open_null_device(number)
            mode = "w" if number else "r"
            setattr(sys, name, os.fdopen(number, mode, encoding="utf-8", closefd=False))
    return had_none


def _open_null_device(number: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null != number:
        os.dup2(null, number)
        os.close(null)
    os.set_inheritable(number, True)
    if sys.platform == "win32":  # there, dup2 tells the system only in a console program
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(number))
        ctypes.windll.kernel32.SetStdHandle(_STD_INPUT_HANDLE - number, handle)


def keep_every_character() -> None:
    """Write UTF-8 to files and pipes, for which Windows would choose a code page without "→".

    An encoding that the user or a terminal asks for stays, with escapes for what it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def reserve_output() -> int:
    """Return a descriptor of the pipe to the parent. What is printed from now on goes elsewhere.

    Otherwise, a library that prints would damage the messages of a child process.
    """
    supply_missing_streams()
    pipe = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return pipe


@contextlib.contextmanager
def interrupt_on_hangup() -> Iterator[None]:
    """Within this block, closing the terminal acts like Ctrl+C, so that a run is not cut off."""
    if sys.platform == "win32":
        set_handler = ctypes.windll.kernel32.SetConsoleCtrlHandler
        set_handler(_console_handler, True)
        try:
            yield
        finally:
            # During an event Windows holds a lock that this call needs.
            if not _closing.is_set():
                set_handler(_console_handler, False)
    elif threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGHUP) == signal.SIG_DFL  # nohup has asked to ignore it
    ):
        signal.signal(signal.SIGHUP, lambda *_: _thread.interrupt_main())
        try:
            yield
        finally:
            signal.signal(signal.SIGHUP, signal.SIG_DFL)
    else:
        yield


def _take_console_event(event: int) -> bool:
    """Windows calls this on a thread of its own. After a close, returning ends the process."""
    if event not in (_CTRL_BREAK_EVENT, _CTRL_CLOSE_EVENT):
        return False
    if event == _CTRL_CLOSE_EVENT:
        _closing.set()
    _thread.interrupt_main()
    if event == _CTRL_CLOSE_EVENT:
        time.sleep(_TIME_TO_CLOSE)
    return True


if sys.platform == "win32":
    _console_handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint32)(_take_console_event)

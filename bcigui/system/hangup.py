"""Closing the terminal acts like Ctrl+C, so that a run is finished and not cut off."""

import _thread
import contextlib
import ctypes
import signal
import sys
import threading
import time
from collections.abc import Iterator

_CTRL_BREAK_EVENT, _CTRL_CLOSE_EVENT = 1, 2
_TIME_TO_CLOSE = 5.0  # s; all that Windows allows
_closing = threading.Event()


@contextlib.contextmanager
def interrupt_on_hangup() -> Iterator[None]:
    """Within this block, the handler of SIGINT also runs when the terminal goes away."""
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

"""The standard streams, which a program that is started from a shortcut does not have."""

import io
import os
import sys

_STREAMS = ("stdin", "stdout", "stderr")
_STD_INPUT_HANDLE = -10  # Windows numbers the output -11, and the errors -12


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
        import ctypes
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

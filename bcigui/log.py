"""The log file, where unexpected exceptions go."""

import contextlib
from pathlib import Path

from bcigui.paths import home
from bcigui.version import __version__


def log_file() -> Path:
    return home() / "bcigui.log"


def log_exception(what: str, error: BaseException) -> None:
    """Append `error` with its traceback. A log that cannot be written is no further error."""
    import logging  # seldom needed, so kept off the start-up path
    from logging.handlers import RotatingFileHandler

    trace = (type(error), error, error.__traceback__)
    record = logging.LogRecord("bcigui", logging.ERROR, "", 0, what, None, trace)
    with contextlib.suppress(OSError):
        home().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_file(), "a", 2**20, 1, encoding="utf-8")
        handler.setFormatter(logging.Formatter(f"%(asctime)s bcigui {__version__}: %(message)s"))
        with contextlib.closing(handler):
            handler.handle(record)

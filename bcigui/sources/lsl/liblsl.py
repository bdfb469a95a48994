"""Loading pylsl and the library under it, liblsl."""

import functools
import importlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from bcigui.errors import BciguiError

_UNLOADABLE = (ImportError, RuntimeError, OSError)
_OTHER_COPY = (
    "Use a Python for x64, since pylsl brings none for Windows on ARM"
    if sys.platform == "win32"
    else "Install a package that brings it (pip install mne-lsl)"
)


@functools.cache
def load_pylsl() -> Any:
    """Import pylsl, which loads liblsl and so may fail."""
    try:
        return _import_pylsl()
    except _UNLOADABLE as error:
        raise BciguiError(
            "Lab Streaming Layer is not available: its library, liblsl, could not be loaded. "
            f"{_OTHER_COPY}, or put the path of a copy in PYLSL_LIB. The simulated subject, replay "
            "and BrainFlow work without it."
        ) from error


def _import_pylsl() -> Any:
    """On ARM Linux pylsl comes without liblsl; borrow that of mne-lsl if it is installed."""
    try:
        return importlib.import_module("pylsl")
    except _UNLOADABLE:
        spec = importlib.util.find_spec("mne_lsl")
        if not spec or not spec.origin:
            raise
        copies = sorted(Path(spec.origin).parent.rglob("liblsl*.so*"))
        if not copies:
            raise
    os.environ["PYLSL_LIB"] = str(copies[0])
    return importlib.import_module("pylsl")

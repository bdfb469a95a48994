"""Loading liblsl, and the few calls into it that lie between a sample and its output.

pylsl allocates its buffers for each pull, and gives up the GIL for each call. Getting that back
from a drawing thread can take milliseconds, so here only the call that waits gives it up.
"""

import ctypes
import functools
import importlib
import importlib.util
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError

MOST_SAMPLES = 512  # in one pull
_UNLOADABLE = (ImportError, RuntimeError, OSError)
_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_ulong
# Result; inlet, values, stamps, room for values, room for stamps, timeout, error code.
_PULL_CHUNK = (_SIZE, _POINTER, _POINTER, _POINTER, _SIZE, _SIZE, ctypes.c_double, _POINTER)


@functools.cache
def load_pylsl() -> Any:
    """Import pylsl, which loads liblsl and so may fail."""
    try:
        return _import_pylsl()
    except _UNLOADABLE as error:
        raise BciguiError(
            "Lab Streaming Layer is not available: its library, liblsl, could not be loaded. "
            "Install a package that brings it (pip install mne-lsl), or put the path of a copy in "
            "PYLSL_LIB. The simulated subject, replay and BrainFlow work without it."
        ) from error


def _import_pylsl() -> Any:
    """On ARM Linux pylsl comes without liblsl; borrow that of mne-lsl if it is installed."""
    try:
        return importlib.import_module("pylsl")
    except _UNLOADABLE:
        spec = importlib.util.find_spec("mne_lsl")
        copies = (
            sorted(Path(spec.origin).parent.rglob("liblsl*.so*")) if spec and spec.origin else []
        )
        if not copies:
            raise
    os.environ["PYLSL_LIB"] = str(copies[0])
    return importlib.import_module("pylsl")


def local_clock() -> Callable[[], float]:
    """Return the function that reads LSL's clock."""
    return _holding_gil(load_pylsl().lib.lib.lsl_local_clock, ctypes.c_double)


def waiting_samples(inlet: Any) -> Callable[[], int]:
    """Return a function that counts what waits in a pylsl.StreamInlet, as long as that lives."""
    count = _holding_gil(load_pylsl().lib.lib.lsl_samples_available, ctypes.c_uint32, _POINTER)
    return functools.partial(count, inlet.obj.value)


def _holding_gil(function: Any, *types: Any) -> Any:
    return ctypes.PYFUNCTYPE(*types)(_address(function))


def _address(function: Any) -> int:
    return ctypes.cast(function, _POINTER).value or 0


class Puller:
    """Pulls from a pylsl.StreamInlet of numbers, into one buffer that each call overwrites."""

    def __init__(self, inlet: Any) -> None:
        self._inlet = inlet  # liblsl frees it when pylsl's object goes
        self._width: int = inlet.channel_count
        self._values = np.zeros((MOST_SAMPLES, self._width), inlet.np_dtype)
        self._stamps = np.zeros(MOST_SAMPLES)
        self._error = ctypes.c_int32()
        self._error_at = _POINTER(ctypes.addressof(self._error))
        self._waiting = waiting_samples(inlet)
        blocking = ctypes.CFUNCTYPE(*_PULL_CHUNK)(_address(inlet.do_pull_chunk))
        self._first = self._into(0, blocking)
        self._rest = self._into(1, _holding_gil(inlet.do_pull_chunk, *_PULL_CHUNK))

    def __call__(self, timeout: float) -> tuple[Array, Array]:
        """Wait for one sample, and return it with all that are behind it."""
        count, width = 0, self._width
        if self._first(width, 1, timeout, self._error_at):
            count = 1
            # Ask for no more than is there: on finding its queue empty, liblsl sleeps briefly.
            if more := min(self._waiting(), MOST_SAMPLES - 1):
                count += self._rest(more * width, more, 0.0, self._error_at) // width
        elif self._error.value:
            load_pylsl().util.handle_error(self._error.value)
        return self._values[:count], self._stamps[:count].copy()

    def _into(self, row: int, pull: Any) -> Any:
        places = (_POINTER(buffer[row:].ctypes.data) for buffer in (self._values, self._stamps))
        return functools.partial(pull, self._inlet.obj, *places)

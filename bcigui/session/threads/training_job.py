"""A training in a process of its own, with progress and cancel."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.threads.trainer import Request


class TrainingJob:
    """One thread calls `run`; any may call `cancel`."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._cancelled = False
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, progress: Callable[[float, str], object]) -> tuple[Model, Outcome] | None:
        """Return the model and its evidence, or None if the job was cancelled."""
        with _spawn() as process:
            self._process = process
            if not self._cancelled:
                # A process that dies, or is killed, breaks off in mid-message.
                with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
                    return self._converse(process, progress)
            process.kill()
        if self._cancelled:
            return None
        raise BciguiError(
            "The training stopped without a result, perhaps for want of memory. Close other "
            "programs, or train on fewer files."
        )

    def cancel(self) -> None:
        self._cancelled = True
        if self._process:
            self._process.kill()

    def _converse(
        self, process: "subprocess.Popen[bytes]", progress: Callable[[float, str], object]
    ) -> tuple[Model, Outcome]:
        assert process.stdin and process.stdout
        with process.stdin:
            pickle.dump(self._request, process.stdin)
        while True:
            match pickle.load(process.stdout):
                case ("progress", share, text):
                    progress(share, text)
                case ("result", model, outcome):
                    return model, outcome
                case ("refusal", message):
                    raise BciguiError(message)
                case ("crash", trace):
                    raise RuntimeError(f"The training failed.\n{trace}")


def _spawn() -> "subprocess.Popen[bytes]":
    """Unlike `multiprocessing`, this does not run the program's main module a second time."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "bcigui.session.threads.trainer"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        creationflags=flags,
    )

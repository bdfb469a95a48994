"""One training in a process of its own, so that it cannot delay the samples or the stage."""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.threads.trainer import EvidenceRequest, Request, Result

Progress = Callable[[float, str], object]  # takes the share that is done, and what is going on
OnVerdict = Callable[[Model, Outcome], object]


class TrainingJob:
    """The process starts at once, loads its libraries, and then waits for `run`.

    Call either `run`, once and from any thread, or `discard`. Any thread may call `cancel`.
    """

    def __init__(self) -> None:
        self._cancelled = False
        self._process = _spawn()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self,
        request: Request | EvidenceRequest,
        progress: Progress,
        on_verdict: OnVerdict = lambda model, outcome: None,
    ) -> Result | None:
        """Return the model with all its evidence, or None if the job was cancelled.

        `on_verdict` gets a trained model earlier: once it is validated, and without figures.
        """
        try:
            # A process that dies, or is killed, breaks off in the middle of a message.
            with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
                return self._exchange_messages(request, progress, on_verdict)
        finally:
            self.discard()
        if self._cancelled:
            return None
        raise BciguiError(
            "The training stopped without a result, perhaps because memory ran out. Close other "
            "programs, or train on fewer files."
        )

    def cancel(self) -> None:
        self._cancelled = True
        self._process.kill()

    def discard(self) -> None:
        """End the process, wait for it and close its pipes."""
        with contextlib.suppress(OSError), self._process:
            self._process.kill()
        self._process.wait()

    def _exchange_messages(
        self, request: Request | EvidenceRequest, progress: Progress, on_verdict: OnVerdict
    ) -> Result | None:
        process = self._process
        assert process.stdin and process.stdout
        with process.stdin:
            pickle.dump(request, process.stdin)
        while not self._cancelled:
            match pickle.load(process.stdout):
                case ("progress", share, text):
                    progress(share, text)
                case ("verdict", model, outcome):
                    on_verdict(model, outcome)
                case ("result", model, outcome):
                    return model, outcome
                case ("refusal", message):
                    raise BciguiError(message)
                case ("crash", trace):
                    raise RuntimeError(f"The training failed.\n{trace}")
        return None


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

"""Training in a process of its own, so that it cannot delay the samples or the stage."""

import contextlib
import pickle
import threading
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from bcigui.analysis.evidence import Evidence
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.models.trainer import Preparation, Request
from bcigui.system.processes import spawn

Progress = Callable[[float, str], object]  # takes the share that is done, and what is going on
OnVerdict = Callable[[Model, Evidence], object]

# A process that dies, or is killed, breaks off in the middle of a message.
_BROKEN = (EOFError, OSError, pickle.UnpicklingError)

R = TypeVar("R", bound=tuple[Any, ...], covariant=True)


class Assignment(Protocol[R]):
    """What the process can be asked for. It is pickled on its way there, as is its result."""

    def run(self, send: Callable[..., None], store: Any) -> R: ...


class TrainingJob:
    """The process starts at once, and keeps the runs that it has prepared until `discard`.

    Any thread may call `run`, one at a time, and `cancel`, which ends the process.
    """

    def __init__(self) -> None:
        self._cancelled = False
        self._process = spawn("bcigui.session.models.trainer")
        self._pipes = threading.Lock()
        self._wanted: Preparation | None = None

    @property
    def alive(self) -> bool:
        return not self._cancelled and self._process.poll() is None

    @property
    def pid(self) -> int:
        return self._process.pid

    def prepare(self, request: Request) -> threading.Thread:
        """Have the request's runs prepared in the background, until something else is wanted.

        Whatever goes wrong is left for `run` to report. Return the thread that waits for it.
        """
        self._wanted = preparation = Preparation(request)

        def wait() -> None:
            with self._pipes, contextlib.suppress(*_BROKEN, BciguiError, RuntimeError):
                if self._wanted is preparation and self.alive:
                    self._exchange_messages(preparation, lambda *_: None, lambda *_: None)

        thread = threading.Thread(target=wait, name="preparation", daemon=True)
        thread.start()
        return thread

    def run(
        self,
        request: Assignment[R],
        progress: Progress,
        on_verdict: OnVerdict = lambda model, evidence: None,
    ) -> R | None:
        """Return the request's result, such as a model with its evidence, or None if cancelled.

        `on_verdict` gets a trained model earlier: once it is validated, and without figures.
        """
        self._wanted = None
        try:
            with self._pipes, contextlib.suppress(*_BROKEN):
                if self.alive and (done := self._exchange_messages(request, progress, on_verdict)):
                    return cast(R, done)
        except BciguiError:  # a refusal, after which the process is as good as before
            raise
        except BaseException:
            self.discard()
            raise
        was_cancelled = self._cancelled
        self.discard()
        if was_cancelled:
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
        self.cancel()
        with self._pipes, contextlib.suppress(OSError), self._process:
            pass
        self._process.wait()

    def _exchange_messages(
        self,
        request: Assignment[Any],
        progress: Progress,
        on_verdict: OnVerdict,
    ) -> Any:
        assert self._process.stdout
        self._send(request)
        while not self._cancelled:
            match pickle.load(self._process.stdout):
                case ("step",):
                    self._send(self._wanted is request)
                case ("progress", share, text):
                    progress(share, text)
                case ("verdict", model, evidence):
                    on_verdict(model, evidence)
                case ("result", *parts):
                    return tuple(parts)
                case ("refusal", message):
                    raise BciguiError(message)
                case ("crash", trace):
                    self.cancel()
                    raise RuntimeError(f"The training failed.\n{trace}")
        return None

    def _send(self, message: Any) -> None:
        assert self._process.stdin
        pickle.dump(message, self._process.stdin)
        self._process.stdin.flush()

"""Slow work on threads of its own, with the results handed back to the main thread."""

import queue
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from bcigui.errors import BciguiError
from bcigui.session.changes import Notifier

T = TypeVar("T")
_LONGEST_SAVING = 60  # s; a learned model is saved only once its run has been read again


class Jobs:
    """Runs functions in the background. Their callbacks wait for `run_callbacks` or `wait`."""

    def __init__(self, refuse: Callable[[str], object]) -> None:
        """`refuse` gets the error message of a job that has no `failed` of its own."""
        self.posted = Notifier()  # from any thread: a callback is waiting
        self._refuse = refuse
        self._threads: set[threading.Thread] = set()
        self._callbacks: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._closed = False

    @property
    def busy(self) -> bool:
        return bool(self._threads)

    def start(
        self,
        work: Callable[[], T],
        done: Callable[[T], object] = lambda result: None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Call `done` with what `work` returns, or `failed` with its error message."""

        def finish(callback: Callable[[], object]) -> None:
            self._threads.discard(thread)
            callback()

        def run() -> None:
            callback: Callable[[], object]
            try:
                callback = partial(done, work())
            except Exception as error:
                callback = partial(_report, error, failed or self._refuse)
            self.post(partial(finish, callback))

        thread = threading.Thread(target=run, name="job", daemon=True)
        self._threads.add(thread)
        thread.start()

    def post(self, callback: Callable[[], object]) -> None:
        """From any thread, have `callback` called on the main thread."""
        if not self._closed:
            self._callbacks.put(callback)
            self.posted()

    def run_callbacks(self) -> None:
        while not (self._closed or self._callbacks.empty()):
            self._callbacks.get()()

    def wait(self) -> None:
        """Run the callbacks as they come, until no job is left."""
        while self.busy and not self._closed:
            self._callbacks.get()()

    def close(self) -> None:
        """Drop all callbacks, and wait for work that may be writing a file."""
        self._closed = True
        for thread in self._threads:
            thread.join(timeout=_LONGEST_SAVING)


def _report(error: Exception, failed: Callable[[str], object]) -> None:
    if isinstance(error, BciguiError):
        failed(str(error))
    elif isinstance(error, OSError) and error.filename:
        failed(f'"{error.filename}" cannot be used: {error.strerror}.')
    else:
        failed("That failed with an unexpected error.")
        raise error  # on to the log file and the dialog


def drain(queue: deque[T]) -> list[T]:
    """Take what is in a queue now, while another thread may be adding to it."""
    return [queue.popleft() for _ in range(len(queue))]

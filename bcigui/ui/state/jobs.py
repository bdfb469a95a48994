"""Work that would block the window, on threads of its own."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from PyQt6.QtCore import QObject, Qt

from bcigui.errors import BciguiError
from bcigui.ui.signal import Signal

T = TypeVar("T")


class Jobs(QObject):
    """Runs functions in the background, and their callbacks on the GUI thread."""

    refused = Signal(str)  # a job without a `failed` of its own raised a BciguiError
    _posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._threads: set[threading.Thread] = set()
        self._closed = False
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._threads)

    def start(
        self,
        work: Callable[[], T],
        done: Callable[[T], object] = lambda result: None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """Call `done` with what `work` returns, or `failed` with why it did not."""

        def finish(callback: Callable[[], object]) -> None:
            self._threads.discard(thread)
            callback()

        def run() -> None:
            callback: Callable[[], object]
            try:
                callback = partial(done, work())
            except Exception as error:
                callback = partial(self._fail, error, failed or self.refused.emit)
            self.post(partial(finish, callback))

        thread = threading.Thread(target=run, name="job", daemon=True)
        self._threads.add(thread)
        thread.start()

    def post(self, callback: Callable[[], object]) -> None:
        """From any thread, have `callback` called on the GUI thread."""
        if not self._closed:
            self._posted.emit(callback)

    def close(self) -> None:
        """Drop all callbacks, and wait for work that may be writing a file."""
        self._closed = True
        for thread in self._threads:
            thread.join(timeout=10)

    def _call(self, callback: Callable[[], object]) -> None:
        if not self._closed:
            callback()

    @staticmethod
    def _fail(error: Exception, failed: Callable[[str], object]) -> None:
        if isinstance(error, BciguiError):
            failed(str(error))
        elif isinstance(error, OSError) and error.filename:
            failed(f'"{error.filename}" cannot be used: {error.strerror}.')
        else:
            failed("That failed with an unexpected error.")
            raise error  # on to the log file and the dialog

"""Keeps the computer awake and its timers precise during a run.

A subject who imagines touches no key, so the system would take the computer for idle.
"""

import threading
from collections.abc import Callable

from bcigui.errors import Notice
from bcigui.log import log_exception
from bcigui.system.processes import precise_timers

_REFUSED = Notice(
    "may_sleep", "bcigui cannot keep this computer awake. Switch its screen saver and sleep off."
)


class StayAwake:
    """Asking the system can take seconds, so that is done on a thread of its own."""

    def __init__(self, warn: Callable[[Notice], object]) -> None:
        """`warn` is called from that thread, once, if the system refuses."""
        self._warn = warn
        self._released = threading.Event()
        self._thread: threading.Thread | None = None
        self._refused = False

    def hold(self) -> None:
        if not self._thread:
            self._released = released = threading.Event()
            self._thread = threading.Thread(target=self._run, args=[released], daemon=True)
            self._thread.start()

    def release(self) -> None:
        self._released.set()
        if self._thread:
            self._thread.join(timeout=1)
        self._thread = None

    def _run(self, released: threading.Event) -> None:
        with precise_timers():
            if not self._refused:
                self._keep_display_on(released)
            released.wait()

    def _keep_display_on(self, released: threading.Event) -> None:
        try:
            from wakepy import keep

            with keep.presenting(on_fail="error"):
                released.wait()
        except Exception as error:  # whatever the system answers, the run goes on
            log_exception("The computer cannot be kept awake", error)
            self._refused = True
            self._warn(_REFUSED)

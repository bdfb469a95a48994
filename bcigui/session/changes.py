"""How the experiment tells whoever drives it what has changed, and what the user should know."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

from bcigui.errors import BciguiError, Notice


class Notifier:
    """Calls its listeners on the caller's thread, like a Qt signal without Qt."""

    def __init__(self) -> None:
        self._listeners: list[Callable[..., object]] = []

    def connect(self, listener: Callable[..., object]) -> None:
        self._listeners.append(listener)

    def __call__(self, *values: object) -> None:
        for listener in self._listeners:
            listener(*values)


class MessageNotifier(Notifier):
    """Is called with a text, which is empty to remove the last one, and with its level."""

    codes: tuple[str, ...] = ()  # of the warnings in the latest text
    is_routine = False  # whether that message only says that all went as expected


class Changes:
    """One notifier for each kind of change. `ui.bridge` has a Qt signal of the same name."""

    def __init__(self) -> None:
        self.source_changed = Notifier()  # connecting, connected or disconnected
        self.channels_changed = Notifier()  # the user has edited the channels, unit or latency
        self.notices_changed = Notifier()  # the source has a new warning
        self.subject_changed = Notifier()
        self.session_changed = Notifier()
        self.roster_changed = Notifier()  # the lists of the subjects and of their sessions
        self.plan_changed = Notifier()  # the session's plan, or the place in it
        self.design_changed = Notifier()  # the study's design, who is enrolled, or who is blind
        self.overview_changed = Notifier()  # the session's list of runs and models
        self.model_changed = Notifier()  # another model is in use, or its figures have come
        self.decoder_changed = Notifier()  # the live decoder was started anew, or stopped
        self.training_requested = Notifier()  # with the request
        self.training_changed = Notifier()
        self.plugins_changed = Notifier()  # one has come, gone or been edited
        self.run_changed = Notifier()  # a run has started, paused, gone on or ended
        self.markers = Notifier()  # with a list of new markers, of the source or of the run
        self.outputs = Notifier()  # with a list of the decoder's new outputs
        self.message = MessageNotifier()


class Messages:
    """Sends messages for the user to `notifier`."""

    def __init__(self, notifier: MessageNotifier) -> None:
        self._notifier = notifier

    def inform(self, text: str) -> None:
        self._send(text, "info")

    def mention(self, text: str) -> None:
        """Say that something went as expected, which needs nobody's attention."""
        self._send(text, "info", is_routine=True)

    def warn(self, notices: Iterable[Notice]) -> None:
        if codes := {notice.message: notice.code for notice in notices}:
            self._send(" ".join(codes), "warning", tuple(codes.values()))

    def refuse(self, text: str) -> None:
        self._send(text, "error")

    def clear(self) -> None:
        self.inform("")

    @contextlib.contextmanager
    def refusals(self) -> Iterator[None]:
        """Show what is wrong with the user's input, instead of raising it."""
        try:
            yield
        except BciguiError as error:
            self.refuse(str(error))

    def _send(
        self, text: str, level: str, codes: tuple[str, ...] = (), is_routine: bool = False
    ) -> None:
        self._notifier.codes, self._notifier.is_routine = codes, is_routine
        self._notifier(text, level)

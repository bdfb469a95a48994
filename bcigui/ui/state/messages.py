"""The way from anywhere in the window to its message bar."""

import contextlib
from collections.abc import Iterable, Iterator

from PyQt6.QtCore import QObject

from bcigui.errors import BciguiError, Notice
from bcigui.ui.signal import Signal


class Messages(QObject):
    said = Signal(str, str)  # the text, empty to take the last one back, and its level

    def inform(self, text: str) -> None:
        self.said.emit(text, "info")

    def warn(self, notices: Iterable[Notice]) -> None:
        if text := " ".join(dict.fromkeys(notice.message for notice in notices)):
            self.said.emit(text, "warning")

    def refuse(self, text: str) -> None:
        self.said.emit(text, "error")

    def clear(self) -> None:
        self.inform("")

    @contextlib.contextmanager
    def refusals(self) -> Iterator[None]:
        """Show what is wrong with the user's input, in place of raising it."""
        try:
            yield
        except BciguiError as error:
            self.refuse(str(error))

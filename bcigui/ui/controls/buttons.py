"""Buttons, and the bar at the foot of a tab that offers its next step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QPushButton, QWidget

from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.labels import Hint
from bcigui.ui.controls.layouts import column, row


class PrimaryButton(QPushButton):
    """The one main action of a tab."""


def button(text: str, call: Callable[[], object], help: str) -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)
    result.clicked.connect(lambda: call())
    set_help(result, help)
    return result


@dataclass(frozen=True)
class Action:
    text: str
    call: Callable[[], object]
    reason: str = ""  # why it cannot be used now


class _MainButton(PrimaryButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """The first click has changed what this button does; the second was not meant for that."""


class ActionBar(QWidget):
    """A tab's main action, up to two lesser ones, and a line that says where things stand."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = [_MainButton(), QPushButton(), QPushButton()]
        self.hint = Hint()
        self._actions: Sequence[Action] = ()
        layout = column(self, spacing=6)
        for widget in (self.hint, row(*self.buttons[1:]), self.buttons[0]):
            layout.addWidget(widget)
        for index, button in enumerate(self.buttons):
            button.clicked.connect(lambda _, index=index: self._actions[index].call())

    def offer(self, *actions: Action, hint: str = "") -> None:
        """The first of the `actions` is the main one."""
        self._actions = actions
        for index, button in enumerate(self.buttons):
            button.setVisible(index < len(actions))
            if index < len(actions):
                button.setText(actions[index].text)
                set_available(button, actions[index].reason)
        if lesser := self.buttons[1].parentWidget():
            lesser.setVisible(len(actions) > 1)
        self.hint.setText(actions[0].reason or hint)
        self.hint.setVisible(bool(self.hint.text()))

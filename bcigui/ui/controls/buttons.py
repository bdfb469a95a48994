"""Buttons, radio buttons, and the bar at the foot of a tab that offers its next step."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QButtonGroup, QGridLayout, QMenu, QPushButton, QRadioButton, QWidget

from bcigui.ui.controls.labels import Hint, set_available, set_help
from bcigui.ui.controls.layouts import fill_column, row
from bcigui.ui.signal import Signal

_CHARACTERS_IN_A_ROW = 30  # of the side bar


def button(text: str, call: Callable[[], object], help: str) -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)
    result.clicked.connect(lambda: call())
    set_help(result, help)
    return result


def menu_button(text: str, help: str = "") -> tuple[QPushButton, QMenu]:
    """Return a button, and the empty menu that it opens."""
    result = QPushButton(text)
    result.setAutoDefault(False)
    set_help(result, help)
    menu = QMenu(result)
    result.setMenu(menu)
    return result, menu


@dataclass(frozen=True)
class Action:
    text: str
    call: Callable[[], object]
    reason: str = ""  # why it cannot be used now
    help: str = ""


class _BarButton(QPushButton):
    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        """The first click has changed what this button does; the second was not meant for that."""


class PrimaryButton(_BarButton):
    """The one main action of a tab."""


class ActionBar(QWidget):
    """A tab's main action, up to two lesser ones, and a line that says where things stand."""

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QPushButton] = [PrimaryButton(), _BarButton(), _BarButton()]
        self.hint = Hint()
        self._actions: Sequence[Action | None] = ()
        fill_column(self, self.hint, row(*self.buttons[1:]), self.buttons[0], spacing=6)
        for index, button in enumerate(self.buttons):
            button.clicked.connect(partial(self._act, index))
            policy = button.sizePolicy()
            policy.setRetainSizeWhenHidden(True)  # or its neighbour would move under the pointer
            button.setSizePolicy(policy)

    def offer(self, main: Action, *lesser: Action | None, hint: str = "") -> None:
        """None among the `lesser` actions leaves that place empty."""
        self._actions = (main, *lesser, None, None)
        for button, action in zip(self.buttons, self._actions, strict=False):
            button.setVisible(bool(action))
            button.setText(action.text.replace("&", "&&") if action else "")
            set_help(button, action.help if action else "")
            set_available(button, action.reason if action else "")
        if place := self.buttons[1].parentWidget():
            place.setVisible(any(lesser))
        self.hint.show_text(main.reason or hint)

    def _act(self, index: int) -> None:
        if action := self._actions[index]:
            action.call()


class RadioRow(QWidget):
    """A choice among a few, all in view. `chosen` fires on the user's clicks only."""

    chosen = Signal()

    def __init__(self, help: str) -> None:
        super().__init__()
        self.buttons: dict[str, QRadioButton] = {}
        self._help, self._group, self._grid = help, QButtonGroup(self), QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._group.buttonClicked.connect(self.chosen)

    @property
    def value(self) -> str:
        return next((key for key, each in self.buttons.items() if each.isChecked()), "")

    def set_choices(self, titles: Mapping[str, str]) -> None:
        """Offer these keys under their titles, with the first one chosen."""
        for each in self.buttons.values():
            self._group.removeButton(each)
            each.hide()
            each.deleteLater()
        self.buttons = {key: QRadioButton(title) for key, title in titles.items()}
        columns = len(titles) if len("".join(titles.values())) <= _CHARACTERS_IN_A_ROW else 2
        for index, each in enumerate(self.buttons.values()):
            set_help(each, self._help)
            self._group.addButton(each)
            self._grid.addWidget(each, *divmod(index, columns))
            each.setChecked(index == 0)

"""A choice among a few, all in view."""

from collections.abc import Mapping

from PyQt6.QtWidgets import QButtonGroup, QGridLayout, QRadioButton, QWidget

from bcigui.ui.controls.help import set_help
from bcigui.ui.signal import Signal

_CHARACTERS_IN_A_ROW = 30  # of the side bar


class RadioRow(QWidget):
    """`chosen` fires on the user's clicks only."""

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

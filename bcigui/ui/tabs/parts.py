"""Small parts that several tabs use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PyQt6.QtCore import QAbstractItemModel, QModelIndex, QSize, Qt
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from bcigui.ui.signal import Parent, Signal
from bcigui.ui.widgets import (
    GAP,
    Hint,
    PrimaryButton,
    SideBar,
    column,
    plain_tip,
    set_available,
    set_help,
)

_ROW_HEIGHT = 26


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


class Tab(QWidget):
    """A side bar that ends in the tab's actions, beside a `page`."""

    next_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.side, self.bar = SideBar(), ActionBar()
        self.side.footer.addWidget(self.bar)
        self.page: QVBoxLayout = column(spacing=GAP)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(self.side)
        layout.addLayout(self.page, 1)

    def next_action(self, name: str) -> Action:
        return Action(f"Next: {name}", self.next_requested.emit)


def button(text: str, call: Callable[[], object], help: str) -> QPushButton:
    result = QPushButton(text)
    result.setAutoDefault(False)
    result.clicked.connect(lambda: call())
    set_help(result, help)
    return result


def row(*widgets: QWidget, stretch: int | None = None) -> QWidget:
    """Return `widgets` side by side; only the one at the index `stretch` grows, if it is given."""
    result = QWidget()
    layout = QHBoxLayout(result)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, int(stretch in (None, index)))
    return result


def stack(*widgets: QWidget) -> QWidget:
    result = QWidget()
    layout = column(result, spacing=6)
    for widget in widgets:
        layout.addWidget(widget)
    return result


class _Roomy(QStyledItemDelegate):
    """Qt leaves the style sheet's padding out of a ticked cell's width, and cuts its text."""

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(10, 0)


class Table(QTableWidget):
    """Rows of cells, of which the column `wide` takes the room that is left."""

    def __init__(self, name: str, headings: Sequence[str], wide: int = 0) -> None:
        super().__init__(0, len(headings))
        self.setAccessibleName(name)
        self.setItemDelegate(_Roomy(self))
        self.setHorizontalHeaderLabels(headings)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setShowGrid(False)
        self.setWordWrap(False)
        header, rows = self.horizontalHeader(), self.verticalHeader()
        assert header is not None and rows is not None
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(wide, QHeaderView.ResizeMode.Stretch)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        rows.setDefaultSectionSize(_ROW_HEIGHT)
        rows.hide()

    def fill(self, rows: Sequence[Sequence[QTableWidgetItem]]) -> None:
        """Replace all cells, without any signal."""
        blocked = self.blockSignals(True)
        self.setRowCount(len(rows))
        for index, cells in enumerate(rows):
            for place, item in enumerate(cells):
                self.setItem(index, place, item)
        self.blockSignals(blocked)

    def fit_height(self, least: int, most: int) -> None:
        header = self.horizontalHeader()
        n_rows = max(least, min(most, self.rowCount()))
        self.setFixedHeight(
            n_rows * _ROW_HEIGHT + (header.sizeHint().height() if header else 0) + 4
        )


def cell(
    text: str, editable: bool = False, checked: bool | None = None, tip: str = ""
) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    if editable:
        flags |= Qt.ItemFlag.ItemIsEditable
    if checked is not None:
        flags |= Qt.ItemFlag.ItemIsUserCheckable
        item.setCheckState(Qt.CheckState.Checked if checked else Qt.CheckState.Unchecked)
    item.setFlags(flags)
    item.setToolTip(plain_tip(tip))
    return item


def is_checked(item: QTableWidgetItem) -> bool:
    return item.checkState() == Qt.CheckState.Checked


class ChoiceDelegate(QStyledItemDelegate):
    """Edits a cell with a list of choices."""

    def __init__(self, parent: Parent, choices: Sequence[str]) -> None:
        super().__init__(parent)
        self._choices = choices

    def createEditor(
        self, parent: Parent, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget:
        box = QComboBox(parent)
        box.addItems(self._choices)
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setModelData(
        self, editor: QWidget | None, model: QAbstractItemModel | None, index: QModelIndex
    ) -> None:
        if model and isinstance(editor, QComboBox):
            model.setData(index, editor.currentText())

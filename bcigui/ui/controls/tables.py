"""Tables and their cells."""

from collections.abc import Sequence

from PyQt6.QtCore import QAbstractItemModel, QModelIndex, QSignalBlocker, QSize, Qt
from PyQt6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from bcigui.ui.controls.labels import plain_tip
from bcigui.ui.signal import Parent

_ROW_HEIGHT = 26


class _Roomy(QStyledItemDelegate):
    """Qt leaves the style sheet's padding out of a ticked cell's width, and cuts its text."""

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex) -> QSize:
        return super().sizeHint(option, index) + QSize(10, 0)


class RowTable(QTableWidget):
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
        with QSignalBlocker(self):
            self.setRowCount(len(rows))
            for index, cells in enumerate(rows):
                for place, item in enumerate(cells):
                    self.setItem(index, place, item)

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

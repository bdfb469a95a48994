"""The manual's window: its contents or a search's results, beside a page."""

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QPushButton, QWidget

from bcigui.ui.controls.layouts import GAP, column, row
from bcigui.ui.manual import pages
from bcigui.ui.manual.page_view import PageView

_SIZE, _LIST_WIDTH = QSize(1120, 720), 270


def show_manual(parent: QWidget, entry: str) -> None:
    """Open the one manual of the window that `parent` is in."""
    window = parent.window()
    assert window
    own = window.findChild(Manual, options=Qt.FindChildOption.FindDirectChildrenOnly)
    manual = own or Manual(window)
    manual.show()
    manual.raise_()
    manual.go_to(entry)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("bcigui manual")
        self.page, self.list, self.search = PageView(), QListWidget(), QLineEdit()
        self.back = QPushButton("Back")
        self._entries: list[str] = []  # in the list
        self._trail: list[tuple[str, int]] = []  # earlier entries, and how far they were scrolled
        self._lay_out()
        self.page.link_followed.connect(self.go_to)
        self.list.currentRowChanged.connect(self._choose)
        self.search.textChanged.connect(self._fill_list)
        self.back.clicked.connect(self._go_back)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Back, self).activated.connect(self.back.click)
        self._fill_list()

    def go_to(self, entry: str) -> None:
        if self.page.entry not in ("", entry) and (bar := self.page.verticalScrollBar()):
            self._trail.append((self.page.entry, bar.value()))
        self._show(entry)

    def _lay_out(self) -> None:
        self.search.setAccessibleName("Search the manual")
        self.search.setPlaceholderText("Search")
        self.search.setClearButtonEnabled(True)
        self.list.setAccessibleName("Pages")
        self.list.setWordWrap(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.back.setAutoDefault(False)
        side = QWidget()
        side.setFixedWidth(_LIST_WIDTH)
        left, layout = column(side), QHBoxLayout(self)
        left.addWidget(row(self.search, self.back, stretch=0))
        left.addWidget(self.list)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(side)
        layout.addWidget(self.page, 1)
        if screen := self.screen():
            self.resize(_SIZE.boundedTo(screen.availableSize() - QSize(16, 48)))

    def _fill_list(self) -> None:
        words = self.search.text().strip()
        titles = pages.search(words) if words else pages.contents()
        self._entries = []
        self.list.clear()
        self.list.addItems(list(titles.values()) or ["Nothing was found."])
        self._entries = list(titles)
        self._select()

    def _choose(self, index: int) -> None:
        if 0 <= index < len(self._entries):
            self.go_to(self._entries[index])
            for word in self.search.text().split()[:1]:
                self.page.find(word)

    def _go_back(self) -> None:
        entry, position = self._trail.pop()
        self._show(entry)
        if bar := self.page.verticalScrollBar():
            bar.setValue(position)

    def _show(self, entry: str) -> None:
        self.page.show_entry(entry)
        self.back.setEnabled(bool(self._trail))
        self._select()

    def _select(self) -> None:
        own = (self.page.entry, self.page.entry.partition("#")[0])
        self.list.blockSignals(True)
        self.list.setCurrentRow(
            next((self._entries.index(e) for e in own if e in self._entries), -1)
        )
        self.list.blockSignals(False)

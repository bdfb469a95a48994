"""The manual: its Markdown pages, a search through them, and the window that shows them.

An *entry* is a link as the pages write them: `study.md`, or `study.md#plans`. For the warnings it
lists codes in place of a heading: `warnings.md#cut_off,damaged`.
"""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QSignalBlocker, QSize, Qt, QUrl
from PyQt6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QKeySequence,
    QShortcut,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextLength,
    QTextTable,
)
from PyQt6.QtWidgets import QDialog, QLineEdit, QListWidget, QPushButton, QTextBrowser, QWidget

from bcigui.paths import resource
from bcigui.ui.controls.layouts import GAP, fill_column, fill_row, row
from bcigui.ui.signal import Signal
from bcigui.ui.theme import colours

WARNINGS = "warnings.md"
_LINK = re.compile(r"\[([^]]*)\]\(([^)]*)\)")

_SIZE, _LIST_WIDTH = QSize(1120, 720), 270

_MARGIN = 18  # px
_FEATURES = QTextDocument.MarkdownFeature


def folder() -> Path:
    """Return `docs/`. A wheel has a copy among its resources, with the README beside it."""
    shipped = resource("manual")
    return (shipped if shipped.is_dir() else shipped.parents[1]) / "docs"


def contents() -> dict[str, str]:
    """Return page → title, as the README's table lists them."""
    table = _read("../README.md").partition("## Manual")[2]
    links = (link for link in _LINK.findall(table) if link[1].startswith("docs/"))
    return {target.removeprefix("docs/"): title for title, target in links}


def text_of(entry: str) -> str:
    """Return an entry's page; of the table of warnings, only the rows that it names."""
    page, _, codes = entry.partition("#")
    if page != WARNINGS or not codes:
        return _read(page)
    starts = tuple(f"| `{code}` |" for code in codes.split(","))
    lines = _read(page).splitlines()
    table = [line for line in lines if line.startswith("|")]
    rows = [row for start in starts for row in table if row.startswith(start)]
    shown = [lines[0], "", *table[:2], *rows, "", f"[All warnings]({WARNINGS})"]
    return "\n".join(shown if rows else lines)


def linked_page(page: str, link: str) -> str:
    """Return the page that a link on `page` leads to. Either may lie above `docs/`."""
    target = posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) if link else page
    return target.removeprefix("../docs/")


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def search(words: str) -> dict[str, str]:
    """Return entry → title for each section that has all the words; first those named by them."""
    wanted, found = words.casefold().split(), {}
    for page, title in contents().items():
        text = re.sub(
            r"^```.*?^```", lambda m: m[0].replace("#", ""), _read(page), flags=re.M | re.S
        )
        parts = re.split(r"^#+ (.*)", _LINK.sub(r"\1", text), flags=re.M)
        for heading, body in zip(parts[1::2], parts[2::2], strict=True):
            if all(word in f"{heading} {body}".casefold() for word in wanted):
                is_top = heading == parts[1]
                entry = page if is_top else f"{page}#{anchor(heading)}"
                found[entry] = title if is_top else f"{title} › {heading.replace('`', '')}"
    return dict(sorted(found.items(), key=lambda e: -sum(w in e[1].casefold() for w in wanted)))


def _read(page: str) -> str:
    try:
        return (folder() / page).read_text(encoding="utf-8")
    except OSError:
        return f"# Not found\n\nThe manual's page `{page}` is missing. Install bcigui again."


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
    """The manual's window: its contents or a search's results, beside a page."""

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
        fill_column(side, row(self.search, self.back, stretch=0), self.list)
        fill_row(self, side, (self.page, 1), margin=GAP)
        if screen := self.screen():
            self.resize(_SIZE.boundedTo(screen.availableSize() - QSize(16, 48)))

    def _fill_list(self) -> None:
        words = self.search.text().strip()
        titles = search(words) if words else contents()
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
        index = next((self._entries.index(e) for e in own if e in self._entries), -1)
        with QSignalBlocker(self.list):
            self.list.setCurrentRow(index)


class PageView(QTextBrowser):
    """One page. Qt reads the Markdown; this gives it the theme and follows its links."""

    link_followed = Signal(str)  # with an entry

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Page of the manual")
        self.setOpenLinks(False)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.anchorClicked.connect(self._follow)
        self.entry = ""

    def show_entry(self, entry: str) -> None:
        self.entry, document = entry, self.document()
        assert document
        document.setUndoRedoEnabled(False)
        document.setMarkdown(
            text_of(entry), _FEATURES.MarkdownDialectGitHub | _FEATURES.MarkdownNoHTML
        )
        cursor = QTextCursor(document)
        cursor.beginEditBlock()  # one layout for all of the changes
        document.setDocumentMargin(_MARGIN)
        _style(document)
        cursor.endEditBlock()
        self._scroll_to(entry.partition("#")[2])

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Give a picture the page's width, at the screen's own resolution."""
        picture, ratio = QImage(str(folder() / name.path())), self.devicePixelRatioF()
        width = round(ratio * min(picture.width(), self.width() - 4 * _MARGIN))
        if width > 0:
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def _scroll_to(self, wanted: str) -> None:
        document, bar = self.document(), self.verticalScrollBar()
        layout = document.documentLayout() if document else None
        assert document and bar and layout
        headings = (block for block in _blocks(document) if block.blockFormat().headingLevel())
        block = next((each for each in headings if anchor(each.text()) == wanted), None)
        self.setTextCursor(QTextCursor(block or document.begin()))
        bar.setMaximum(max(0, round(document.size().height()) - bar.pageStep()))
        bar.setValue(round(layout.blockBoundingRect(block).top()) - _MARGIN if block else 0)

    def _follow(self, url: QUrl) -> None:
        if url.scheme():
            QDesktopServices.openUrl(url)
        else:
            page = linked_page(self.entry.partition("#")[0], url.path())
            self.link_followed.emit(f"{page}#{url.fragment()}".rstrip("#"))


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    block = document.begin()
    while block.isValid():
        yield block
        block = block.next()


def _style(document: QTextDocument) -> None:
    for block in _blocks(document):
        cursor = QTextCursor(block)
        if not cursor.currentTable():
            cursor.setBlockFormat(_spaced(block.blockFormat()))
    root = document.rootFrame()
    for table in root.childFrames() if root else ():
        if isinstance(table, QTextTable):
            _style_table(table)


def _spaced(form: QTextBlockFormat) -> QTextBlockFormat:
    if form.headingLevel():
        form.setTopMargin(20)
        form.setBottomMargin(8)
    elif form.hasProperty(QTextFormat.Property.BlockCodeLanguage):
        form.setBackground(QColor(colours().subtle))
        form.setNonBreakableLines(False)
    return form


def _style_table(table: QTextTable) -> None:
    form = table.format()
    form.setWidth(QTextLength(QTextLength.Type.PercentageLength, 100))
    form.setBorder(1)
    form.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
    form.setBorderBrush(QColor(colours().border))
    form.setBorderCollapse(True)
    form.setCellPadding(5)
    form.setTopMargin(6)
    form.setBottomMargin(10)
    table.setFormat(form)
    for index in range(table.columns()):
        cell = table.cellAt(0, index)
        heading = cell.format()
        heading.setBackground(QColor(colours().subtle))
        cell.setFormat(heading)

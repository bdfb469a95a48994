"""One page of the manual. Qt reads the Markdown; this gives it the theme and follows its links."""

from collections.abc import Iterator
from typing import Any

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import (
    QColor,
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextBlockFormat,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextLength,
    QTextTable,
)
from PyQt6.QtWidgets import QTextBrowser

from bcigui.ui.manual import pages
from bcigui.ui.signal import Signal
from bcigui.ui.theme import colours

_MARGIN = 18  # px
_FEATURES = QTextDocument.MarkdownFeature


class PageView(QTextBrowser):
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
            pages.text_of(entry), _FEATURES.MarkdownDialectGitHub | _FEATURES.MarkdownNoHTML
        )
        cursor = QTextCursor(document)
        cursor.beginEditBlock()  # one layout for all of the changes
        document.setDocumentMargin(_MARGIN)
        _style(document)
        cursor.endEditBlock()
        self._scroll_to(entry.partition("#")[2])

    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Give a picture the page's width, at the screen's own resolution."""
        picture, ratio = QImage(str(pages.folder() / name.path())), self.devicePixelRatioF()
        width = round(ratio * min(picture.width(), self.width() - 4 * _MARGIN))
        if width > 0:
            picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
        return picture

    def _scroll_to(self, anchor: str) -> None:
        document, bar = self.document(), self.verticalScrollBar()
        layout = document.documentLayout() if document else None
        assert document and bar and layout
        headings = (block for block in _blocks(document) if block.blockFormat().headingLevel())
        block = next((each for each in headings if pages.anchor(each.text()) == anchor), None)
        self.setTextCursor(QTextCursor(block or document.begin()))
        bar.setMaximum(max(0, round(document.size().height()) - bar.pageStep()))
        bar.setValue(round(layout.blockBoundingRect(block).top()) - _MARGIN if block else 0)

    def _follow(self, url: QUrl) -> None:
        if url.scheme():
            QDesktopServices.openUrl(url)
        else:
            page = pages.linked_page(self.entry.partition("#")[0], url.path())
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
    for column in range(table.columns()):
        cell = table.cellAt(0, column)
        heading = cell.format()
        heading.setBackground(QColor(colours().subtle))
        cell.setFormat(heading)

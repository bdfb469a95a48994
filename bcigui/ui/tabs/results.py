"""The right-hand part of the Training tab: the verdict on a model, and the evidence for it."""

import re
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QListWidget,
    QPushButton,
    QScrollArea,
    QStackedWidget,
    QWidget,
)

from bcigui.analysis import overview, potentials
from bcigui.analysis.figures import Figure
from bcigui.analysis.outcome import COMPARE, Outcome
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.help import set_available, set_help
from bcigui.ui.controls.labels import Banner, Hint, Label, Tiles
from bcigui.ui.controls.layouts import column
from bcigui.ui.headline import Headline, headline, model_facts
from bcigui.ui.plots.export import export_figure
from bcigui.ui.plots.figure_view import FigureView
from bcigui.ui.plots.potentials_view import PotentialsView
from bcigui.ui.signal import Signal

DETAILS = "Details"

_WARNINGS_ON_TOP = 2  # the others wait under Details, so that the figures keep their room
_FORMATS = {"PNG picture (*.png)": ".png", "SVG drawing (*.svg)": ".svg"}


class ResultsView(QWidget):
    """A verdict above a picker of pages: an overview, the figures, details and a comparison."""

    compare_requested = Signal()
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Training results")
        self._outcome: Outcome | None = None
        self._figures: dict[str, Figure] = {}
        self._folder = Path.home()
        self.verdict = Label(wrap=True)
        self.verdict.setStyleSheet(f"font-size: {1.25 * self.font().pointSizeF():.1f}pt")
        self.tiles = Tiles()
        self.tiles.setAccessibleName("Validation in figures")
        self.warnings = Banner()
        content = QWidget()
        layout = column(content)
        for widget in (self.verdict, self.tiles, self.warnings):
            layout.addWidget(widget)
        layout.addLayout(self._browser(), 1)
        self.placeholder = Placeholder("Choose the runs and press Train.", content)
        column(self).addWidget(Card(content=self.placeholder))

    def _browser(self) -> QHBoxLayout:
        self.picker = QListWidget()
        self.picker.setAccessibleName("Pages of the results")
        self.picker.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.picker.setStyleSheet("QListView::item { padding: 2px 4px; }")  # all pages in view
        self.picker.currentTextChanged.connect(self._turn_to)
        self.export_button = QPushButton("Export…")
        self.export_button.setAccessibleName("Export the figure")
        set_help(self.export_button, "Save the figure on show as PNG or SVG.")
        self.export_button.clicked.connect(self._ask_and_export)
        self.overview, self.details, self.offer = _Overview(), _Details(), _CompareOffer()
        self.figure_view, self.potentials = FigureView(heading=False), PotentialsView()
        self.offer.button.clicked.connect(self.compare_requested)
        self.pages = QStackedWidget()
        for page in (self.overview, self.figure_view, self.potentials, self.details, self.offer):
            self.pages.addWidget(page)
        side, row = column(), QHBoxLayout()
        side.addWidget(self.picker, 1)
        side.addWidget(self.export_button)
        row.setSpacing(14)
        row.addLayout(side)
        row.addWidget(self.pages, 1)
        return row

    def set_result(self, model: Model, outcome: Outcome | None) -> None:
        """Show a model on its overview. `outcome` is None for one saved without evidence."""
        self._outcome = outcome
        self._figures = {figure.title: figure for figure in outcome.figures} if outcome else {}
        top = headline(model, outcome)
        self._show_headline(top)
        self.overview.set_outcome(outcome)
        self.details.set_rows(
            [*model_facts(model, outcome), *(("Warning", text) for text in top.warnings)]
        )
        if outcome and outcome.potentials:
            self.potentials.set_potentials(outcome.potentials)
        titles = [title for title in self._figures if title != COMPARE]
        self.picker.clear()
        self.picker.addItems([overview.TITLE, *titles, DETAILS, COMPARE])
        self.picker.setFixedWidth(max(130, self.picker.sizeHintForColumn(0) + 22))
        self.picker.setCurrentRow(0)
        self.placeholder.show_content()

    def clear(self) -> None:
        self._outcome, self._figures = None, {}
        self.picker.clear()
        self.verdict.clear()
        self.placeholder.show_content(False)

    def show_figure(self, title: str) -> None:
        """Turn to the page of that title, if this result has one."""
        for item in self.picker.findItems(title, Qt.MatchFlag.MatchExactly):
            self.picker.setCurrentItem(item)

    def set_compare_available(self, reason: str) -> None:
        """Say why the methods cannot be compared now; an empty `reason` says that they can."""
        set_available(self.offer.button, reason)
        self.offer.reason.setText(reason)

    def shown_figure(self) -> Figure | None:
        page = self.pages.currentWidget()
        if self._outcome is None:
            return None
        if page is self.overview:
            return overview.overview(self._outcome)
        if page is self.potentials:
            return self.potentials.view.figure
        return self.figure_view.figure if page is self.figure_view else None

    def export(self, path: Path) -> None:
        """Save the figure on show, or emit `failed`."""
        if figure := self.shown_figure():
            try:
                export_figure(figure, path)
                self._folder = path.parent
            except BciguiError as error:
                self.failed.emit(str(error))

    def _ask_and_export(self) -> None:
        if figure := self.shown_figure():
            stem = re.sub(r"[^a-z0-9]+", "-", figure.title.lower().replace("²", "2"))
            name, kind = QFileDialog.getSaveFileName(
                self, "Export the figure", str(self._folder / stem), ";;".join(_FORMATS)
            )
            if name:
                self.export(Path(name if Path(name).suffix else name + _FORMATS.get(kind, ".png")))

    def _show_headline(self, top: Headline) -> None:
        self.verdict.setText(top.verdict)
        self.verdict.set_role(top.tone)
        self.verdict.setAccessibleName(f"Verdict: {top.verdict}")
        self.tiles.set_captions(list(top.numbers))
        for caption, value in top.numbers.items():
            self.tiles.set_value(caption, value)
        lines = list(top.warnings[:_WARNINGS_ON_TOP])
        if more := len(top.warnings) - len(lines):
            lines[-1] += f" ({more} more under {DETAILS}.)"
        self.warnings.show_message("\n".join(lines), "warning", dismissible=False)
        self.warnings.setVisible(bool(lines))

    def _turn_to(self, title: str) -> None:
        page: QWidget = self.overview
        if title == potentials.TITLE and self._outcome and self._outcome.potentials:
            page = self.potentials
        elif title in self._figures:
            page = self.figure_view
            self.figure_view.set_figure(self._figures[title])
        elif title in (DETAILS, COMPARE):
            page = self.details if title == DETAILS else self.offer
        self.pages.setCurrentWidget(page)
        set_available(self.export_button, "" if self.shown_figure() else "This page has no figure.")


class _Overview(Placeholder):
    """The leading patterns beside the confusion matrix."""

    def __init__(self) -> None:
        super().__init__("This model comes without figures. Train it again to see them.", QWidget())
        self.setAccessibleName(overview.TITLE)
        self.patterns, self.confusion = FigureView(), FigureView()
        row = QHBoxLayout(self.content)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.patterns, 7)
        row.addWidget(self.confusion, 3)

    def set_outcome(self, outcome: Outcome | None) -> None:
        self.patterns.set_figure(overview.leading_patterns(outcome) if outcome else None)
        self.confusion.set_figure(overview.confusion_matrix(outcome) if outcome else None)
        self.confusion.setVisible(self.confusion.figure is not None)
        self.show_content(self.patterns.figure is not None)


class _Details(QScrollArea):
    """What was used, chosen and dropped."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(DETAILS)
        self.setWidgetResizable(True)

    def set_rows(self, rows: Sequence[tuple[str, str]]) -> None:
        page = QWidget()
        page.setObjectName("page")
        form = QFormLayout(page)
        form.setContentsMargins(0, 2, 8, 2)
        form.setHorizontalSpacing(16)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, text in rows:
            label, value = Label(name, "hint"), Label(text, wrap=True)
            label.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setAlignment(Qt.AlignmentFlag.AlignTop)
            value.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            value.setAccessibleName(f"{name}: {text}")
            form.addRow(label, value)
        self.setWidget(page)
        page.setAutoFillBackground(False)


class _CompareOffer(QWidget):
    """Stands in for the comparison until there is one."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(COMPARE)
        hint = Hint("Validate every method on the same folds. It takes longer than training.")
        self.reason = Hint()
        self.button = QPushButton("Compare all methods")
        self.button.setAccessibleName(self.button.text())
        set_help(self.button, "Train again, and validate every other method as well.")
        layout = column(self)
        layout.addStretch()
        layout.addWidget(hint)
        layout.addWidget(self.button, 0, Qt.AlignmentFlag.AlignHCenter)
        layout.addWidget(self.reason)
        layout.addStretch()
        for label in (hint, self.reason):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)

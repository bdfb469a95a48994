"""The right-hand part of the Training tab: the verdict on a model, and the evidence for it."""

import re
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QHBoxLayout, QListWidget, QStackedWidget, QWidget

from bcigui.analysis import potentials
from bcigui.analysis.evidence import COMPARE, OVERVIEW, Evidence, overview
from bcigui.analysis.figures import Figure
from bcigui.decoding.model import Model
from bcigui.errors import BciguiError
from bcigui.session.study.groups import without_results
from bcigui.ui.controls.buttons import button
from bcigui.ui.controls.containers import Card, Placeholder
from bcigui.ui.controls.labels import Banner, Label, Tiles, set_available, warnings_entry
from bcigui.ui.controls.layouts import column, fill_column, fill_row
from bcigui.ui.results.export import export_figure
from bcigui.ui.results.pages import DETAILS, CompareOffer, DetailsPage, FigurePage, OverviewPage
from bcigui.ui.results.potentials import PotentialsView
from bcigui.ui.results.wording import (
    model_facts,
    ordered_warnings,
    validation_figures,
    without_figures,
)
from bcigui.ui.signal import Signal

_PENDING = "The figures are on their way. You can use the model already."
_WARNINGS_ON_TOP = 2  # the others wait under Details, so that the figures keep their room
_FORMATS = {"PNG picture (*.png)": ".png", "SVG drawing (*.svg)": ".svg"}


class ResultsView(QWidget):
    """A verdict above a picker of pages: an overview, the figures, details and a comparison."""

    compare_requested = Signal()
    retrain_requested = Signal(object)  # the dragged settings: {"band": (8.0, 13.5), "window": …}
    failed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Training results")
        self._model: Model | None = None
        self._evidence: Evidence | None = None
        self._figures: dict[str, Figure] = {}
        self._folder = Path.home()
        self.verdict = Label(wrap=True)
        self.verdict.setStyleSheet(f"font-size: {1.25 * self.font().pointSizeF():.1f}pt")
        self.tiles = Tiles()
        self.tiles.setAccessibleName("Validation in figures")
        self.warnings = Banner()
        content = QWidget()
        fill_column(content, self.verdict, self.tiles, self.warnings, (self._browser(), 1))
        self.placeholder = Placeholder("Choose the runs and press Train.", content)
        column(self).addWidget(Card(content=self.placeholder))

    def _browser(self) -> QHBoxLayout:
        self.picker = QListWidget()
        self.picker.setAccessibleName("Pages of the results")
        self.picker.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.picker.setStyleSheet("QListView::item { padding: 2px 4px; }")  # all pages in view
        self.picker.currentTextChanged.connect(self._turn_to)
        help = "Save the figure on show as PNG or SVG."
        self.export_button = button("Export…", self._ask_and_export, help)
        self.export_button.setAccessibleName("Export the figure")
        self.overview, self.details, self.offer = OverviewPage(), DetailsPage(), CompareOffer()
        self.figure_page, self.potentials = FigurePage(), PotentialsView()
        self.figure_page.offer.accepted.connect(self.retrain_requested)
        self.offer.button.clicked.connect(self.compare_requested)
        self.pages = QStackedWidget()
        for page in (self.overview, self.figure_page, self.potentials, self.details, self.offer):
            self.pages.addWidget(page)
        side = fill_column(None, (self.picker, 1), self.export_button)
        return fill_row(None, side, (self.pages, 1), spacing=14)

    def set_result(
        self, model: Model, evidence: Evidence | None, figures_pending: bool = False
    ) -> None:
        """Show a model. `evidence` is None for one that was saved without evidence.

        Another model starts on its overview. The same one, whose figures have come, keeps its page.
        """
        item = self.picker.currentItem()
        page = item.text() if item and model is self._model else OVERVIEW
        self._model, self._evidence = model, evidence
        self.figure_page.offer.forget()
        self._figures = {figure.title: figure for figure in evidence.figures} if evidence else {}
        self._show_verdict(model)
        self.overview.set_evidence(
            evidence, _PENDING if figures_pending else without_figures(model)
        )
        self.details.set_rows(
            [
                *model_facts(model, evidence),
                *(("Warning", w.message) for w in ordered_warnings(model)),
            ]
        )
        if evidence and evidence.potentials:
            self.potentials.set_potentials(evidence.potentials)
        titles = [title for title in self._figures if title != COMPARE]
        self.picker.clear()
        self.picker.addItems([OVERVIEW, *titles, DETAILS, COMPARE])
        self.picker.setFixedWidth(max(130, self.picker.sizeHintForColumn(0) + 22))
        self.picker.setCurrentRow(0)
        self.show_figure(page)
        self.placeholder.show_content()

    def set_hidden_result(self, model: Model) -> None:
        """Show a model as the experimenter of a blind study may see it."""
        self.set_result(without_results(model), None)
        self.verdict.set_role("")
        self.overview.set_evidence(None, "The model is ready for feedback.")
        self.picker.takeItem(self.picker.count() - 1)  # a comparison would be hidden too

    def clear(self) -> None:
        self._model, self._evidence, self._figures = None, None, {}
        self.picker.clear()
        self.verdict.clear()
        self.placeholder.show_content(False)

    def show_figure(self, title: str) -> None:
        """Turn to the page of that title, if this result has one."""
        for item in self.picker.findItems(title, Qt.MatchFlag.MatchExactly):
            self.picker.setCurrentItem(item)

    def set_compare_available(self, reason: str) -> None:
        """Say why no training can start from here now. An empty `reason` says that one can."""
        set_available(self.figure_page.offer.action_button, reason)
        set_available(self.offer.button, reason)
        self.offer.reason.setText(reason)

    def shown_figure(self) -> Figure | None:
        page = self.pages.currentWidget()
        if self._evidence is None:
            return None
        if page is self.overview:
            return overview(self._evidence)
        if page is self.potentials:
            return self.potentials.view.figure
        return self.figure_page.view.figure if page is self.figure_page else None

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

    def _show_verdict(self, model: Model) -> None:
        numbers, warnings = validation_figures(model), ordered_warnings(model)
        self.verdict.setText(model.verdict)
        self.verdict.set_role(model.tone)
        self.verdict.setAccessibleName(f"Verdict: {model.verdict}")
        self.tiles.setVisible(bool(numbers))
        self.tiles.show_figures(numbers)
        lines = [notice.message for notice in warnings[:_WARNINGS_ON_TOP]]
        if more := len(warnings) - len(lines):
            lines[-1] += f" ({more} more under {DETAILS}.)"
        entry = warnings_entry(notice.code for notice in warnings)
        self.warnings.show_message("\n".join(lines), "warning", dismissible=False, entry=entry)

    def _turn_to(self, title: str) -> None:
        page: QWidget = self.overview
        if title == potentials.TITLE and self._evidence and self._evidence.potentials:
            page = self.potentials
        elif title in self._figures:
            page = self.figure_page
            self.figure_page.set_figure(self._figures[title])
        elif title in (DETAILS, COMPARE):
            page = self.details if title == DETAILS else self.offer
        self.pages.setCurrentWidget(page)
        set_available(self.export_button, "" if self.shown_figure() else "This page has no figure.")
